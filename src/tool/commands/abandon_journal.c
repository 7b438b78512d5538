/* ydbctl abandon-journal: the way out when a file's journal is lost for good. */
#include "db/db.h"
#include "tool/tool.h"

static status_t abandon(const char *gld, const char *region_name)
{
    AUTO(db_close) db_t *db = NULL;
    TRY(db_open(gld, &db));
    size_t index;
    TRY(gld_find_region(db_gld(db), region_name, &index));
    AUTO_BUF buf_t path = {0};
    TRY(gld_region_file(db_gld(db), index, &path));
    return region_abandon_journal(buf_string(&path));
}

static int run(const tool_call_t *call)
{
    return tool_finish(abandon(call->gld, call->operands[0]));
}

const tool_command_t abandon_journal_command = {
    .name = "abandon-journal",
    .operands = "REGION",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "open a file again whose journal is lost",
    .details =
        "A file that was not closed in order does not open without its journal, which holds\n"
        "its latest updates. This gives those up for good. If the journal still exists\n"
        "somewhere, put it back beside the file instead.\n",
    .run = run,
};
