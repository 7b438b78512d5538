#include "engine/site.h"

static const char *make_files(bool standard_nulls)
{
    make_database("db", standard_nulls ? SECOND_REGION : "change -region DEFAULT -nostdnullcoll\n");
    return "db.gld";
}

const site_t site = {
    .name = "the file engine",
    .make_database = make_files,
    .has_holds = true,
    .has_snapshots = true,
    .has_feed = true,
    .has_stamps = true,
    .has_shared_locks = true,
};
