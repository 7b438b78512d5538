/*
 * A commit locks its stores in one order, checks its answers, and appends to their journals. One
 * that only reads, like a snapshot, does without the locks as long as it can.
 */
#include "engine_file/reader.h"

enum { TRIES_WITHOUT_LOCKS = 3, MOST_CHECKS = 20, LOOKS_FOR_AN_INSTANT = 1000 };

/* A writer that keeps the mutex longer than this keeps its region still just as well. */
#define READERS_PATIENCE (50 * MILLISECOND)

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

/* A guest has no mutex, but may have become a user since it was passed over. */
static void unlock_first(const commit_t *commit, size_t count)
{
    while (count > 0) {
        store_t *store = store_of(commit->parts[--count].region);
        if (store->is_user && mutex_is_mine(&store->journal.shared->mutex, &store->presence))
            store_unlock(store);
    }
}

static status_t lock_all(const commit_t *commit, patience_t patience)
{
    for (size_t locked = 0; locked < commit->count;) {
        const commit_part_t *part = &commit->parts[locked];
        store_t *store = store_of(part->region);
        status_t status = store->is_user ? store_lock(store, patience) : ST_OK;
        if (status != ST_OK) {
            unlock_first(commit, locked);
            return status;
        }
        locked++;
        hold_t hold = part->ops.len > 0 ? hold_in_the_way(store, part->hold) : NO_HOLD;
        if (hold != NO_HOLD) {
            unlock_first(commit, locked);
            locked = 0;
            TRY(hold_wait(store, hold, patience));
        }
    }
    return ST_OK;
}

/* Sets `*is_done` unless others' commits got in its way. */
typedef status_t (*attempt_t)(const commit_t *commit, bool *is_done);

static status_t attempt_until_done(const commit_t *commit, attempt_t attempt, unsigned most)
{
    for (unsigned tries = 0; tries < most; tries++) {
        bool is_done = false;
        bool is_locked =
            tries >= TRIES_WITHOUT_LOCKS &&
            lock_all(commit, (patience_t){.deadline = clock_monotonic() + READERS_PATIENCE}) ==
                ST_OK;
        status_t status = attempt(commit, &is_done);
        if (is_locked && status == ST_OK && !is_done)
            status = attempt(commit, &is_done);
        if (is_locked)
            unlock_first(commit, commit->count);
        if (status != ST_OK || is_done)
            return status;
    }
    return error_set(ST_RESTART, "conflict: others keep changing what the transaction has read");
}

/* Answers that all stand have held since before this began, and so at one instant. */
static status_t check_answers(const commit_t *commit, bool *all_stand)
{
    *all_stand = true;
    for (size_t i = 0; i < commit->count; i++) {
        reader_t *reader = commit->parts[i].reader;
        bool stand = true;
        if (reader)
            TRY(validation_answers_stand(reader, &stand));
        if (!stand)
            TRY(validation_verify(reader));
        *all_stand &= stand;
    }
    return ST_OK;
}

/* A region that this process only has as a guest may still change. */
static status_t check_answers_locked(const commit_t *commit)
{
    bool all_stand = false;
    for (unsigned tries = 0; !all_stand && tries < MOST_CHECKS; tries++)
        TRY(check_answers(commit, &all_stand));
    return all_stand ? ST_OK
                     : error_set(ST_RESTART,
                                 "conflict: others keep changing what the transaction has read");
}

/* As a rule the sealed generation has been merged by now, and this is only a turn. */
static status_t make_way(store_t *store, size_t len, patience_t patience)
{
    if (journal_has_sealed(&store->journal))
        return merge_sealed(store, patience);
    status_t status = journal_turn(&store->journal, len);
    return status == ST_NO_SPACE ? checkpoint(store, (checkpoint_t){0}, patience) : status;
}

status_t commit_make_room(store_t *store, size_t len, patience_t patience)
{
    journal_t *journal = &store->journal;
    if (journal->shared->unclaimed || journal->shared->sync_failed)
        TRY(checkpoint(store, (checkpoint_t){0}, patience));
    while (len <= JOURNAL_RECORD_MAX && journal_is_full(journal, len))
        TRY(make_way(store, len, patience));
    status_t status = journal_reserve(journal, len);
    /* With no room for a longer journal, there may still be some inside the file. */
    if (status == ST_NO_SPACE && position_offset(journal_position(journal)) > JOURNAL_START) {
        TRY(checkpoint(store, (checkpoint_t){0}, patience));
        status = journal_reserve(journal, len);
    }
    return status;
}

status_t store_make_room(region_t *region, size_t len)
{
    store_t *store = store_of(region);
    TRY(store_check_writable(store, ENDLESS_PATIENCE));
    if (journal_has_room(&store->journal, len))
        return ST_OK;
    DEFER_CANCEL;
    TRY(store_lock(store, ENDLESS_PATIENCE));
    AUTO(store_unlock) store_t *locked = store;
    return commit_make_room(locked, len, ENDLESS_PATIENCE);
}

static status_t append(const commit_t *commit, const commit_part_t *part)
{
    store_t *store = store_of(part->region);
    TRY(commit_make_room(store, part->ops.len, commit->patience));
    if (commit->durable)
        journal_append_before_sync(&store->journal, part->ops, commit->origin);
    else
        journal_append(&store->journal, BYTES(""), part->ops, commit->origin);
    return ST_OK;
}

status_t store_commit(const commit_t *commit)
{
    const commit_part_t *last = NULL;
    size_t written = 0;
    for (const commit_part_t *part = commit->parts; part < commit->parts + commit->count; part++) {
        if (part->ops.len == 0)
            continue;
        TRY(store_check_writable(store_of(part->region), commit->patience));
        TRY(store_check_present(store_of(part->region)));
        TRY(merge_keep_up(store_of(part->region), commit->patience));
        last = part;
        written++;
    }
    if (!last)
        return attempt_until_done(commit, check_answers, MOST_CHECKS);

    TRY(lock_all(commit, commit->patience));
    status_t status = check_answers_locked(commit);
    if (status == ST_OK)
        status = written > 1 ? prepare_commit(commit, last) : append(commit, last);
    for (const commit_part_t *part = commit->parts; status == ST_OK && part <= last; part++) {
        store_t *store = store_of(part->region);
        if (part->ops.len > 0)
            index_file_note_commits(&store->index, &store->journal, &store->presence);
    }
    unlock_first(commit, commit->count);
    if (status != ST_OK || written > 1 || !commit->durable)
        return status;
    status = store_sync(last->region);
    return status == ST_OK ? ST_OK : commit_not_durable(status);
}

status_t commit_not_durable(status_t cause)
{
    return error_set(cause, "committed, but perhaps not on the disk: %s", error_text());
}

/* Takes one step with each reader that is not frozen yet. */
static status_t for_each_reader(const commit_t *commit, status_t (*step)(store_reader_t *reader))
{
    for (size_t i = 0; i < commit->count; i++) {
        store_reader_t *reader = store_reader_of(commit->parts[i].reader);
        if (!reader->is_frozen)
            TRY(step(reader));
    }
    return ST_OK;
}

static status_t note_state(store_reader_t *reader)
{
    return store_reader_state(reader, &reader->view.state);
}

static status_t confirm_state(store_reader_t *reader)
{
    position_t state = POSITION_NONE;
    TRY(store_reader_state(reader, &state));
    return state == reader->view.state ? ST_OK : ST_UNEXPECTED;
}

static status_t end_snapshot(store_reader_t *reader)
{
    store_reader_end(reader);
    return ST_OK;
}

/* States that are the same at a second look were all there together, between the two looks. */
static status_t find_instant(const commit_t *commit)
{
    TRY(for_each_reader(commit, store_reader_begin));
    for (unsigned looks = 0; looks < LOOKS_FOR_AN_INSTANT; looks++) {
        TRY(for_each_reader(commit, note_state));
        status_t status = commit->count > 1 ? for_each_reader(commit, confirm_state) : ST_OK;
        if (status != ST_UNEXPECTED)
            return status;
    }
    return ST_RESTART;
}

static status_t copy_instant(const commit_t *commit, bool *is_done)
{
    status_t status = find_instant(commit);
    if (status == ST_OK)
        status = for_each_reader(commit, store_reader_copy_journal);
    *is_done = status == ST_OK;
    if (!*is_done)
        for_each_reader(commit, end_snapshot);
    return status == ST_RESTART ? ST_OK : status;
}

status_t store_freeze(const commit_t *commit)
{
    TRY(attempt_until_done(commit, copy_instant, 10000));
    status_t status = for_each_reader(commit, store_reader_freeze);
    if (status != ST_OK)
        for_each_reader(commit, end_snapshot);
    return status;
}
