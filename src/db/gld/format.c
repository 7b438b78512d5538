/* Reading a .gld as editors leave it, telling it from other files, and writing it. */
#include "db/gld/format.h"

#include "db/gld/gde.h"
#include "db/gld/settings_text.h"
#include "db/gld/show.h"
#include "db/gld/syntax.h"
#include "text/encoding.h"

#define FORMAT_LABEL "ydbfs global directory, format"
enum { FORMAT_VERSION = 1 };

status_t format_write(const map_t *map, buf_t *contents)
{
    buf_printf(contents, "! " FORMAT_LABEL " %d\n", FORMAT_VERSION);
    return show_commands(map, contents);
}

bool format_is_binary(bytes_t contents)
{
    return bytes_starts_with(contents, BYTES("GTCGBDUNX"));
}

static status_t check_is_text(bytes_t contents, const char *path)
{
    if (bytes_starts_with(contents, BYTES("GTCGBD")))
        return error_set(ST_BAD_GLD,
                         "%s is a binary global directory of GT.M or YottaDB: use their own GDE "
                         "(`mumps -run GDE`), whose `show -commands` also gives the input for "
                         "`ydbctl -g NEW.gld gde`",
                         path);
    if (bytes_starts_with(contents, BYTES("GDSDYN")))
        return error_set(ST_BAD_GLD,
                         "%s is a database file of GT.M or YottaDB: give the .gld that maps "
                         "it instead",
                         path);
    if (contents.len && memchr(contents.ptr, 0, contents.len))
        return error_set(ST_BAD_GLD, "%s is not a global directory: it is not text", path);
    return ST_OK;
}

/* Takes a line that ends in LF, CRLF or CR, or with the text. */
static bytes_t take_line(bytes_t *text)
{
    size_t len = 0;
    while (len < text->len && text->ptr[len] != '\n' && text->ptr[len] != '\r')
        len++;
    bytes_t line = bytes_head(*text, len);
    bytes_t rest = bytes_after(*text, len);
    *text = bytes_after(rest, bytes_starts_with(rest, BYTES("\r\n")) ? 2 : rest.len > 0);
    return line;
}

/* A file without the comment is taken for the first version. */
static status_t check_version(bytes_t line)
{
    if (!syntax_take(&line, BYTES("!")) || !syntax_take(&line, BYTES(FORMAT_LABEL)))
        return ST_OK;
    uint32_t version;
    if (settings_read_number(syntax_word(&line), 1, UINT32_MAX, &version) != ST_OK)
        return error_set(ST_BAD_GLD, "the format's version: %s", error_text());
    if (version > FORMAT_VERSION)
        return error_set(ST_NEWER_FORMAT,
                         "format %u needs a newer version of ydbfs; this one reads format %d",
                         version, FORMAT_VERSION);
    return ST_OK;
}

static status_t read_line(gde_t *gde, bytes_t line)
{
    if (gde->request == GDE_EXIT)
        return syntax_at_end(&line) ? ST_OK
                                    : error_set(ST_BAD_GLD, "a command after exit would be lost");
    TRY(check_version(line));
    TRY(gde_apply(gde, line));
    if (gde->request == GDE_QUIT)
        return error_set(ST_BAD_GLD, "quit would throw the map away");
    if (gde->request == GDE_READ_FILE)
        return error_set(ST_BAD_GLD, "a global directory cannot include another file with @");
    if (gde->request >= GDE_SAVE_AND_SWITCH)
        return error_set(ST_BAD_GLD, "setgd and log have no place in a global directory");
    return ST_OK;
}

static status_t read_text(bytes_t text, const char *path, map_t *map)
{
    TRY(check_is_text(text, path));
    TRY(map_init(map));
    gde_t gde = {.map = map};
    for (size_t number = 1; text.len; number++) {
        status_t status = read_line(&gde, take_line(&text));
        if (status != ST_OK)
            return error_set(status, "%s:%zu: %s%s", path, number, error_text(),
                             gde.edits || status != ST_BAD_GLD ? ""
                                                               : "; is this a global directory?");
    }
    if (gde.edits == 0)
        return error_set(ST_BAD_GLD,
                         "%s is not a global directory: it has no commands that build a map", path);
    return ST_OK;
}

status_t format_read(bytes_t contents, const char *path, map_t *map)
{
    bytes_t rest = contents;
    encoding_t encoding = encoding_detect(&rest);
    if (encoding.unit == 1)
        return read_text(contents, path, map);
    AUTO_BUF buf_t text = {0};
    encoding_decode(encoding, &rest, true, &text);
    TRY(buf_status(&text));
    if (text.len && memchr(text.ptr, ENCODING_FAULT, text.len))
        return error_set(ST_BAD_GLD, "%s is not a global directory: it is not text", path);
    return read_text(buf_bytes(&text), path, map);
}
