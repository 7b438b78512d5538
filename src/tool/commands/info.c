/* ydbctl info: describes each region. */
#include <inttypes.h>
#include <stdio.h>

#include "base/url.h"
#include "db/gld/settings_text.h"
#include "engine/reader.h"
#include "text/key.h"
#include "tool/progress.h"
#include "tool/tool.h"

enum { OPTION_NO_COUNT };

/* Counts what the file holds, whether or not this global directory maps it there. */
static status_t count_nodes(region_t *region, uint64_t *count)
{
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(reader_open(region, &reader));
    STACK_BUF(successor, KEY_BUF_SIZE);
    span_t span = {.range = NODE_KEYS, .ask = ASK_KEY};
    for (*count = 0;;) {
        entry_t entry;
        TRY(reader_seek(reader, &span, &entry));
        if (entry.key.len == 0)
            return ST_OK;
        TRY(buf_set(&successor, entry.key));
        buf_add_byte(&successor, 0);
        reader->may_reuse = true;
        span.range.from = buf_bytes(&successor);
        if (progress_is_due(++*count))
            progress_show("counted %" PRIu64 " nodes", *count);
    }
}

static void print_settings(settings_t settings)
{
    printf("  key size:         %" PRIu32 "\n"
           "  record size:      %" PRIu32 "\n"
           "  null subscripts:  %s\n"
           "  null collation:   %s\n",
           settings.key_size, settings.record_size, settings_nulls_text(settings.null_subscripts),
           settings.standard_nulls ? "standard" : "historical");
}

static status_t describe_file(region_t *region, bool counts)
{
    AUTO_BUF buf_t text = {0};
    TRY(region_describe(region, &text));
    fputs(buf_string(&text), stdout);
    /* M has settings for each of the regions that it keeps behind this one. */
    if (!region_is_foreign(region))
        print_settings(region_settings(region));
    struct stat info;
    TRY(region_stat(region, &info));
    printf("  size:             %jd bytes%s\n", (intmax_t)info.st_size,
           region_check_writable(region) == ST_OK ? "" : ", read-only");
    STACK_BUF(obstacle, 128);
    TRY(region_describe_obstacle(region, &obstacle));
    if (obstacle.len > 0)
        printf("  writers wait for: %s\n", buf_string(&obstacle));
    if (!counts)
        return ST_OK;
    uint64_t count = 0;
    status_t status = count_nodes(region, &count);
    progress_clear();
    if (status == ST_OK)
        printf("  nodes:            %" PRIu64 "\n", count);
    return status;
}

static status_t describe_region(const tool_call_t *call, const gld_t *gld, size_t index)
{
    static bool has_title;
    if (!has_title)
        printf("global directory %s\n", gld_path(gld));
    has_title = true;
    printf("\nregion %s\n", gld_region_name(gld, index));
    AUTO_BUF buf_t file = {0};
    TRY(gld_region_file(gld, index, &file));
    const char *path = buf_string(&file);
    AUTO(region_close) region_t *region = NULL;
    status_t status = region_open(path, &region);
    bool is_unused =
        status == ST_NO_FILE && gld_region_autodb(gld, index) && access(path, F_OK) != 0;
    printf("  file:             %s%s\n", SHOWN_ADDRESS(path),
           is_unused ? ", made on first use" : "");
    if (is_unused) {
        print_settings(gld_region_settings(gld, index));
        return ST_OK;
    }
    TRY(status);
    return describe_file(region, !call->options[OPTION_NO_COUNT]);
}

static int run(const tool_call_t *call)
{
    return tool_for_each_region(call, describe_region);
}

const tool_command_t info_command = {
    .name = "info",
    .operands = "[REGION...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "show each region's file, settings, size and node count",
    .details = "The settings are the file's own. Counting reads every key.\n",
    .options = {[OPTION_NO_COUNT] = {"no-count", NULL, "leave the node count out"}},
    .run = run,
};
