/*
 * How the first user of a database file finds its journal, or makes one. A guest that finds no
 * users does the same, but changes nothing.
 *
 * Before any record is written, a checkpoint has the file claim the journal by storing its own
 * path; the last user's checkpoint clears the claim. So a file that lacks its journal knows it, and
 * a second name for the file leads to the first one's journal.
 */
#include <stdio.h>

#include "base/fault.h"
#include "engine_file/journal/journal_file.h"
#include "engine_file/store.h"

typedef enum { JOURNAL_CURRENT, JOURNAL_MERGED, JOURNAL_OTHER } kinship_t;

static kinship_t kinship(const journal_t *journal, const meta_t *meta)
{
    const journal_header_t *header = journal_header(journal);
    if (memcmp(&header->id, &meta->id, sizeof meta->id) != 0)
        return JOURNAL_OTHER;
    if (header->epoch == meta->epoch && header->generation == meta->generation)
        return JOURNAL_CURRENT;
    if (header->epoch == meta->previous_epoch && header->generation + 1 == meta->generation)
        return JOURNAL_MERGED;
    return JOURNAL_OTHER;
}

static bool has_kin_journal(const char *home, const meta_t *meta)
{
    journal_t journal;
    bool is_kin = journal_init(&journal, home) == ST_OK && journal_open(&journal, false) == ST_OK &&
                  kinship(&journal, meta) != JOURNAL_OTHER;
    journal_close(&journal);
    return is_kin;
}

/* Whether the journal that the file has claimed lies beside another of its names, or a former one.
 */
static bool journal_is_elsewhere(const store_t *store, const meta_t *meta, const char *path,
                                 const char *old)
{
    struct stat there;
    struct stat here;
    if (meta->inode != store->file.st_ino || stat(old, &there) != 0 ||
        there.st_dev != store->file.st_dev || (stat(path, &here) == 0 && same_file(&here, &there)))
        return false;
    /* A copy may have taken the former place, with a copy of the journal. */
    bool is_taken = stat(meta->home, &there) == 0 && !same_file(&there, &store->file);
    return has_kin_journal(meta->home, meta) &&
           !(is_taken && has_kin_journal(store->tree.path.text, meta));
}

/*
 * After a crash, the file may be opened under a new name or a hard link. Its journal follows it,
 * but keeps the old name too, until a checkpoint has claimed the new one.
 */
static status_t fetch_journal(store_t *store, const meta_t *meta, path_t *path, bool is_user)
{
    path_t old;
    TRY(path_with_suffix(&old, meta->home, JOURNAL_SUFFIX));
    if (!journal_is_elsewhere(store, meta, path->text, old.text))
        return ST_OK;
    if (!is_user) {
        *path = old;
        return ST_OK;
    }
    TRY(journal_set_aside(store->tree.path.text));
    if (link(old.text, path->text) != 0 && rename(old.text, path->text) != 0)
        return error_system(errno, "cannot move %s to %s", old.text, path->text);
    return ST_OK;
}

void journal_forget_home(const store_t *store, const char *old_home)
{
    path_t old;
    struct stat ours;
    struct stat named;
    if (old_home[0] && strcmp(old_home, store->tree.path.text) != 0 &&
        path_with_suffix(&old, old_home, JOURNAL_SUFFIX) == ST_OK &&
        fstat(store->journal.map.fd, &ours) == 0 && ours.st_nlink > 1 &&
        lstat(old.text, &named) == 0 && same_file(&ours, &named)) {
        unlink(old.text);
        index_file_remove(old_home);
        tree_remove_lock_file(old_home);
    }
}

status_t journal_set_aside(const char *path)
{
    path_t journal;
    path_t aside;
    char suffix[32];
    TRY(path_with_suffix(&journal, path, JOURNAL_SUFFIX));
    for (unsigned number = 1;; number++) {
        snprintf(suffix, sizeof suffix, ".orphan%u", number);
        TRY(path_with_suffix(&aside, journal.text, suffix));
        if (access(aside.text, F_OK) != 0)
            break;
    }
    if (rename(journal.text, aside.text) != 0 && errno != ENOENT)
        return error_system(errno, "cannot move %s out of the way", journal.text);
    return ST_OK;
}

status_t recovery_explain(status_t status)
{
    if (status != ST_DAMAGED)
        return status;
    return error_set(status,
                     "%s; `ydbctl abandon-journal` opens the file without its latest updates",
                     error_text());
}

/* For a file that has claimed a journal, and so is incomplete without it. */
static status_t open_claimed(store_t *store, const meta_t *meta, journal_t *journal, bool is_user)
{
    TRY(fetch_journal(store, meta, &journal->path, is_user));
    status_t status = journal_open(journal, is_user);
    if (status == ST_NO_FILE || status == ST_UNDEFINED)
        return error_set(ST_DAMAGED, "%s was not closed, and its journal %s is %s",
                         store_path(store), journal->path.text,
                         status == ST_NO_FILE ? "missing" : "blank");
    if (status == ST_OK && kinship(journal, meta) == JOURNAL_OTHER)
        return error_set(ST_DAMAGED, "%s belongs to another database, or another state of %s",
                         journal->path.text, store_path(store));
    return status;
}

generation_t recovery_first_generation(const journal_t *journal, const meta_t *meta)
{
    return kinship(journal, meta) == JOURNAL_MERGED ? meta_generation(meta)
                                                    : journal_header_generation(journal);
}

/* J3: whoever merged the journal may have died before it could sync the file. */
static status_t sync_if_merged(store_t *store, const meta_t *meta, const journal_t *journal)
{
    if (kinship(journal, meta) != JOURNAL_MERGED)
        return ST_OK;
    fault_step("open: merged journal found");
    return tree_sync(&store->tree, true);
}

/* As one is whose closer died before removing it, if the file then went on under another name. */
static bool is_outdated(const journal_t *journal, const meta_t *meta)
{
    const journal_header_t *header = journal_header(journal);
    return memcmp(&header->id, &meta->id, sizeof meta->id) == 0 &&
           header->generation < meta->generation;
}

/* For a file that was closed. What lies beside it may go, unless that holds others' updates. */
static status_t examine_leftover(store_t *store, const meta_t *meta, journal_t *journal,
                                 bool is_user)
{
    struct stat info;
    status_t status = journal_open(journal, false);
    /* A new journal is its maker's alone for a moment, and is empty until then. */
    if (status == ST_DENIED && lstat(journal->path.text, &info) == 0 && info.st_size == 0)
        return ST_OK;
    if (status == ST_DENIED)
        status = journal_open(journal, false);
    if (status != ST_OK)
        return status == ST_NO_FILE || status == ST_UNDEFINED ? ST_OK : status;
    if (kinship(journal, meta) == JOURNAL_MERGED)
        return is_user ? sync_if_merged(store, meta, journal) : ST_OK;
    if (!journal_has_records(journal))
        return ST_OK;
    if (!is_outdated(journal, meta))
        return error_set(ST_DAMAGED,
                         "%s belongs to another database, or another state of %s; move it away to "
                         "open the file as it is",
                         journal->path.text, store_path(store));
    return is_user ? journal_set_aside(store_path(store)) : ST_OK;
}

status_t recovery_find_journal(store_t *store, const meta_t *meta, journal_t *journal)
{
    TRY(journal_init(journal, store_path(store)));
    if (meta->home[0])
        return recovery_explain(open_claimed(store, meta, journal, false));
    TRY(examine_leftover(store, meta, journal, false));
    journal_close(journal);
    return ST_OK;
}

static status_t recover(store_t *store, const meta_t *meta, journal_t *journal)
{
    TRY(open_claimed(store, meta, journal, true));
    TRY(sync_if_merged(store, meta, journal));
    return journal_recover(journal, recovery_first_generation(journal, meta));
}

status_t recovery_as_user(store_t *store, const meta_t *meta, bool abandon)
{
    journal_t *journal = &store->journal;
    TRY(journal_init(journal, store_path(store)));
    if (meta->home[0] && !abandon)
        return recovery_explain(recover(store, meta, journal));
    TRY(abandon ? journal_set_aside(store_path(store))
                : examine_leftover(store, meta, journal, true));
    journal_close(journal);
    generation_t first = {meta->generation, meta->epoch, JOURNAL_START};
    return journal_create(journal, &store->file, meta->id, first);
}
