#include "base/url.h"
#include "engine_postgres/postgres.h"

static bool recognizes(const char *address)
{
    return url_is_postgres(bytes_of_string(address));
}

static void retain(region_t *region)
{
    database_retain(pg_region(region)->database);
}

static void release(region_t *region)
{
    database_close(pg_region(region)->database);
}

static int compare(const region_t *a, const region_t *b)
{
    const database_t *first = pg_region(a)->database;
    const database_t *second = pg_region(b)->database;
    return first == second ? strcmp(pg_region(a)->tables.name, pg_region(b)->tables.name)
                           : strcmp(first->address.url, second->address.url);
}

static bool commit_together(const region_t *a, const region_t *b)
{
    return pg_region(a)->database == pg_region(b)->database;
}

const engine_t postgres_engine = {
    .name = "a region in PostgreSQL",
    .recognizes = recognizes,
    .open = pg_open,
    .retain = retain,
    .close = release,
    .leave_all = database_leave_all,
    .settings = pg_settings,
    .check_writable = pg_check_writable,
    .stat = pg_stat,
    .sync = pg_sync,
    .reader_open = pg_reader_open,
    .reader_close = pg_reader_close,
    .seek = pg_seek,
    .compare = compare,
    .commit_together = commit_together,
    .commit = pg_commit,
    .lock = pg_lock,
    .unlock = pg_unlock,
    .keeps_stamps = true,
    .hold_take = pg_hold_take,
    .hold_set_deadline = pg_hold_set_deadline,
    .hold_release = pg_hold_release,
    .freeze = pg_freeze,
    .watch_open = pg_watch_open,
    .watch_close = pg_watch_close,
    .watch_pending = pg_watch_pending,
    .watch_drain = pg_watch_drain,
    .watch_refresh = pg_watch_refresh,
    .watch_wait = pg_watch_wait,
    .watch_wake = pg_watch_wake,
    .sync_on_request = pg_sync_on_request,
    .load = pg_load,
    .create = pg_create,
    .change_settings = pg_change_settings,
    .check = pg_check,
};
