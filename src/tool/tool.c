/* What the commands share: mostly, how they report errors. */
#include "tool/tool.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/url.h"
#include "engine/engine.h"
#include "tool/progress.h"

__attribute__((format(printf, 1, 0))) static void start_line(const char *format, va_list arguments)
{
    progress_clear();
    char *line = NULL;
    if (vasprintf(&line, format, arguments) < 0) {
        fputs("ydbctl: out of memory", stderr);
        return;
    }
    url_hide_passwords(line);
    fprintf(stderr, "ydbctl: %s", line);
    free(line);
}

void tool_say(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    start_line(format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

int tool_finish(status_t status)
{
    if (status == ST_OK)
        return EXIT_SUCCESS;
    tool_say("%s", error_text());
    return EXIT_FAILURE;
}

int tool_usage(const tool_call_t *call, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    start_line(format, arguments);
    va_end(arguments);
    if (call->command)
        fprintf(stderr, "; see 'ydbctl %s --help'\n", call->command->name);
    else
        fputs("; see 'ydbctl --help'\n", stderr);
    return EXIT_USAGE;
}

static status_t load_gld(const char *path, gld_t **gld)
{
    AUTO_BUF buf_t fallback = {0};
    if (!path)
        TRY(gld_default_path(&fallback));
    return gld_load(path ? path : buf_string(&fallback), gld);
}

bool tool_has_foreign_gld(const tool_call_t *call)
{
    AUTO(gld_free) gld_t *gld = NULL;
    AUTO_BUF buf_t address = {0};
    /* Looking for the default directory would make it. */
    const char *named = getenv("ydb_gbldir");
    if (!named || !*named)
        named = getenv("gtmgbldir");
    return (call->gld || (named && *named)) && load_gld(call->gld, &gld) == ST_OK &&
           gld_region_file(gld, 0, &address) == ST_OK &&
           engine_for(buf_string(&address))->is_foreign;
}

int tool_for_each_region(const tool_call_t *call, region_work_t work)
{
    AUTO(gld_free) gld_t *gld = NULL;
    status_t status = load_gld(call->gld, &gld);
    if (status != ST_OK)
        return tool_finish(status);
    AUTO_FREE bool *named = calloc(gld_region_count(gld), sizeof *named);
    if (!named)
        return tool_finish(error_no_memory());
    for (char **name = call->operands; *name; name++) {
        size_t index;
        status = gld_find_region(gld, *name, &index);
        if (status != ST_OK)
            return tool_finish(status);
        named[index] = true;
    }
    int outcome = EXIT_SUCCESS;
    for (size_t i = 0; i < gld_region_count(gld); i++) {
        status = named[i] || call->operand_count == 0 ? work(call, gld, i) : ST_OK;
        fflush(stdout);
        if (status != ST_OK) {
            tool_say("region %s: %s", gld_region_name(gld, i), error_text());
            outcome = EXIT_FAILURE;
        }
    }
    return outcome;
}
