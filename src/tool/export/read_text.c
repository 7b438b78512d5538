/* Turns the lines of an export in ZWR or GO into nodes. */
#include "text/ascii.h"
#include "tool/export/reader.h"

static status_t skip_header(export_reader_t *reader)
{
    reader->place = reader->lines.number + 1;
    if (reader->layout.label_is_like_node)
        reader->warn(reader, "taken for the header's label, although it looks like a node");
    bytes_t line;
    for (unsigned i = 0; i < reader->layout.header_lines; i++)
        TRY(lines_next(&reader->lines, &line));
    return ST_OK;
}

/* MSM and DSM end a global with lines of one star, and the file with lines of two. */
static bool is_filler(bytes_t line)
{
    line = export_trim(line);
    return line.len == 0 || bytes_equal(line, BYTES("*")) || bytes_equal(line, BYTES("**"));
}

/* Drops the final CRs, and the byte-order mark with which a second file may start. */
static bytes_t without_marks(bytes_t line)
{
    line.len -= export_count_returns(line);
    return bytes_after(line, bytes_starts_with(line, BYTES("\ufeff^")) ? strlen("\ufeff") : 0);
}

/* Takes the next line that may start a node, without its CRs. Its `ptr` is NULL at the end. */
static status_t next_filled_line(export_reader_t *reader, bytes_t *line, bool *follows_gap)
{
    uint64_t first = reader->lines.number + 1;
    do {
        reader->place = reader->lines.number + 1;
        TRY(lines_next(&reader->lines, line));
        if (!line->ptr)
            return ST_OK;
    } while (is_filler(*line));
    *follows_gap = reader->place > first;
    size_t returns = export_count_returns(*line);
    if (returns)
        reader->layout.returns = returns;
    *line = without_marks(*line);
    return ST_OK;
}

/*
 * Whether the line may be the label of a second export. In GO, one that is a global's name could
 * also start a node, so it counts only after the blank lines with which %GO ends a file.
 */
static bool may_be_label(const export_reader_t *reader, bytes_t line, bool follows_gap)
{
    if (line.ptr[0] != '^')
        return follows_gap || !export_is_date_line(line);
    if (reader->layout.format == FORMAT_GO && !follows_gap)
        return false;
    return line.ptr[line.len - 1] != '"' && !memchr(line.ptr, '=', line.len);
}

/* Takes the header that starts with the line just taken, if there is one. Else takes that line. */
static status_t take_new_header(export_reader_t *reader, bytes_t *line, bool *is_header)
{
    lines_t *lines = &reader->lines;
    TRY(lines_put_back(lines));
    *is_header = export_starts_anew(lines_preview(lines), lines->terminator);
    if (*is_header) {
        TRY(export_detect(lines_preview(lines), lines->terminator, reader->choice,
                          &reader->layout));
        if (reader->layout.header_lines == 0)
            return error_set(ST_INVALID,
                             "an export of another kind starts here; load it by itself");
        return skip_header(reader);
    }
    TRY(lines_next(lines, line));
    *line = without_marks(*line);
    return ST_OK;
}

/* A final CR belongs to the value, unless other lines have shown that the file ends them so. */
static status_t read_go_value(export_reader_t *reader, bytes_t *value)
{
    TRY(lines_next(&reader->lines, value));
    if (!value->ptr)
        return error_set(ST_SYNTAX, "the file ends before this node's value "
                                    "(in GO, an empty value is an empty line)");
    size_t returns = export_count_returns(*value);
    value->len -= returns < reader->layout.returns ? returns : reader->layout.returns;
    return ST_OK;
}

/* Whether both lines start with white space, or both end with it. */
static bool padded_alike(bytes_t a, bytes_t b)
{
    return a.len && b.len &&
           ((export_is_space(a.ptr[0]) && export_is_space(b.ptr[0])) ||
            (export_is_space(a.ptr[a.len - 1]) && export_is_space(b.ptr[b.len - 1])));
}

/* As in 9:15. */
static bool has_time_of_day(bytes_t text)
{
    for (size_t i = 1; i + 2 < text.len; i++)
        if (text.ptr[i] == ':' && ascii_is_digit(text.ptr[i - 1]) &&
            ascii_is_digit(text.ptr[i + 1]) && ascii_is_digit(text.ptr[i + 2]))
            return true;
    return false;
}

static status_t read_go_node(export_reader_t *reader, bytes_t line, buf_t *key, bytes_t *value)
{
    bytes_t reference = export_trim(line);
    const uint8_t ends[] = {line.ptr[0], line.ptr[line.len - 1]}; /* `line` is about to expire */
    status_t status = zwr_read_line(reference, reader->layout.charset, key, NULL);
    if (status != ST_OK && reference.ptr[0] != '^')
        return status;
    /* A bad reference takes its value along, or that might pass for a reference. */
    TRY(read_go_value(reader, value));
    TRY(status);
    if (padded_alike(bytes_of(ends, sizeof ends), *value))
        return error_set(ST_SYNTAX, "the reference is padded with white space, so the value may be "
                                    "too; remove what is not data");
    if (reader->place == 1 && has_time_of_day(*value))
        reader->warn(reader, "taken for a node, although it may be a header with a label and a "
                             "date; if it is, remove the first two lines");
    else if (export_is_date_line(*value) && key_subscript_count(buf_bytes(key)) == 0)
        reader->warn(reader, "taken for a node, although it looks like the header of a second "
                             "export; if it is, load the two files separately");
    return ST_OK;
}

/* Leaves `key` empty at the end of the file. In ZWR, the value is kept in `storage`. */
static status_t read_node(export_reader_t *reader, buf_t *key, buf_t *storage, bytes_t *value)
{
    bytes_t line;
    buf_clear(key);
    for (bool is_header = true; is_header;) {
        bool follows_gap = false;
        TRY(next_filled_line(reader, &line, &follows_gap));
        if (!line.ptr)
            return ST_OK;
        is_header = false;
        if (may_be_label(reader, export_trim(line), follows_gap))
            TRY(take_new_header(reader, &line, &is_header));
    }
    if (reader->layout.format == FORMAT_GO)
        return read_go_node(reader, line, key, value);
    TRY(zwr_read_line(export_trim(line), reader->layout.charset, key, storage));
    *value = buf_bytes(storage);
    return ST_OK;
}

status_t export_read_text(export_reader_t *reader)
{
    AUTO_BUF buf_t key = {0};
    AUTO_BUF buf_t storage = {0};
    TRY(skip_header(reader));
    for (;;) {
        bytes_t value = {0};
        status_t status = read_node(reader, &key, &storage, &value);
        if (status == ST_OK && key.len == 0)
            break;
        TRY(export_deliver(reader, status, buf_bytes(&key), value));
    }
    reader->place = 0;
    if (reader->node_count == 0 && reader->layout.has_foreign_header)
        return error_set(ST_INVALID, "the file is no export: it has neither an export's header nor "
                                     "a node, such as ^Name(1)=\"value\"");
    return ST_OK;
}
