/*
 * Merging moves a generation of the journal into the database file, in key order.
 *
 * Writers do it as they go, in slices of one LMDB commit each, outside the journal's mutex. Only
 * the last slice changes the file's generation. Until then the journal still lies over the file,
 * and gives the same contents however much of it is merged, or merged twice.
 *
 * Slices come ever closer as the room for new records shrinks. Once that is used up faster than the
 * merge advances, each commit waits for one slice, and so no commit has to wait for all of them.
 */
#include <fcntl.h>

#include "base/fault.h"
#include "engine_file/store.h"

enum {
    SLICES_IN_ROOM = 256, /* the next slice is due after this fraction of the room that is left */
    LONG_AT_LEAST = 16 << 20,
};

/* A walk over a generation's updates in key order, with each KILL before the keys that it covers.
 */
typedef struct {
    store_t *store;
    tree_write_t *write;
    position_t end;
    journal_index_t index;
    journal_cursor_t kills, values;
    kills_t covering;
    uint32_t done; /* the offset of the last update that was applied */
    uint32_t keys; /* how many were, in this slice */
} walk_t;

static merging_t *merging_of(const store_t *store)
{
    return &store->journal.shared->merging;
}

/* A stopped reader may have the shared index, and must not keep writers waiting for good. */
static status_t get_index(walk_t *walk, position_t start)
{
    store_t *store = walk->store;
    private_index_t *own = &store->merge_index;
    view_source_t source = store_view_source(store);
    patience_t patience = {.deadline = own->start == start ? 0 : clock_monotonic() + SECOND};
    if (view_share_index(&source, start, walk->end, &patience) >= walk->end) {
        private_index_free(own);
        return index_file_get(&store->index, &store->journal, walk->end, &walk->index);
    }
    if (own->start != start)
        private_index_restart(own, start);
    bytes_t records;
    TRY(journal_bytes(&store->journal, &records));
    return private_index_get(own, records, walk->end, store->journal.path.text, &walk->index);
}

/* Starts after the update `walk->done`. */
static status_t begin_walk(walk_t *walk, uint64_t generation)
{
    journal_t *journal = &walk->store->journal;
    position_t start = journal_start_of(journal, generation);
    walk->end = journal_end_of(journal, generation, position_state(journal_position(journal)));
    if (start == walk->end)
        return ST_OK;
    TRY(get_index(walk, start));
    op_t last = walk->done ? journal_index_op(&walk->index, walk->done) : (op_t){.kind = OP_KILL};
    journal_cursor_seek(&walk->kills, &walk->index, INDEX_KILLS, last.key, SEEK_AFTER);
    journal_cursor_seek(&walk->values, &walk->index, INDEX_VALUES, last.key,
                        last.kind == OP_KILL ? SEEK_FROM : SEEK_AFTER);
    return ST_OK;
}

/* NULL at the end. */
static journal_cursor_t *next_update(walk_t *walk)
{
    bytes_t kill = walk->kills.op.key;
    bytes_t value = walk->values.op.key;
    if (kill.len > 0 && (value.len == 0 || bytes_compare(kill, value) <= 0))
        return &walk->kills;
    return value.len > 0 ? &walk->values : NULL;
}

/* A large KILL may be left for the next slice to go on with. */
static status_t apply(walk_t *walk, journal_cursor_t *at)
{
    const op_t *op = &at->op;
    bool is_done = true;
    if (op->kind != OP_KILL)
        journal_index_find_kills(&walk->index, op->key, &walk->covering);
    if (op->kind == OP_SET && walk->covering.latest < at->offset) {
        TRY(tree_put(walk->write, &(entry_t){op->key, op->value}));
    } else if (op->kind != OP_SET) {
        STACK_BUF(end, ENGINE_KEY_MAX + 1);
        range_t range;
        TRY(op_range(op, &end, &range));
        TRY(tree_remove(walk->write, range, &is_done));
    }
    if (is_done) {
        walk->done = at->offset;
        walk->keys++;
        journal_cursor_step(at, false);
    }
    return ST_OK;
}

/* J3. A journal that cannot be synced is merged in one commit instead. */
static bool may_merge_part(const walk_t *walk)
{
    journal_t *journal = &walk->store->journal;
    fault_step("merge: slice full");
    return journal->shared->synced >= walk->end ||
           (!journal->shared->sync_failed && journal_sync(journal) == ST_OK);
}

/* Commits one slice. The last is left uncommitted, and then `*is_last` is set. */
static status_t merge_slice(walk_t *walk, bool *is_last)
{
    tree_write_t *write = walk->write;
    TRY(tree_begin_write(&walk->store->tree, write));
    walk->keys = 0;
    for (journal_cursor_t *at = next_update(walk); at; at = next_update(walk)) {
        bool is_full = write->dirty >= write->budget || walk->keys >= walk->store->slice_keys;
        if (is_full && write->budget != SIZE_MAX) {
            if (may_merge_part(walk))
                break;
            write->budget = SIZE_MAX;
        }
        TRY(apply(walk, at));
    }
    if (walk->index.is_torn)
        return error_set(ST_DAMAGED, "%s" INDEX_SUFFIX " was overwritten while in use",
                         store_path(walk->store));
    merging_of(walk->store)->dirty += write->dirty;
    *is_last = !next_update(walk);
    if (*is_last)
        return ST_OK;
    TRY(tree_commit(write));
    fault_step("merge: slice committed");
    return ST_OK;
}

uint32_t merge_long_limit(const store_t *store)
{
    struct stat file;
    off_t limit = fstat(store->tree.fd, &file) == 0 ? file.st_size / 4 : 0;
    return limit < LONG_AT_LEAST ? LONG_AT_LEAST : limit < JOURNAL_LONG ? limit : JOURNAL_LONG;
}

/* A long generation pays only when its keys are scattered, and so share the pages they rewrite. */
static void choose_limit(store_t *store, const walk_t *walk)
{
    journal_t *journal = &store->journal;
    size_t merged = walk->end - journal_start_of(journal, position_generation(walk->end));
    if (merged == 0)
        return;
    bool is_scattered = merging_of(store)->dirty > 2 * merged + JOURNAL_SHORT / 2;
    journal->shared->limit = is_scattered ? merge_long_limit(store) : JOURNAL_SHORT;
}

static status_t retire(store_t *store, const meta_t *meta, bool again)
{
    TRY(tree_sync(&store->tree, again));
    fault_step("merge: synced");
    store->journal.shared->settings = meta->settings;
    private_index_free(&store->merge_index);
    return journal_retire(&store->journal, meta_generation(meta));
}

status_t merge_finish(store_t *store, tree_write_t *write, generation_t next)
{
    meta_t *meta = &write->meta;
    meta->previous_epoch = meta->epoch;
    meta->generation = next.number;
    meta->epoch = next.epoch;
    meta->journal_words[0] = next.start;
    merging_of(store)->is_finishing = true;
    fault_step("merge: finishing");
    TRY(tree_commit(write));
    TRY(retire(store, meta, false));
    merging_of(store)->is_finishing = false;
    return ST_OK;
}

status_t merge_resume(store_t *store)
{
    if (!merging_of(store)->is_finishing)
        return ST_OK;
    meta_t meta;
    TRY(tree_latest_meta(&store->tree, &meta));
    if (meta.generation != store->journal.shared->unmerged)
        TRY(retire(store, &meta, true));
    merging_of(store)->is_finishing = false;
    return ST_OK;
}

static status_t resume_or_unlock(store_t *store)
{
    status_t status = merge_resume(store);
    if (status != ST_OK)
        merge_unlock(store);
    return status;
}

status_t merge_lock(store_t *store, patience_t patience)
{
    status_t status = mutex_lock(&merging_of(store)->mutex, &store->presence, patience);
    return status == ST_OK ? resume_or_unlock(store)
                           : obstacle_error(store, OBSTACLE_MERGE, status);
}

void merge_unlock(store_t *store)
{
    mutex_unlock(&merging_of(store)->mutex);
}

/* Its progress is not durable, and need not be: after a crash the merge starts over. */
static status_t merge_slice_of_sealed(store_t *store)
{
    merging_t *merging = merging_of(store);
    uint64_t sealed = store->journal.shared->unmerged;
    if (position_generation(merging->done) != sealed) {
        merging->permille = 0;
        merging->dirty = merging->keys = 0;
        merging->done = position_make(sealed, 0);
    }
    AUTO_WRITE tree_write_t write = {0};
    walk_t walk = {.store = store, .write = &write, .done = position_offset(merging->done)};
    bool is_last = false;
    TRY(begin_walk(&walk, sealed));
    TRY(merge_slice(&walk, &is_last));
    if (is_last) {
        choose_limit(store, &walk);
        TRY(merge_finish(store, &write, journal_generation(&store->journal, sealed + 1)));
    } else {
        merging->keys += walk.keys;
        merging->permille = (uint32_t)(merging->keys * 1000ULL / (walk.index.head->keys + 1));
        merging->done = position_make(sealed, walk.done);
    }
    merging->slices++;
    return ST_OK;
}

static status_t merge_rest_of_sealed(store_t *store)
{
    while (journal_has_sealed(&store->journal))
        TRY(merge_slice_of_sealed(store));
    return ST_OK;
}

status_t merge_sealed(store_t *store, patience_t patience)
{
    TRY(merge_lock(store, patience));
    AUTO(merge_unlock) store_t *locked = store;
    return merge_rest_of_sealed(locked);
}

status_t merge_everything(store_t *store, tree_write_t *write)
{
    TRY(merge_rest_of_sealed(store));
    walk_t walk = {.store = store, .write = write};
    merging_of(store)->dirty = 0;
    TRY(begin_walk(&walk, store->journal.shared->unmerged));
    for (bool is_last = false; !is_last;)
        TRY(merge_slice(&walk, &is_last));
    choose_limit(store, &walk);
    return ST_OK;
}

/* Where writers begin to wait: at half of the room, and later as the merge advances. */
static position_t urgent_from(const store_t *store, position_t state)
{
    const merging_t *merging = merging_of(store);
    uint64_t current = position_generation(state);
    position_t start = journal_start_of(&store->journal, current);
    size_t end = journal_room_end(&store->journal, state);
    size_t room = end > position_offset(start) ? end - position_offset(start) : 0;
    size_t permille = position_generation(merging->done) + 1 == current ? merging->permille : 0;
    return start + room / 2 + room / 2500 * permille;
}

static void plan_next_slice(store_t *store)
{
    position_t state = position_state(journal_position(&store->journal));
    size_t end = journal_room_end(&store->journal, state);
    size_t left = end > position_offset(state) ? end - position_offset(state) : 0;
    position_t due = state + left / SLICES_IN_ROOM;
    position_t urgent = urgent_from(store, state);
    store->journal.shared->slice_due = due < urgent ? due : urgent;
}

/* A failure is reported by the commit that finds no room, and until then costs nothing. */
static void do_slice_and_unlock(store_t *store)
{
    if (merge_resume(store) == ST_OK && journal_has_sealed(&store->journal))
        merge_slice_of_sealed(store);
    if (journal_has_sealed(&store->journal))
        plan_next_slice(store);
    merge_unlock(store);
}

/* Whose slice it is does not matter, so a waiter cannot starve. */
static status_t wait_for_a_slice(store_t *store, patience_t patience)
{
    merging_t *merging = merging_of(store);
    for (uint32_t slices = merging->slices; merging->slices == slices;) {
        int64_t soon = clock_monotonic() + 10 * MILLISECOND;
        patience_t briefly = {soon < patience.deadline ? soon : patience.deadline,
                              patience.interrupt};
        status_t status = mutex_lock(&merging->mutex, &store->presence, briefly);
        if (status == ST_OK && merging->slices == slices)
            do_slice_and_unlock(store);
        else if (status == ST_OK)
            merge_unlock(store);
        if (status == ST_OK)
            break;
        if (status != ST_TIMEOUT || soon >= patience.deadline)
            return obstacle_error(store, OBSTACLE_MERGE, status);
    }
    return ST_OK;
}

/* A new process then has little to index, and the sync before a merge little to write. */
static void index_and_write_back(store_t *store, position_t state)
{
    view_source_t source = store_view_source(store);
    position_t start = journal_start_of(&store->journal, position_generation(state));
    if (start >= state)
        return;
    view_share_index(&source, start, state, &NO_PATIENCE);
    off_t end = (off_t)(position_offset(state) / JOURNAL_STRIDE * JOURNAL_STRIDE);
    off_t len = 2 * (off_t)INDEX_LAG;
    if (state - start > (position_t)len && store->journal.shared->limit > JOURNAL_SHORT)
        sync_file_range(store->journal.map.fd, end - len, len, SYNC_FILE_RANGE_WRITE);
}

/* Of the writers who find a chore due, only the one who puts it off to `next` does it. */
static bool take_chore(_Atomic position_t *due, position_t state, position_t next)
{
    position_t seen = atomic_load_explicit(due, memory_order_relaxed);
    return state >= seen && atomic_compare_exchange_strong(due, &seen, next);
}

status_t merge_keep_up(store_t *store, patience_t patience)
{
    journal_shared_t *shared = store->journal.shared;
    position_t state = position_state(journal_position(&store->journal));
    if (take_chore(&shared->index_due, state, state + INDEX_LAG))
        index_and_write_back(store, state);
    if (shared->unmerged >= position_generation(state) || state < shared->slice_due)
        return ST_OK;
    position_t urgent = urgent_from(store, state);
    if (state >= urgent)
        return wait_for_a_slice(store, patience);
    if (take_chore(&shared->slice_due, state, urgent) &&
        mutex_lock(&shared->merging.mutex, &store->presence, NO_PATIENCE) == ST_OK)
        do_slice_and_unlock(store);
    return ST_OK;
}
