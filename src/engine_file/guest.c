#include "engine_file/guest.h"

#include "engine_file/journal/journal_file.h"

static bool has_users(const guest_t *guest)
{
    return guest->journal.shared == guest->in_file;
}

static bool journal_has_changed(const guest_t *guest)
{
    const journal_shared_t *shared = guest->in_file;
    atomic_thread_fence(memory_order_acquire);
    if (!shared)
        return false;
    if (shared->recoveries != guest->recoveries)
        return true;
    if (!has_users(guest))
        return shared->position != guest->position || shared->mutex.owner != guest->writer;
    const index_file_t *index = &guest->index;
    return guest->recoveries % 2 == 1 || !mapping_holds(&guest->journal.map, shared->size) ||
           (index->shared && !mapping_holds(&index->map, index->shared->size));
}

/*
 * The last user may have died between writing a record and publishing it. A guest who comes later
 * finds that record, and one who was there already must agree, or they would tear a transaction.
 */
static bool users_died_writing(const guest_t *guest, const store_t *store)
{
    return has_users(guest) &&
           (guest->in_file->mutex.owner != 0 || guest->in_file->mutex.was_abandoned) &&
           !presence_has_users(&store->presence, NULL);
}

/* A new journal gets no record before the database file has claimed it, in a commit. */
bool guest_is_outdated(guest_t *guest, store_t *store)
{
    if (journal_has_changed(guest) || users_died_writing(guest, store))
        return true;
    uint64_t last_commit = tree_last_commit(&store->tree);
    if (last_commit == guest->last_commit)
        return false;
    struct stat named;
    if (!has_users(guest) || stat(guest->journal.path.text, &named) != 0 ||
        named.st_ino != guest->journal.inode)
        return true;
    guest->last_commit = last_commit;
    return false;
}

static void note_journal(guest_t *guest)
{
    guest->in_file = guest->journal.shared;
    guest->recoveries = guest->in_file->recoveries;
    guest->position = guest->in_file->position;
    guest->writer = guest->in_file->mutex.owner;
}

static status_t look_beside_users(guest_t *guest, store_t *store, off_t mark)
{
    path_t home;
    TRY(store_find_users(store, mark, false, &guest->journal, &home));
    note_journal(guest);
    /* A private index can stand in for it. */
    if (index_file_open(&guest->index, home.text, false) != ST_OK ||
        guest->index.inode != guest->in_file->index_inode)
        index_file_close(&guest->index);
    return ST_OK;
}

/* ST_UNEXPECTED, with no words, if a user has come, whose record might be only half written. */
static status_t look_alone(guest_t *guest, store_t *store)
{
    journal_t *journal = &guest->journal;
    meta_t meta;
    TRY(store_read_meta(store, &meta));
    TRY(recovery_find_journal(store, &meta, journal));
    if (!journal->shared) {
        journal_pretend(journal, &guest->own, meta_generation(&meta));
        return ST_OK;
    }
    note_journal(guest);
    if (presence_has_users(&store->presence, NULL))
        return ST_UNEXPECTED;
    journal_keep_apart(journal, &guest->own);
    return recovery_explain(journal_recover(journal, recovery_first_generation(journal, &meta)));
}

static void forget(guest_t *guest)
{
    journal_close(&guest->journal);
    index_file_close(&guest->index);
    guest->in_file = NULL;
}

/* A failure counts only if nobody came, went or wrote meanwhile. */
static status_t find_journal(guest_t *guest, store_t *store)
{
    for (;; forget(guest)) {
        off_t mark = 0;
        off_t later_mark = 0;
        guest->last_commit = tree_last_commit(&store->tree);
        bool had_users = presence_has_users(&store->presence, &mark);
        status_t status =
            had_users ? look_beside_users(guest, store, mark) : look_alone(guest, store);
        if (status == ST_UNEXPECTED)
            continue;
        if (status == ST_OK ||
            (presence_has_users(&store->presence, &later_mark) == had_users && later_mark == mark &&
             tree_last_commit(&store->tree) == guest->last_commit && !journal_has_changed(guest)))
            return status;
    }
}

status_t guest_open(store_t *store, guest_t **guest)
{
    DEFER_CANCEL;
    AUTO(guest_close) guest_t *made = aligned_alloc(_Alignof(guest_t), sizeof *made);
    if (!made)
        return error_no_memory();
    *made = (guest_t){.journal.map = MAPPING_CLOSED, .index = INDEX_FILE_CLOSED};
    /* Closing a descriptor of the journal would drop the locks that a user has on it. */
    if (mutex_lock(&store->side_files_mutex, NULL, ENDLESS_PATIENCE) != ST_OK)
        return obstacle_error(store, OBSTACLE_COMMIT, ST_DEADLOCK);
    status_t status = store->is_user ? ST_RESTART : find_journal(made, store);
    mutex_unlock(&store->side_files_mutex);
    if (status == ST_OK)
        *guest = TAKE(made);
    return status;
}

void guest_close(guest_t *guest)
{
    forget(guest);
    free(guest);
}
