/* The file engine's table, and the functions in it that only hand over to the store. */
#include "engine/posix_lock/table.h"
#include "engine_file/reader.h"

static status_t open_region(const char *path, region_t **region)
{
    store_t *store = NULL;
    TRY(store_open(path, &store));
    *region = &store->region;
    return ST_OK;
}

static status_t open_inherited(const region_t *inherited, region_t **region)
{
    store_t *store = NULL;
    TRY(store_open_inherited(store_of(inherited), &store));
    *region = &store->region;
    return ST_OK;
}

static void retain_region(region_t *region)
{
    store_retain(store_of(region));
}

static void close_region(region_t *region)
{
    store_close(store_of(region));
}

/* A process in the way is no reason: the write itself will wait for it. */
static status_t check_writable(const region_t *region)
{
    status_t status = store_check_writable(store_of(region), NO_PATIENCE);
    return status == ST_TIMEOUT ? ST_OK : status;
}

static status_t stat_file(const region_t *region, struct stat *info)
{
    if (fstat(store_of(region)->tree.fd, info) != 0)
        return error_system(errno, "cannot read %s", region->path);
    return ST_OK;
}

/* Any two files do: see prepare.c. */
static bool commit_together(const region_t *a, const region_t *b)
{
    (void)a, (void)b;
    return true;
}

static status_t lock_node(region_t *region, lock_name_t name, lock_wait_t wait)
{
    status_t status =
        store_check_writable(store_of(region), (patience_t){wait.deadline, wait.interrupt});
    if (status != ST_OK)
        return status == ST_TIMEOUT ? ST_LOCK_TAKEN : status;
    return lock_table_acquire(store_of(region)->journal.map.fd, name, wait);
}

static void unlock_node(region_t *region, lock_name_t name)
{
    lock_table_release(store_of(region)->journal.map.fd, name);
}

const engine_t file_engine = {
    .name = "a database file",
    .open = open_region,
    .retain = retain_region,
    .close = close_region,
    .leave_all = store_leave_all,
    .settings = store_settings,
    .check_writable = check_writable,
    .stat = stat_file,
    .sync = store_sync,
    .reader_open = store_reader_open,
    .reader_close = store_reader_close,
    .seek = store_reader_seek,
    .compare = store_compare,
    .commit_together = commit_together,
    .commit = store_commit,
    .lock = lock_node,
    .unlock = unlock_node,

    .keeps_stamps = true,
    .before_answer = validation_before_answer,
    .answers_stand = validation_answers_stand,
    .forget_answers = validation_forget,
    .hold_take = store_hold_take,
    .hold_set_deadline = store_hold_set_deadline,
    .hold_release = store_hold_release,
    .freeze = store_freeze,
    .watch_open = store_watch_open,
    .watch_close = store_watch_close,
    .watch_pending = store_watch_pending,
    .watch_drain = store_watch_drain,
    .watch_wait = store_watch_wait,
    .watch_wake = store_watch_wake,
    .open_inherited = open_inherited,
    .load = store_load,
    .create = store_create,
    .create_copy = store_create_copy,
    .change_settings = store_change_settings,
    .check = store_check,
    .check_structure = store_check_pages,
    .abandon_journal = store_abandon_journal,
    .make_room = store_make_room,
    .describe_obstacle = store_describe_obstacle,
};
