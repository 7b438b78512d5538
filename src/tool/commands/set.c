/* ydbctl set: changes the settings that a database file keeps. */
#include "db/db.h"
#include "db/gld/settings_text.h"
#include "tool/tool.h"

enum { OPTION_NULL_SUBSCRIPTS, OPTION_KEY_SIZE, OPTION_RECORD_SIZE, OPTION_COUNT };

static status_t apply_options(const tool_call_t *call, settings_t *settings)
{
    static status_t (*const readers[OPTION_COUNT])(bytes_t text, settings_t * settings) = {
        [OPTION_NULL_SUBSCRIPTS] = settings_read_nulls,
        [OPTION_KEY_SIZE] = settings_read_key_size,
        [OPTION_RECORD_SIZE] = settings_read_record_size,
    };
    bool given = false;
    for (size_t i = 0; i < OPTION_COUNT; i++) {
        if (!call->options[i])
            continue;
        given = true;
        if (readers[i](bytes_of_string(call->options[i]), settings) != ST_OK)
            return error_set(ST_INVALID, "--%s: %s", call->command->options[i].name, error_text());
    }
    if (!given)
        return error_set(ST_INVALID, "set needs --null-subscripts, --key-size or --record-size");
    return ST_OK;
}

static status_t change_region(const tool_call_t *call)
{
    AUTO(db_close) db_t *db = NULL;
    size_t index;
    region_t *region;
    TRY(db_open(call->gld, &db));
    TRY(gld_find_region(db_gld(db), call->operands[0], &index));
    TRY(db_region(db, index, &region));
    settings_t settings = region_settings(region);
    TRY(apply_options(call, &settings));
    return region_change_settings(region, settings);
}

static int run(const tool_call_t *call)
{
    /* A wrong call is told from a failure before any file is opened. */
    if (apply_options(call, &(settings_t){0}) != ST_OK)
        return tool_usage(call, "%s", error_text());
    return tool_finish(change_region(call));
}

const tool_command_t set_command = {
    .name = "set",
    .operands = "REGION",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "change the settings of a region's file",
    .details =
        "Every process that has the file open sees the change at once. The global directory\n"
        "stays as it is. Null collation cannot change: extract, and load into a new file.\n",
    .options =
        {
            [OPTION_NULL_SUBSCRIPTS] = {"null-subscripts", "never|always|existing",
                                        "existing lets such nodes be read and killed, but not set"},
            [OPTION_KEY_SIZE] = {"key-size", "BYTES", "the longest key, from 3 to 1019"},
            [OPTION_RECORD_SIZE] = {"record-size", "BYTES", "the longest value, up to 1048576"},
        },
    .run = run,
};
