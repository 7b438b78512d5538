/* ydbctl create: makes a global directory and the database files that it names. */
#include "base/url.h"
#include "db/gld/edit.h"
#include "engine/region.h"
#include "tool/tool.h"

static status_t create_gld_if_missing(const char *given)
{
    AUTO_BUF buf_t path = {0};
    TRY(given ? gld_resolve_path(given, &path) : gld_default_path(&path));
    if (url_is_postgres(buf_bytes(&path)) || access(buf_string(&path), F_OK) == 0)
        return ST_OK;
    status_t status = gld_create(buf_string(&path), false);
    return status == ST_FILE_EXISTS ? ST_OK : status;
}

static status_t create_region(const tool_call_t *call, const gld_t *gld, size_t index)
{
    (void)call;
    AUTO_BUF buf_t path = {0};
    TRY(gld_region_file(gld, index, &path));
    status_t status = region_create(buf_string(&path), gld_region_settings(gld, index));
    if (status != ST_FILE_EXISTS)
        return status;
    /* What is there already must be a database, or success would mislead. */
    AUTO(region_close) region_t *region = NULL;
    return region_open(buf_string(&path), &region);
}

static int run(const tool_call_t *call)
{
    status_t status = create_gld_if_missing(call->gld);
    return status == ST_OK ? tool_for_each_region(call, create_region) : tool_finish(status);
}

const tool_command_t create_command = {
    .name = "create",
    .operands = "[REGION...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "make the missing database files",
    .details = "Files that exist are left as they are. A missing app.gld is made first, with one\n"
               "region, in app.dat, that allows null subscripts.\n",
    .run = run,
};
