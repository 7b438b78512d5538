/*
 * The engine that keeps a region in a table of PostgreSQL. engine.c has its table of functions,
 * which are declared here by the file that defines them. From the bottom up:
 *
 *   libpq, address, dial          reaching a server
 *   statements, pipeline          the SQL, and its parameters and results
 *   connection, database          sending pipelines; the pool, and trying again
 *   region, create                a region's tables and settings
 *   reader                        reads, snapshots and the check
 *   commit, commit_locks, hold    serializable commits
 *   outcome                       whether a commit took effect, and is durable
 *   changes, watch                the record of each commit, and following it
 *   load, lock                    COPY, and M's locks
 */
#pragma once

#include "engine/engine.h"
#include "engine_postgres/database.h"

/* What the server says of a region. */
typedef struct {
    settings_t settings;
    bool is_standby, is_read_only, may_write;
} description_t;

/* It lives as long as its database does, and a reference to it is one to the database. */
typedef struct {
    region_t base;
    database_t *database;
    tables_t tables;
    uint64_t seed; /* of the numbers of its advisory locks */
    /* The database's mutex guards these. */
    description_t description;
    int64_t described; /* when */
    char name[];
} pg_region_t;

static inline pg_region_t *pg_region(const region_t *region)
{
    return (pg_region_t *)region;
}

extern const engine_t postgres_engine;

/* region.c */
/* Like pg_open(), but the region need not exist. */
status_t pg_find(const char *address, region_t **region);
/* Takes the result of SQL_VERSION. */
status_t pg_check_version(const database_t *database, const PGresult *result);
status_t pg_open(const char *address, region_t **region);
settings_t pg_settings(const region_t *region);
status_t pg_change_settings(region_t *region, settings_t settings);
status_t pg_check_writable(const region_t *region);
status_t pg_stat(const region_t *region, struct stat *info);

/* create.c */
status_t pg_create(const char *address, settings_t settings);

/* reader.c */
status_t pg_reader_open(region_t *region, reader_t **reader);
void pg_reader_close(reader_t *reader);
status_t pg_seek(reader_t *reader, const span_t *span, entry_t *entry);
status_t pg_freeze(const commit_t *commit);
status_t pg_check(region_t *region);

/* commit.c */
status_t pg_commit(const commit_t *commit);

/* hold.c */
status_t pg_hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold);
void pg_hold_set_deadline(region_t *region, hold_t hold, int64_t deadline);
void pg_hold_release(region_t *region, hold_t hold);

/* outcome.c */
status_t pg_sync(region_t *region);
status_t pg_sync_on_request(region_t *region, interrupt_t interrupt);

/* watch.c */
status_t pg_watch_open(region_t *region, watch_t **watch);
void pg_watch_close(watch_t *base);
bool pg_watch_pending(const watch_t *base);
void pg_watch_drain(watch_t *base, change_visitor_t report, void *context);
void pg_watch_refresh(watch_t *base);
void pg_watch_wait(watch_t *base, int64_t deadline);
void pg_watch_wake(watch_t *base);

/* load.c */
status_t pg_load(region_t *region, spool_t *spool, size_t size);

/* lock.c */
/* The lock under which waits are shown and searched: "ydbfs" in ASCII, 2, and exclusive. */
#define DEADLOCK_TURN INT64_C(0x7964626673000003)
status_t pg_lock(region_t *region, lock_name_t name, lock_wait_t wait);
void pg_unlock(region_t *region, lock_name_t name);
