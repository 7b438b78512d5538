/* A region's parts, and what the files of src/engine_file call in each other. Not for the layers
 * above.
 */
#pragma once

#include "engine_file/commit.h"
#include "engine_file/presence.h"
#include "engine_file/read/mirror.h"
#include "engine_file/read/scan.h"
#include "engine_file/reader.h"

struct region {
    /* Fixed once it is open. */
    struct stat file; /* when it was opened: for its identity */
    file_id_t id;
    presence_t presence;
    tree_t tree; /* its path is the file's home, where the side files are */
    journal_t journal;
    status_t unwritable; /* ST_OK, or why it is read-only */

    mirror_t mirror;
    _Atomic bool has_left; /* see region_leave_all() */

    /* Under the registry's mutex. */
    unsigned references;
    struct region *next;
};

/* attach.c: a process's coming and going. */

/* Opens everything in a zeroed region. `abandon` sets any journal aside. */
status_t region_attach(region_t *region, const char *real_path, bool abandon);
/* Stops being one of the file's users; the last merges the journal and removes the side files. */
void region_leave(region_t *region);
/* Frees what region_attach() got, whether it succeeded or not. */
void region_detach(region_t *region);

/* recovery.c */

/* For the first user: leaves the region with its journal open and recovered. */
status_t recovery_find_journal(region_t *region, const meta_t *meta, bool abandon);
/* Keeps a journal that is in the way of the file `path`, under another name. */
status_t journal_set_aside(const char *path);
/* Once the file claims its journal here: removes the side files of its former name. */
void journal_forget_home(const region_t *region, const char *old_home);

/* checkpoint.c: all need the mutex. */

typedef struct {
    bool closing;               /* no journal will follow */
    const settings_t *settings; /* new ones, if not NULL */
} checkpoint_t;

status_t checkpoint(region_t *region, checkpoint_t how);
/* Commits `write` as the start of a new generation. It must hold all of the journal. */
status_t checkpoint_turn(region_t *region, tree_write_t *write, bool unchanged);
/* Finishes, or calls off, a turn that failed or whose maker died. */
status_t checkpoint_resume(region_t *region);
/* region_sync(), for one who has the mutex. */
status_t region_sync_locked(region_t *region);

/* exclusion.c: the mutex. */

/* Takes it and mends what a dead holder left. ST_LOCK_TAKEN if it is held and `wait` is false. */
status_t region_lock(region_t *region, bool wait);
/* The same, but leaves an unsettled prepare, and so never opens another region. */
status_t region_lock_alone(region_t *region, bool wait);
void region_unlock(region_t *region);
DEFINE_AUTO(region_t, region_unlock)
/* Takes it for writing, once no one holds writers off. */
status_t region_lock_unheld(region_t *region, patience_t patience);
/* With the mutex: the live hold, unless it is `own`. Without: waits a while for that to end. */
hold_t hold_in_the_way(region_t *region, hold_t own);
status_t hold_wait(region_t *region, hold_t hold, patience_t patience);

/* prepare.c: both need the mutexes. */

/* Commits in several regions, of which `decider` is the last with updates. */
status_t prepare_commit(const commit_t *commit, const commit_part_t *decider);
/* Settles the region's unsettled prepare as its decider says. */
status_t prepare_settle(region_t *region);

/* commit.c: with the mutex, makes sure that a record with `len` bytes of updates can be appended.
 */
status_t commit_make_room(region_t *region, size_t len);
/* Words for a commit whose last sync has just failed. */
status_t commit_not_durable(status_t cause);

/* reader.c: scans a frozen reader from `bound` on. */
scan_t reader_scan_frozen(reader_t *reader, bytes_t bound);

/* create.c: writes a new file whole or not at all, with the entries of `scan` if it is given. */
status_t file_create(const char *path, settings_t settings, mode_t mode, scan_t *scan);
