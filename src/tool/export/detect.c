/*
 * Tells from its first lines what format an export has, and where its header ends. A header may say
 * anything or be absent, so the rule is: a line that might be a node, even a broken one, is data,
 * unless the line after it is a header's beyond doubt. If it has a value, the user is then told. So
 * a wrong guess never drops a node in silence.
 */
#include "tool/export/layout.h"

#include "text/ascii.h"
#include "text/key.h"
#include "tool/export/binary.h"
#include "tool/export/foreign.h"

enum { SAMPLE_LINES = 64, HEADER_LINES = 2 };

typedef enum {
    LINE_BLANK,
    LINE_PROSE,
    LINE_REFERENCE, /* ^Name(1) */
    LINE_NODE,      /* ^Name(1)=..., sound or not */
    LINE_BROKEN,    /* is neither, but may have been */
} line_kind_t;

typedef struct {
    unsigned count;
    bytes_t lines[SAMPLE_LINES]; /* trimmed */
    line_kind_t kinds[SAMPLE_LINES];
    size_t returns;
} sample_t;

bool export_is_space(uint8_t byte)
{
    const uint8_t dos_end_of_file = 0x1A;
    return byte == ' ' || (byte >= '\t' && byte <= '\r') || byte == dos_end_of_file;
}

bytes_t export_trim(bytes_t line)
{
    while (line.len && export_is_space(line.ptr[line.len - 1]))
        line.len--;
    while (line.len && export_is_space(line.ptr[0]))
        line = bytes_after(line, 1);
    return line;
}

size_t export_count_returns(bytes_t line)
{
    size_t count = 0;
    while (count < line.len && line.ptr[line.len - 1 - count] == '\r')
        count++;
    return count;
}

static bool contains(bytes_t line, bytes_t part)
{
    return line.len && memmem(line.ptr, line.len, part.ptr, part.len);
}

static bool ends_with(bytes_t line, bytes_t end)
{
    return line.len >= end.len && bytes_equal(bytes_after(line, line.len - end.len), end);
}

/* Whether a sound node is there, though its "^" is lost or has something in front of it. */
static bool hides_node(bytes_t line)
{
    const uint8_t *caret = memchr(line.ptr, '^', line.len);
    bytes_t starts[] = {line, bytes_after(line, caret ? (size_t)(caret - line.ptr) + 1 : 0)};
    STACK_BUF(scratch, KEY_BUF_SIZE);
    for (bytes_t *rest = starts; rest < starts + COUNT_OF(starts); rest++) {
        if (zwr_read_reference(rest, ZWR_UTF8, &scratch) != ST_OK ||
            !bytes_starts_with(*rest, BYTES("=")))
            continue;
        *rest = bytes_after(*rest, 1);
        if (zwr_read_literal(rest, ZWR_UTF8, &scratch) == ST_OK && rest->len == 0)
            return true;
    }
    return false;
}

static line_kind_t classify(bytes_t line)
{
    if (line.len == 0)
        return LINE_BLANK;
    if (line.ptr[0] != '^')
        return hides_node(line) ? LINE_BROKEN : LINE_PROSE;
    STACK_BUF(key, KEY_BUF_SIZE);
    bytes_t rest = bytes_after(line, 1);
    bool named = zwr_read_reference(&rest, ZWR_UTF8, &key) == ST_OK;
    if (named && rest.len == 0)
        return LINE_REFERENCE;
    if (contains(line, BYTES("=")))
        return LINE_NODE;
    bool words_follow = named && rest.len > 1 && rest.ptr[0] == ' ' && ascii_is_letter(rest.ptr[1]);
    return words_follow ? LINE_PROSE : LINE_BROKEN;
}

static void take_sample(sample_t *sample, bytes_t text, uint8_t terminator, unsigned count)
{
    for (; text.len && sample->count < count; sample->count++) {
        const uint8_t *end = memchr(text.ptr, terminator, text.len);
        bytes_t line = end ? bytes_head(text, (size_t)(end - text.ptr)) : text;
        text = bytes_after(text, line.len + (end != NULL));
        if (sample->count == 0)
            sample->returns = export_count_returns(line);
        sample->lines[sample->count] = export_trim(line);
        sample->kinds[sample->count] = classify(sample->lines[sample->count]);
    }
}

static bool says_zwr(const sample_t *sample, unsigned index)
{
    bytes_t line = sample->lines[index];
    return sample->kinds[index] == LINE_PROSE &&
           (bytes_equal(line, BYTES("ZWR")) || ends_with(line, BYTES(" ZWR")));
}

/* Takes what fits the pattern, in which 0 is any digit, A any letter, and a space any spaces. */
static bool take_like(bytes_t *text, const char *pattern)
{
    size_t at = 0;
    for (; *pattern; pattern++) {
        uint8_t byte = at < text->len ? text->ptr[at++] : 0;
        if ((ascii_is_digit(byte) ? '0' : ascii_is_letter(byte) ? 'A' : byte) != *pattern)
            return false;
        while (byte == ' ' && at < text->len && text->ptr[at] == ' ')
            at++;
    }
    *text = bytes_after(*text, at);
    return true;
}

bool export_is_date_line(bytes_t line)
{
    const bytes_t systems[] = {BYTES("GT.M "), BYTES("YottaDB "), BYTES("YDB ")};
    bool is_named = false;
    for (size_t i = 0; i < COUNT_OF(systems) && !is_named; i++) {
        is_named = bytes_starts_with(line, systems[i]);
        line = bytes_after(line, is_named ? systems[i].len : 0);
    }
    /* mupip names no system, and puts two spaces before the time. */
    if (!take_like(&line, "00-AAA-0000") || !(is_named || bytes_starts_with(line, BYTES("  "))))
        return false;
    return take_like(&line, " 00:00:00") && (line.len == 0 || bytes_equal(line, BYTES(" ZWR")));
}

/* Whether the line is the last of a header, beyond doubt. */
static bool ends_header(const sample_t *sample, unsigned index)
{
    return says_zwr(sample, index) || export_is_date_line(sample->lines[index]);
}

static bool starts_with_sure_header(const sample_t *sample)
{
    if (sample->count < HEADER_LINES)
        return false;
    if (contains(sample->lines[0], BYTES("~Format=5.S~")))
        return sample->kinds[1] == LINE_PROSE && !contains(sample->lines[0], BYTES("=\""));
    return ends_header(sample, 1);
}

/*
 * MSM writes the date first, and then a comment, which may be a global's name. Were that a node of
 * GO, the fourth line would have to be a reference too.
 */
static bool has_name_for_comment(const sample_t *sample)
{
    const line_kind_t *kinds = sample->kinds;
    return kinds[0] == LINE_PROSE && kinds[1] == LINE_REFERENCE && kinds[2] == LINE_REFERENCE &&
           kinds[3] == LINE_PROSE && sample->lines[3].ptr[0] != '*';
}

/* Two lines of prose; or more, if someone has put a title above the line that says ZWR. */
static unsigned count_header_lines(const sample_t *sample)
{
    if (starts_with_sure_header(sample) || has_name_for_comment(sample))
        return HEADER_LINES;
    unsigned count = 0;
    unsigned prose = 0;
    for (unsigned i = 0; i < sample->count && sample->kinds[i] <= LINE_PROSE; i++) {
        if (sample->kinds[i] == LINE_BLANK)
            continue;
        if (prose++ ? ends_header(sample, i) : export_is_date_line(sample->lines[i]))
            return i + 1;
        if (prose <= HEADER_LINES)
            count = i + 1;
    }
    return count;
}

/* A value in GO may look like anything, but every other line is a bare reference. */
static export_format_t find_format(const sample_t *sample, unsigned header_lines)
{
    if (header_lines && says_zwr(sample, header_lines - 1))
        return FORMAT_ZWR;
    unsigned references = 0;
    unsigned nodes = 0;
    for (unsigned i = header_lines; i < sample->count; i++) {
        references += sample->kinds[i] == LINE_REFERENCE;
        nodes += sample->kinds[i] == LINE_NODE;
    }
    return references && references >= nodes ? FORMAT_GO : FORMAT_ZWR;
}

/* No line of JSON starts with "^", so a label such as [backup] is told by the nodes after it. */
static bool is_json(const sample_t *sample, bytes_t start)
{
    start = export_trim(start);
    /* With a comment above it, it is still meant as JSON, and is best refused as that. */
    bool opens = bytes_starts_with(start, BYTES("{")) || bytes_starts_with(start, BYTES("[")) ||
                 bytes_equal(sample->lines[1], BYTES("{"));
    if (!opens)
        return false;
    for (unsigned i = 0; i < sample->count; i++)
        if (bytes_starts_with(sample->lines[i], BYTES("^")))
            return false;
    return !starts_with_sure_header(sample);
}

/* Without this, any file with fewer than three newlines would load as a header and no nodes. */
static status_t check_header_line(bytes_t line)
{
    enum { HEADER_LINE_MAX = 32 << 10 };
    if (contains(line, BYTES("\0")))
        return error_set(ST_INVALID, "the file is binary, not an export in ZWR or GO");
    if (line.len > HEADER_LINE_MAX)
        return error_set(ST_INVALID, "the file is no export in ZWR or GO: it starts with a line "
                                     "that is not a node, and is too long for a header");
    return ST_OK;
}

static status_t read_header(const sample_t *sample, export_layout_t *layout)
{
    unsigned count = layout->header_lines = count_header_lines(sample);
    layout->format = find_format(sample, count);
    layout->returns = sample->returns;
    layout->has_foreign_header =
        count && !starts_with_sure_header(sample) && !ends_header(sample, count - 1);
    layout->label_is_like_node = count && sample->kinds[0] > LINE_PROSE &&
                                 contains(sample->lines[0], BYTES("=")) &&
                                 !contains(sample->lines[0], BYTES("~Format="));
    for (unsigned i = 0; i < count; i++) {
        TRY(check_header_line(sample->lines[i]));
        if (ends_with(sample->lines[i], BYTES("UTF-8")))
            layout->charset = ZWR_UTF8;
    }
    return ST_OK;
}

status_t export_detect(bytes_t start, uint8_t terminator, export_choice_t choice,
                       export_layout_t *layout)
{
    *layout = (export_layout_t){.format = choice.format};
    sample_t sample = {0};
    take_sample(&sample, start, terminator, SAMPLE_LINES);
    if (!starts_with_sure_header(&sample))
        TRY(foreign_refuse(start));
    bool is_binary = binary_is_extract(start);
    if (is_binary && choice.has_format && choice.format != FORMAT_BINARY)
        return error_set(ST_INVALID, "the file is a binary extract");
    if (!choice.has_format)
        layout->format = is_binary                 ? FORMAT_BINARY
                         : is_json(&sample, start) ? FORMAT_JSON
                                                   : FORMAT_ZWR;
    if (layout->format == FORMAT_BINARY || layout->format == FORMAT_JSON)
        return ST_OK;
    TRY(read_header(&sample, layout));
    layout->format = choice.has_format ? choice.format : layout->format;
    layout->charset = choice.has_charset ? choice.charset : layout->charset;
    return ST_OK;
}

bool export_starts_anew(bytes_t text, uint8_t terminator)
{
    sample_t sample = {0};
    take_sample(&sample, text, terminator, HEADER_LINES);
    if (export_is_date_line(sample.lines[0])) /* its label was blank */
        return true;
    bool has_plain_label =
        sample.kinds[0] == LINE_REFERENCE || contains(sample.lines[0], BYTES("~Format=5.S~")) ||
        (sample.kinds[0] == LINE_PROSE &&
         (sample.lines[0].ptr[0] != '^' || ends_with(sample.lines[0], BYTES(" UTF-8"))));
    return has_plain_label && starts_with_sure_header(&sample);
}
