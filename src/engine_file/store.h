/*
 * The file engine. A store is one open database file with its journal, and is this engine's region.
 * This header has its parts, and what the files of this folder call in each other; engine.c offers
 * them to the layers above, whose headers in src/engine have the contracts.
 */
#pragma once

#include "engine/engine.h"
#include "engine_file/presence.h"
#include "engine_file/read/mirror.h"
#include "engine_file/read/scan.h"
#include "engine_file/tree/write.h"

typedef struct store {
    region_t region;

    /* Fixed once it is open. */
    struct stat file; /* when it was opened: for its identity */
    file_id_t id;
    presence_t presence;
    tree_t tree; /* its path is the file's home, where the side files are */
    journal_t journal;
    status_t unwritable; /* ST_OK, or why it is read-only */

    mirror_t mirror;
    _Atomic bool has_left; /* see store_leave_all() */

    /* Under the registry's mutex. */
    unsigned references;
    struct store *next;
} store_t;

static inline store_t *store_of(const region_t *region)
{
    return (store_t *)region;
}

static inline const char *store_path(const store_t *store)
{
    return store->tree.path.text;
}

/* registry.c: the stores that this process has open. */

/* Recovers the file after a crash. One that cannot be written opens read-only. */
status_t store_open(const char *path, store_t **store);
void store_retain(store_t *store);
/* The last process to close a file merges the journal into it, and removes the side files. */
void store_close(store_t *store);
DEFINE_AUTO(store_t, store_close)
void store_leave_all(void);
status_t store_abandon_journal(const char *path);
status_t store_check_writable(const store_t *store);

/* settings.c */

settings_t store_settings(const region_t *region);
status_t store_change_settings(region_t *region, settings_t settings);

/* attach.c: a process's coming and going. */

/* Opens everything in a zeroed store. `abandon` sets any journal aside. */
status_t store_attach(store_t *store, const char *real_path, bool abandon);
/* Stops being one of the file's users; the last merges the journal and removes the side files. */
void store_leave(store_t *store);
/* Frees what store_attach() got, whether it succeeded or not. */
void store_detach(store_t *store);

/* recovery.c */

/* For the first user: leaves the store with its journal open and recovered. */
status_t recovery_find_journal(store_t *store, const meta_t *meta, bool abandon);
/* Keeps a journal that is in the way of the file `path`, under another name. */
status_t journal_set_aside(const char *path);
/* Once the file claims its journal here: removes the side files of its former name. */
void journal_forget_home(const store_t *store, const char *old_home);

/* checkpoint.c */

/* Merges the journal into the file now. */
status_t store_checkpoint(store_t *store);
status_t store_sync(region_t *region);

/* The rest need the mutex. */

typedef struct {
    bool closing;               /* no journal will follow */
    const settings_t *settings; /* new ones, if not NULL */
} checkpoint_t;

status_t checkpoint(store_t *store, checkpoint_t how);
/* Commits `write` as the start of a new generation. It must hold all of the journal. */
status_t checkpoint_turn(store_t *store, tree_write_t *write, bool unchanged);
/* Finishes, or calls off, a turn that failed or whose maker died. */
status_t checkpoint_resume(store_t *store);
/* store_sync(), for one who has the mutex. */
status_t store_sync_locked(store_t *store);

/* exclusion.c: the mutex, and holds. */

/* Takes it and mends what a dead holder left. ST_LOCK_TAKEN if it is held and `wait` is false. */
status_t store_lock(store_t *store, bool wait);
/* The same, but leaves an unsettled prepare, and so never opens another region. */
status_t store_lock_alone(store_t *store, bool wait);
void store_unlock(store_t *store);
DEFINE_AUTO(store_t, store_unlock)
/* Takes it for writing, once no one holds writers off. */
status_t store_lock_unheld(store_t *store, patience_t patience);
/* With the mutex: the live hold, unless it is `own`. Without: waits a while for that to end. */
hold_t hold_in_the_way(store_t *store, hold_t own);
status_t hold_wait(store_t *store, hold_t hold, patience_t patience);

status_t store_hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold);
void store_hold_set_deadline(region_t *region, hold_t hold, int64_t deadline);
void store_hold_release(region_t *region, hold_t hold);

/* prepare.c: both need the mutexes. */

/* Commits in several regions, of which `decider` is the last with updates. */
status_t prepare_commit(const commit_t *commit, const commit_part_t *decider);
/* Settles the region's unsettled prepare as its decider says. */
status_t prepare_settle(store_t *store);

/* commit.c */

status_t store_commit(const commit_t *commit);
status_t store_freeze(const commit_t *commit);
int store_compare(const region_t *first, const region_t *second);
status_t store_make_room(region_t *region, size_t len);
/* With the mutex: makes sure that a record with `len` bytes of updates can be appended. */
status_t commit_make_room(store_t *store, size_t len);
/* Words for a commit whose last sync has just failed. */
status_t commit_not_durable(status_t cause);

/* watch.c */

status_t store_watch_open(region_t *region, watch_t **watch);
void store_watch_close(watch_t *watch);
bool store_watch_pending(const watch_t *common);
void store_watch_drain(watch_t *common, change_visitor_t report, void *context);
void store_watch_wait(watch_t *common, int64_t deadline);
void store_watch_wake(watch_t *common);

/* create.c, import.c and check.c */

status_t store_create(const char *path, settings_t settings);
status_t store_create_copy(const char *path, reader_t *source);
status_t store_load(region_t *region, spool_t *spool, size_t size);
status_t store_check(region_t *region);
status_t store_check_pages(region_t *region);
