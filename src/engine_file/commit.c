/* A commit locks its stores in one order, checks its answers, and appends to their journals. */
#include "engine_file/reader.h"

int store_compare(const region_t *first, const region_t *second)
{
    const store_t *a = store_of(first);
    const store_t *b = store_of(second);
    /* The id comes first because it lasts, and recovery relies on the order. Copies share one. */
    int order = memcmp(&a->id, &b->id, sizeof a->id);
    if (order == 0)
        order = (a->file.st_dev > b->file.st_dev) - (a->file.st_dev < b->file.st_dev);
    return order ? order : (a->file.st_ino > b->file.st_ino) - (a->file.st_ino < b->file.st_ino);
}

static void unlock_first(const commit_t *commit, size_t count)
{
    while (count > 0)
        store_unlock(store_of(commit->parts[--count].region));
}

static status_t lock_all(const commit_t *commit)
{
    for (size_t locked = 0; locked < commit->count;) {
        const commit_part_t *part = &commit->parts[locked];
        status_t status = part->ops.len > 0 ? store_check_writable(store_of(part->region)) : ST_OK;
        if (status == ST_OK)
            status = store_lock(store_of(part->region), true);
        if (status != ST_OK) {
            unlock_first(commit, locked);
            return status;
        }
        locked++;
        hold_t hold =
            part->ops.len > 0 ? hold_in_the_way(store_of(part->region), part->hold) : NO_HOLD;
        if (hold != NO_HOLD) {
            unlock_first(commit, locked);
            locked = 0;
            TRY(hold_wait(store_of(part->region), hold, commit->patience));
        }
    }
    return ST_OK;
}

status_t commit_make_room(store_t *store, size_t len)
{
    journal_t *journal = &store->journal;
    if (journal->shared->unclaimed || journal->shared->sync_failed || journal_is_full(journal, len))
        TRY(checkpoint(store, (checkpoint_t){0}));
    status_t status = journal_reserve(journal, len);
    /* With no room for a longer journal, there may still be some inside the file. */
    if (status == ST_NO_SPACE && position_offset(journal_position(journal)) > JOURNAL_START) {
        TRY(checkpoint(store, (checkpoint_t){0}));
        status = journal_reserve(journal, len);
    }
    return status;
}

status_t store_make_room(region_t *region, size_t len)
{
    store_t *store = store_of(region);
    if (journal_has_room(&store->journal, len))
        return ST_OK;
    TRY(store_check_writable(store));
    TRY(store_lock(store, true));
    AUTO(store_unlock) store_t *locked = store;
    return commit_make_room(locked, len);
}

/* Sets `*unsynced` to the region, if any, whose sync would make the commit durable. */
static status_t write_locked(const commit_t *commit, store_t **unsynced)
{
    const commit_part_t *last = NULL;
    size_t written = 0;
    for (size_t i = 0; i < commit->count; i++) {
        if (commit->parts[i].reader)
            TRY(validation_verify(commit->parts[i].reader));
        if (commit->parts[i].ops.len > 0) {
            last = &commit->parts[i];
            written++;
        }
    }
    if (written > 1)
        return prepare_commit(commit, last);
    if (last) {
        TRY(commit_make_room(store_of(last->region), last->ops.len));
        if (commit->durable)
            journal_append_before_sync(&store_of(last->region)->journal, last->ops, commit->origin);
        else
            journal_append(&store_of(last->region)->journal, BYTES(""), last->ops, commit->origin);
        *unsynced = store_of(last->region);
    }
    return ST_OK;
}

status_t store_commit(const commit_t *commit)
{
    store_t *unsynced = NULL;
    TRY(lock_all(commit));
    status_t status = write_locked(commit, &unsynced);
    unlock_first(commit, commit->count);
    if (status != ST_OK || !unsynced || !commit->durable)
        return status;
    status = store_sync(&unsynced->region);
    return status == ST_OK ? ST_OK : commit_not_durable(status);
}

status_t store_freeze(const commit_t *commit)
{
    TRY(lock_all(commit));
    status_t status = ST_OK;
    for (size_t i = 0; status == ST_OK && i < commit->count; i++)
        status = store_reader_freeze(store_reader_of(commit->parts[i].reader));
    unlock_first(commit, commit->count);
    return status;
}

status_t commit_not_durable(status_t cause)
{
    return error_set(cause, "committed, but perhaps not on the disk: %s", error_text());
}
