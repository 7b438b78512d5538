#include "engine_file/read/view.h"

enum { SHARING_BATCH = 8 << 10 };

position_t view_share_index(const view_source_t *source, position_t start, position_t end,
                            const patience_t *patience)
{
    position_t indexed = index_file_end(source->index, start);
    if (indexed >= end || !source->presence)
        return indexed;
    mutex_t *mutex = &source->index->shared->mutex;
    bool is_locked = patience ? mutex_lock(mutex, source->presence, *patience) == ST_OK
                              : mutex_try(mutex, source->presence);
    if (is_locked) {
        /* A private index makes up for a failure, and reports it if it lies in the records. */
        index_file_extend(source->index, source->journal, start, end);
        mutex_unlock(mutex);
    }
    return index_file_end(source->index, start);
}

/* Goes on with the private index while it reaches the shared one, and has not grown far past it. */
static status_t add_tail(view_t *view, position_t indexed, position_t end)
{
    private_index_t *tail = &view->tails[position_generation(end) % 2];
    if (tail->start == POSITION_NONE || tail->start > indexed || tail->head.end < indexed ||
        indexed - tail->start >= SHARING_BATCH)
        private_index_restart(tail, indexed);
    bytes_t records;
    TRY(journal_bytes(view->journal, &records));
    return private_index_get(tail, records, end, view->journal->path.text,
                             &view->layers[view->count++]);
}

/* Readers who meet at the shared index keep away for a while, and then extend it in batches. */
static position_t share_index(view_t *view, const view_source_t *source, position_t start,
                              position_t end)
{
    position_t indexed = index_file_end(source->index, start);
    if (indexed >= end || (view->state < view->share_from && end - indexed < SHARING_BATCH))
        return indexed;
    indexed = view_share_index(source, start, end, NULL);
    if (indexed < end)
        view->share_from = view->state + 4 * (position_t)INDEX_LAG;
    return indexed;
}

/* The shared index gets only what is `published`, but a state may include a prepare that is not. */
static status_t add_generation(view_t *view, const view_source_t *source, uint64_t number,
                               position_t published)
{
    position_t start = journal_start_of(source->journal, number);
    position_t end = journal_end_of(source->journal, number, view->state);
    if (start >= end)
        return ST_OK;
    position_t indexed = share_index(view, source, start, end < published ? end : published);
    if (indexed < end)
        TRY(add_tail(view, indexed, end));
    else if (view->tails[number % 2].memory.cap > INDEX_LAG)
        private_index_free(&view->tails[number % 2]);
    if (indexed == start)
        return ST_OK;
    return index_file_get(source->index, source->journal, indexed < end ? indexed : end,
                          &view->layers[view->count++]);
}

static void begin(view_t *view, journal_t *journal, uint64_t unmerged, position_t state)
{
    view->state = state;
    view->count = 0;
    view->journal = journal;
    view->since = journal_start_of(journal, unmerged);
}

status_t view_show(view_t *view, const view_source_t *source, uint64_t unmerged, position_t state)
{
    begin(view, source->journal, unmerged, state);
    position_t published = position_state(journal_position(source->journal));
    if (position_generation(published) < unmerged) { /* see POSITION_TURNING */
        view->since = state;
        return ST_OK;
    }
    if (position_generation(state) != unmerged)
        TRY(add_generation(view, source, unmerged + 1, published));
    return add_generation(view, source, unmerged, published);
}

status_t view_copy(view_t *view, journal_t *journal, uint64_t unmerged, position_t state)
{
    view_free(view);
    begin(view, journal, unmerged, state);
    if (position_generation(journal_position(journal)) < unmerged) {
        view->journal = NULL;
        return ST_OK;
    }
    bytes_t records;
    TRY(journal_bytes(journal, &records));
    for (uint64_t number = unmerged; number <= position_generation(state); number++) {
        size_t start = position_offset(journal_start_of(journal, number));
        size_t end = position_offset(journal_end_of(journal, number, state));
        if (start < end && end <= records.len)
            buf_add(&view->copy, bytes_of(records.ptr + start, end - start));
    }
    TRY(buf_status(&view->copy));
    if (!view_is_sound(view))
        return ST_RESTART;
    view->journal = NULL;
    return ST_OK;
}

status_t view_index_copy(view_t *view, const char *path)
{
    if (view->copy.len == 0)
        return ST_OK;
    private_index_restart(&view->tails[0], position_make(1, 0));
    return private_index_get(&view->tails[0], buf_bytes(&view->copy),
                             position_make(1, view->copy.len), path, &view->layers[view->count++]);
}

void view_free(view_t *view)
{
    private_index_free(&view->tails[0]);
    private_index_free(&view->tails[1]);
    buf_free(&view->copy);
    view->count = 0;
}
