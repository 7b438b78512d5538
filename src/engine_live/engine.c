/*
 * The live engine: a GT.M or YottaDB database, in place. We never open its files. We start the
 * site's own M on a routine of ours, ydbfs.m, and talk to it, so all the site's rules apply to us.
 *
 *   engine.c                      this table
 *   span.c commit.c lock.c regions.c    what we ask, and what the replies mean
 *   site.c connection.c wire.c    who asks which M process, and how the bytes travel
 *   installation.c launch.c       finding M, and starting it
 */
#include "engine_live/commit.h"
#include "engine_live/lock.h"
#include "engine_live/regions.h"
#include "engine_live/span.h"

extern const engine_t live_engine;

typedef struct {
    reader_t reader;
    read_ahead_t cache;
} live_reader_t;

static bool recognizes(const char *address)
{
    return bytes_starts_with(bytes_of_string(address), BYTES(LIVE_ADDRESS_PREFIX));
}

static status_t open_site(const char *address, region_t **region)
{
    site_t *site = NULL;
    TRY(site_open(&live_engine, address + strlen(LIVE_ADDRESS_PREFIX), &site));
    *region = &site->region;
    return ST_OK;
}

static void retain_site(region_t *region)
{
    site_retain(site_of(region));
}

static void close_site(region_t *region)
{
    site_close(site_of(region));
}

/* That differs among a site's regions, and M judges each update. */
static status_t check_writable(const region_t *region)
{
    (void)region;
    return ST_OK;
}

static status_t open_reader(region_t *region, reader_t **reader)
{
    (void)region;
    live_reader_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    *reader = &made->reader;
    return ST_OK;
}

static void close_reader(reader_t *reader)
{
    read_ahead_free(&((live_reader_t *)reader)->cache);
    free(reader);
}

static status_t seek(reader_t *reader, const span_t *span, entry_t *entry)
{
    return read_ahead_seek(&((live_reader_t *)reader)->cache, reader, span_fetch, span, entry);
}

static int compare(const region_t *a, const region_t *b)
{
    return strcmp(a->name, b->name);
}

static bool commit_together(const region_t *a, const region_t *b)
{
    return a == b;
}

const engine_t live_engine = {
    .name = "a GT.M or YottaDB database",
    .recognizes = recognizes,
    .open = open_site,
    .retain = retain_site,
    .close = close_site,
    .leave_all = site_leave_all,
    .settings = live_settings,
    .check_writable = check_writable,
    .stat = live_stat,
    .sync = live_sync,
    .reader_open = open_reader,
    .reader_close = close_reader,
    .seek = seek,
    .compare = compare,
    .commit_together = commit_together,
    .commit = live_commit,
    .lock = live_lock,
    .unlock = live_unlock,

    .is_foreign = true,
    .settings_for = live_settings_for,
    .count_updates = live_count_updates,
    .describe = live_describe,
    .increment = live_increment,
    .call = live_call,
    .sync_on_request = live_sync_on_request,
};
