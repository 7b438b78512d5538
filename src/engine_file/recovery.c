/*
 * How the first user of a database file finds its journal, or makes one.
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
    bool is_kin = journal_init(&journal, home) == ST_OK && journal_open(&journal, true) == ST_OK &&
                  kinship(&journal, meta) != JOURNAL_OTHER;
    journal_close(&journal);
    return is_kin;
}

/* Whether the journal that the file has claimed lies beside another of its names, or a former one.
 */
static bool journal_is_elsewhere(const store_t *store, const meta_t *meta, const char *old)
{
    struct stat there;
    struct stat here;
    if (meta->inode != store->file.st_ino || stat(old, &there) != 0 ||
        there.st_dev != store->file.st_dev ||
        (stat(store->journal.path.text, &here) == 0 && same_file(&here, &there)))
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
static status_t fetch_journal(store_t *store, const meta_t *meta)
{
    path_t *path = &store->journal.path;
    path_t old;
    TRY(path_with_suffix(&old, meta->home, JOURNAL_SUFFIX));
    if (!journal_is_elsewhere(store, meta, old.text))
        return ST_OK;
    if (store->unwritable != ST_OK) {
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
        fstat(store->journal.fd, &ours) == 0 && ours.st_nlink > 1 && lstat(old.text, &named) == 0 &&
        same_file(&ours, &named)) {
        unlink(old.text);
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

static status_t start_journal(store_t *store, const meta_t *meta)
{
    journal_close(&store->journal);
    return journal_create(&store->journal, store->unwritable == ST_OK ? &store->file : NULL,
                          meta->id, meta->epoch, meta->generation);
}

#define WAY_OUT "`ydbctl abandon-journal` opens the file without its latest updates"

/* For a file that has claimed a journal, and so is incomplete without it. */
static status_t recover_journal(store_t *store, const meta_t *meta)
{
    journal_t *journal = &store->journal;
    const char *path = store->tree.path.text;
    TRY(fetch_journal(store, meta));
    status_t status = journal_open(journal, store->unwritable != ST_OK);
    if (status == ST_NO_FILE || status == ST_UNDEFINED)
        return error_set(ST_DAMAGED, "%s was not closed, and its journal %s is %s; " WAY_OUT, path,
                         journal->path.text, status == ST_NO_FILE ? "missing" : "blank");
    if (status == ST_OK && kinship(journal, meta) == JOURNAL_OTHER)
        status = error_set(ST_DAMAGED, "%s belongs to another database, or another state of %s",
                           journal->path.text, path);
    if (status == ST_OK)
        status = journal_recover(journal, kinship(journal, meta) == JOURNAL_MERGED);
    return status == ST_DAMAGED ? error_set(status, "%s; " WAY_OUT, error_text()) : status;
}

/* As one is whose closer died before removing it, if the file then went on under another name. */
static bool is_outdated(const journal_t *journal, const meta_t *meta)
{
    const journal_header_t *header = journal_header(journal);
    return memcmp(&header->id, &meta->id, sizeof meta->id) == 0 &&
           header->generation < meta->generation;
}

/* For a file that was closed. What lies beside it is replaced, unless that holds others' updates.
 */
static status_t replace_journal(store_t *store, const meta_t *meta)
{
    journal_t *journal = &store->journal;
    bool has_records = false;
    status_t status = journal_open(journal, true);
    if (status == ST_OK && kinship(journal, meta) != JOURNAL_MERGED) {
        status = journal_has_records(journal, &has_records);
    } else if (status == ST_OK && store->unwritable == ST_OK) {
        fault_step("open: merged journal found");
        status = tree_sync(&store->tree, true); /* the last closer may have died before it could */
    }
    if (has_records && !is_outdated(journal, meta))
        return error_set(ST_DAMAGED,
                         "%s belongs to another database, or another state of %s; move it away to "
                         "open the file as it is",
                         journal->path.text, store->tree.path.text);
    if (has_records && store->unwritable == ST_OK)
        TRY(journal_set_aside(store->tree.path.text));
    if (status != ST_OK && status != ST_NO_FILE && status != ST_UNDEFINED)
        return status;
    return start_journal(store, meta);
}

status_t recovery_find_journal(store_t *store, const meta_t *meta, bool abandon)
{
    if (!abandon)
        return meta->home[0] ? recover_journal(store, meta) : replace_journal(store, meta);
    TRY(journal_set_aside(store->tree.path.text));
    return start_journal(store, meta);
}
