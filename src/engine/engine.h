/*
 * The interface between src/db and whatever keeps a region's nodes. An engine is one table of
 * functions. The headers beside this one give each function's contract, under the name by which the
 * layers above call it: `sync` is region_sync() in region.h, `seek` is reader_seek(), and so on.
 *
 * Every engine has the first part of the table. It leaves out what it lacks of the second, which is
 * then refused by name (ST_UNSUPPORTED), or done in a plain way that its contract describes.
 *
 * No descriptor of an engine may be 0, 1 or 2. Functions that take an address are called under
 * AVOID_STANDARD_DESCRIPTORS (base/descriptors.h); any other that opens one must use that itself.
 * Likewise no thread may be cancelled inside an engine. What commits, holds, locks, syncs, loads or
 * closes is called under DEFER_CANCEL (base/cleanup.h); any other that may sleep must use it
 * itself.
 */
#pragma once

#include "engine/commit.h"
#include "engine/load.h"
#include "engine/lock.h"
#include "engine/watch.h"

struct engine {
    const char *name; /* for messages, as in "%s has no ...": "a database file" */
    /* Whether this engine serves the address. engines.c asks each engine in turn. */
    bool (*recognizes)(const char *address);

    /* region.h */
    status_t (*open)(const char *address, region_t **region);
    void (*retain)(region_t *region);
    void (*close)(region_t *region);
    void (*leave_all)(void);
    settings_t (*settings)(const region_t *region);
    status_t (*check_writable)(const region_t *region);
    status_t (*stat)(const region_t *region, struct stat *info);
    status_t (*sync)(region_t *region);

    /* reader.h. The engine allocates the reader, zeroed; reader_open() fills in its reader_t. */
    status_t (*reader_open)(region_t *region, reader_t **reader);
    void (*reader_close)(reader_t *reader);
    status_t (*seek)(reader_t *reader, const span_t *span, entry_t *entry);

    /* commit.h. Regions that commit together must be neighbours in the order of `compare`. */
    int (*compare)(const region_t *a, const region_t *b);
    bool (*commit_together)(const region_t *a, const region_t *b);
    status_t (*commit)(const commit_t *commit); /* all its regions commit together */

    /* lock.h */
    status_t (*lock)(region_t *region, lock_name_t name, lock_wait_t wait);
    void (*unlock)(region_t *region, lock_name_t name);

    /* The rest is optional. The functions of one paragraph come all together, or not at all. */

    bool is_foreign;
    bool keeps_stamps; /* if not, every value that is read has the stamp 0 */

    /* A cheap way to tell that a transaction's answers still hold: reader_answers_stand(). */
    status_t (*before_answer)(reader_t *reader); /* called before one is added to them */
    status_t (*answers_stand)(reader_t *reader, bool *stand);
    void (*forget_answers)(reader_t *reader);

    status_t (*hold_take)(region_t *region, patience_t patience, int64_t deadline, hold_t *hold);
    void (*hold_set_deadline)(region_t *region, hold_t hold, int64_t deadline);
    void (*hold_release)(region_t *region, hold_t hold);

    /* Snapshots: commit_freeze(), for regions that commit together. */
    status_t (*freeze)(const commit_t *commit);

    /* The change feed. The engine allocates the watch, and watch_open() fills in its watch_t. */
    status_t (*watch_open)(region_t *region, watch_t **watch);
    void (*watch_close)(watch_t *watch);
    bool (*watch_pending)(const watch_t *watch);
    void (*watch_drain)(watch_t *watch, change_visitor_t report, void *context);
    void (*watch_wait)(watch_t *watch, int64_t deadline);
    void (*watch_wake)(watch_t *watch);

    /* Each of these stands alone. */
    void (*watch_refresh)(watch_t *watch); /* for a feed that can lag */
    /* `asker` is the reader whose `interrupt` and `may_not_ask` apply, or NULL. */
    status_t (*settings_for)(region_t *region, const reader_t *asker, bytes_t key,
                             settings_t *settings);
    status_t (*increment)(region_t *region, bytes_t key, bytes_t by, patience_t patience,
                          buf_t *sum);
    status_t (*call)(region_t *region, const routine_call_t *call, int *result);
    status_t (*count_updates)(region_t *region, uint64_t *count);
    status_t (*describe)(region_t *region, buf_t *text);
    status_t (*open_inherited)(const region_t *inherited, region_t **region);
    status_t (*load)(region_t *region, spool_t *spool, size_t size);
    status_t (*create)(const char *address, settings_t settings);
    /* Makes a new region that holds what a frozen reader, of any engine, sees. */
    status_t (*create_copy)(const char *address, reader_t *source);
    status_t (*change_settings)(region_t *region, settings_t settings);
    status_t (*check)(region_t *region);
    status_t (*check_structure)(region_t *region);
    status_t (*abandon_journal)(const char *address);
    status_t (*make_room)(region_t *region, size_t len);
    status_t (*describe_obstacle)(region_t *region, buf_t *words);
    status_t (*sync_on_request)(region_t *region, interrupt_t interrupt);
    void (*trim)(region_t *region);
};

/* engines.c: the one file that knows which engines there are. */

const engine_t *engine_for(const char *address);
/* Engines are numbered from 0, and past the last this is NULL. */
const engine_t *engine_at(size_t index);

/* Words and status for asking an engine for what it lacks: "%s has no `what`". */
#define engine_lacks(engine, what) error_set(ST_UNSUPPORTED, "%s has no %s", (engine)->name, what)
