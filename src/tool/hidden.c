#include "tool/hidden.h"

#include "base/system.h"
#include "db/gld/filename.h"
#include "engine/reader.h"
#include "tool/tool.h"

/* Whether the map's region with this number is kept at `address`. */
static bool is_at(const gld_t *gld, size_t index, const char *address)
{
    AUTO_BUF buf_t own = {0};
    struct stat a;
    struct stat b;
    if (gld_region_file(gld, index, &own) != ST_OK)
        return false;
    return strcmp(buf_string(&own), address) == 0 ||
           (stat(buf_string(&own), &a) == 0 && stat(address, &b) == 0 && same_file(&a, &b));
}

/* Appends a list of the region's globals that the map looks for elsewhere. */
static status_t list_hidden(const gld_t *gld, region_t *region, const char *address,
                            const selection_t *selection, buf_t *names, size_t *count)
{
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(reader_open(region, &reader));
    STACK_BUF(end, KEY_NAME_MAX + 1);
    span_t span = {.range = NODE_KEYS, .ask = ASK_CHILD};
    for (;;) {
        entry_t entry;
        TRY(reader_seek(reader, &span, &entry));
        if (entry.key.len == 0)
            return buf_status(names);
        bytes_t variable = key_child_toward(BYTES(""), entry.key);
        bytes_t name = key_name(variable);
        if ((!selection || selection_meets(selection, variable)) &&
            !is_at(gld, gld_region_of(gld, name), address))
            buf_printf(names, "%s^%.*s", (*count)++ ? "," : "", BYTES_ARGS(name));
        range_t passed;
        TRY(range_of_prefix(variable, &end, &passed));
        span.range.from = passed.to;
    }
}

/* Appends `text` so that it stays one word inside a shell's single quotes. */
static void add_for_shell(buf_t *out, bytes_t text, bool doubles_quotes)
{
    for (size_t i = 0; i < text.len; i++) {
        if (text.ptr[i] == '\'')
            buf_add_string(out, "'\\'");
        else if (text.ptr[i] == '"' && doubles_quotes)
            buf_add_byte(out, '"');
        buf_add_byte(out, text.ptr[i]);
    }
}

static void print_advice(const gld_t *gld, const region_t *region, const char *names)
{
    AUTO_BUF buf_t file = {0};
    AUTO_BUF buf_t advice = {0};
    buf_add_string(&advice, "to copy them to where the map looks, over any nodes there:\n  ");
    if (region->path) {
        filename_escape(&file, bytes_of_string(region->path));
        buf_add_string(&advice, "ydbctl -g hidden.gld gde 'change -segment DEFAULT -file_name=\"");
        add_for_shell(&advice, buf_bytes(&file), true);
        buf_add_string(&advice, "\"'\n  ydbctl -g hidden.gld");
    } else {
        buf_add_string(&advice, "ydbctl -g URL_OF_THAT_REGION");
    }
    buf_printf(&advice, " extract '%s' | ydbctl -g '", names);
    add_for_shell(&advice, bytes_of_string(gld_path(gld)), false);
    tool_say("%s' load -", buf_string(&advice));
}

static void report(const gld_t *gld, const char *address, const selection_t *selection)
{
    AUTO(region_close) region_t *region = NULL;
    AUTO_BUF buf_t names = {0};
    size_t count = 0;
    if (region_open(address, &region) != ST_OK ||
        list_hidden(gld, region, address, selection, &names, &count) != ST_OK || count == 0)
        return;
    tool_say("the map hides %zu %s in %s, since it looks for %s elsewhere: %.200s%s", count,
             count == 1 ? "global" : "globals", region->name, count == 1 ? "it" : "them",
             buf_string(&names), names.len > 200 ? "..." : "");
    print_advice(gld, region, buf_string(&names));
}

void hidden_report(const gld_t *gld, size_t index, const selection_t *selection)
{
    AUTO_BUF buf_t address = {0};
    if (gld_region_count(gld) > 1 && gld_region_file(gld, index, &address) == ST_OK)
        report(gld, buf_string(&address), selection);
}

static bool uses(const gld_t *gld, const char *address)
{
    for (size_t i = 0; i < gld_region_count(gld); i++)
        if (is_at(gld, i, address))
            return true;
    return false;
}

/* An edit of the map must not wait for a server, so only what exists as a file is opened. */
static bool find_local_file(const gld_t *gld, size_t index, buf_t *path)
{
    buf_clear(path);
    return gld_region_file(gld, index, path) == ST_OK && access(buf_string(path), F_OK) == 0;
}

void hidden_report_after_edit(const gld_t *before, const gld_t *gld)
{
    AUTO_BUF buf_t path = {0};
    for (size_t i = 0; i < gld_region_count(gld); i++)
        if (find_local_file(gld, i, &path))
            hidden_report(gld, i, NULL);
    for (size_t i = 0; before && i < gld_region_count(before); i++)
        if (find_local_file(before, i, &path) && !uses(gld, buf_string(&path)))
            report(gld, buf_string(&path), NULL);
}
