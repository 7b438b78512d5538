/*
 * The file engine. A store is one open database file with its journal, and is this engine's region.
 * This header has its parts, and what the files of this folder call in each other; engine.c offers
 * them to the layers above, whose headers in src/engine have the contracts.
 *
 * Two mutexes order the writers of all processes. "The mutex" is the journal's, and is held for one
 * commit. The merge's mutex is held while the database file is written, and is taken second.
 */
#pragma once

#include "engine/engine.h"
#include "engine_file/read/view.h"
#include "engine_file/tree/write.h"

typedef struct store {
    region_t region;

    /* Fixed once it is open. */
    struct stat file; /* when it was opened: for its identity */
    file_id_t id;
    presence_t presence;
    tree_t tree; /* its path is the file's home, where the side files are */

    /* A user's. A guest's readers each find the journal for themselves: see guest.h. */
    _Atomic bool is_user;
    journal_t journal;
    index_file_t index;
    uint32_t slice_keys;         /* the most updates in one slice of a merge */
    private_index_t merge_index; /* under the merge's mutex, if the shared one cannot be had */

    /* A guest's. One that lacked disk space or time becomes a user when it next tries to write. */
    status_t unwritable;
    _Atomic uint64_t settings; /* packed, as last read */
    mutex_t side_files_mutex;  /* held while they are being opened */

    _Atomic bool has_left; /* see store_leave_all() */

    /* Under the registry's mutex, but for taking one more reference. */
    _Atomic unsigned references;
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

/* For a user. */
static inline view_source_t store_view_source(store_t *store)
{
    return (view_source_t){&store->journal, &store->index, &store->presence};
}

/* The first generation that the database file lacks. */
static inline generation_t meta_generation(const meta_t *meta)
{
    uint32_t start = (uint32_t)meta->journal_words[0];
    return (generation_t){meta->generation, meta->epoch, start ? start : JOURNAL_START};
}

/* registry.c: the stores that this process has open. */

/* Recovers the file after a crash. One that cannot be written is opened as a guest. */
status_t store_open(const char *path, store_t **store);
status_t store_open_inherited(const store_t *parents, store_t **store);
void store_retain(store_t *store);
/* The last user to close a file merges the journal into it, and removes the side files. */
void store_close(store_t *store);
DEFINE_AUTO(store_t, store_close)
void store_leave_all(void);
status_t store_abandon_journal(const char *path);

/* settings.c */

settings_t store_settings(const region_t *region);
status_t store_change_settings(region_t *region, settings_t settings);

/* attach.c: a process's coming and going. */

/* Opens everything in a zeroed store. `abandon` sets any journal aside. */
status_t store_attach(store_t *store, const char *real_path, bool abandon);
/* The same in a forked child, through its parent's descriptors, when the path leads elsewhere. */
status_t store_attach_inherited(store_t *store, const store_t *parents);
/* For a guest: ST_OK if it has now become a user, and otherwise why it cannot write. */
status_t store_try_to_write(store_t *store, patience_t patience);
static inline status_t store_check_writable(store_t *store, patience_t patience)
{
    return store->is_user ? ST_OK : store_try_to_write(store, patience);
}
/* Reads the meta record, while others may be writing. */
status_t store_read_meta(store_t *store, meta_t *meta);
/* Opens the journal that the present users have, whose mark is `mark`. Sets `home` beside it. */
status_t store_find_users(store_t *store, off_t mark, bool is_writable, journal_t *journal,
                          path_t *home);
/* Does the slow part of leaving ahead, while nobody has to wait for it. */
void store_prepare_to_leave(store_t *store);
/* Stops being one of the file's users; the last merges the journal and removes the side files. */
void store_leave(store_t *store);
/* Frees what store_attach() got, whether it succeeded or not. */
void store_detach(store_t *store);

/* recovery.c: for a file that has no users. */

/* For the first user: leaves the store with its journal open and recovered. */
status_t recovery_as_user(store_t *store, const meta_t *meta, bool abandon);
/* For a guest: opens the journal if the file needs one, and changes nothing. */
status_t recovery_find_journal(store_t *store, const meta_t *meta, journal_t *journal);
/* Where the records that the file lacks begin, in a journal that was found for it. */
generation_t recovery_first_generation(const journal_t *journal, const meta_t *meta);
/* Adds the way out to the words for a damaged journal. */
status_t recovery_explain(status_t status);
/* Keeps a journal that is in the way of the file `path`, under another name. */
status_t journal_set_aside(const char *path);
/* Once the file claims its journal here: removes the side files of its former name. */
void journal_forget_home(const store_t *store, const char *old_home);

/* merge.c: moving a generation of the journal into the file, a slice at a time. */

/* Before a commit, with neither mutex: does this writer's share of indexing and merging. */
status_t merge_keep_up(store_t *store, patience_t patience);
/* Takes the merge's mutex, and merges all of the sealed generation, if there is one. */
status_t merge_sealed(store_t *store, patience_t patience);
/* The length at which to seal a generation, if its keys are scattered. */
uint32_t merge_long_limit(const store_t *store);

/* Takes the merge's mutex, and finishes what its last holder could not. The rest need it. */
status_t merge_lock(store_t *store, patience_t patience);
void merge_unlock(store_t *store);
DEFINE_AUTO(store_t, merge_unlock)
status_t merge_resume(store_t *store);
/* With both mutexes: merges all of the journal, and leaves the last part uncommitted in `write`. */
status_t merge_everything(store_t *store, tree_write_t *write);
/* Commits `write`, which completes a generation, and retires that from the journal. */
status_t merge_finish(store_t *store, tree_write_t *write, generation_t next);

/* checkpoint.c: emptying the journal at once, while writers wait. */

status_t store_checkpoint(store_t *store);
status_t store_sync(region_t *region);

/* The rest need the mutex. */

typedef struct {
    bool closing;               /* no journal will follow */
    const settings_t *settings; /* new ones, if not NULL */
} checkpoint_t;

status_t checkpoint(store_t *store, checkpoint_t how, patience_t patience);
/* With both mutexes: commits `write`, which holds all of the journal, and starts that afresh. */
status_t checkpoint_turn(store_t *store, tree_write_t *write, bool unchanged);
/* With both mutexes: finishes, or calls off, a turn that failed or whose maker died. */
status_t checkpoint_resume(store_t *store);
/* store_sync(), for one who has the mutex. */
status_t store_sync_locked(store_t *store, patience_t patience);

/* exclusion.c: the mutex, and holds. Only for users. */

/* Fails in a process that is exiting, or in a child that inherited the store. */
status_t store_check_present(const store_t *store);
/* Takes it and mends what a dead holder left. With NO_PATIENCE, ST_TIMEOUT comes with no words. */
status_t store_lock(store_t *store, patience_t patience);
/* The same, but leaves a prepare that is in doubt, and so never opens another region. */
status_t store_lock_alone(store_t *store, patience_t patience);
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

/* obstacle.c: naming the process that writers wait for. */

typedef enum { OBSTACLE_COMMIT, OBSTACLE_MERGE, OBSTACLE_HOLD, OBSTACLE_GATE } obstacle_t;

/* Words for a wait that has ended with `status`. */
status_t obstacle_error(const store_t *store, obstacle_t obstacle, status_t status);
status_t store_describe_obstacle(region_t *region, buf_t *words);

/* prepare.c */

/* With the mutexes: commits in several regions, of which `decider` is the last with updates. */
status_t prepare_commit(const commit_t *commit, const commit_part_t *decider);
/* With the mutex: settles the region's unsettled prepare as its decider says. */
status_t prepare_settle(store_t *store, patience_t patience);

/* A reader's line to the decider of one prepare. Zero it before its first use. */
typedef struct {
    reader_t *reader;
    uint8_t transaction[16];
} decider_t;

/* With no mutex: whether the prepare after `position` has been committed by now. */
status_t prepare_ask(store_t *store, journal_t *journal, position_t position, decider_t *decider,
                     bool *committed);
void decider_close(decider_t *decider);

/* commit.c */

status_t store_commit(const commit_t *commit);
status_t store_freeze(const commit_t *commit);
int store_compare(const region_t *first, const region_t *second);
status_t store_make_room(region_t *region, size_t len);
/* With the mutex: makes sure that a record with `len` bytes of updates can be appended. */
status_t commit_make_room(store_t *store, size_t len, patience_t patience);
/* Words for a commit whose last sync has just failed. */
status_t commit_not_durable(status_t cause);

/* watch.c */

status_t store_watch_open(region_t *region, watch_t **watch);
void store_watch_close(watch_t *common);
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
