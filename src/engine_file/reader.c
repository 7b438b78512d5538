#include "engine_file/reader.h"

static const overlay_t empty_overlay;

status_t store_reader_open(region_t *region, reader_t **reader)
{
    store_reader_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    made->store = store_of(region);
    *reader = &made->common;
    return ST_OK;
}

void store_reader_close(reader_t *common)
{
    store_reader_t *reader = store_reader_of(common);
    if (reader->frozen)
        overlay_clear(&reader->frozen->overlay, 0);
    free(reader->frozen);
    cursor_close(&reader->cursor);
    tree_free_read(&reader->read);
    buf_free(&reader->window.bytes);
    free(reader);
}

static void end_snapshot(store_reader_t *reader)
{
    tree_end_read(&reader->read);
}
DEFINE_AUTO(store_reader_t, end_snapshot)

static status_t begin_snapshot(store_reader_t *reader)
{
    tree_t *tree = &reader->store->tree;
    TRY(tree_begin_read(tree, &reader->read));
    if (mdb_txn_id(reader->read.txn) == reader->txn_id)
        return ST_OK;
    meta_t meta;
    status_t status = tree_read_meta(tree, reader->read.txn, &meta);
    if (status != ST_OK) {
        end_snapshot(reader);
        return status;
    }
    reader->txn_id = mdb_txn_id(reader->read.txn);
    reader->generation = meta.generation;
    return ST_OK;
}

/*
 * Begins an LMDB snapshot, and finds the state that it is part of. The position is read second: it
 * is then no older than any of the journal that the snapshot has merged.
 */
static status_t begin_state(store_reader_t *reader, position_t *state)
{
    store_t *store = reader->store;
    for (position_t last = POSITION_NONE;;) {
        TRY(begin_snapshot(reader));
        position_t position = journal_position(&store->journal);
        position_t start = position_make(reader->generation, JOURNAL_START);
        if (same_generation(position, start) && !(position & POSITION_PREPARED)) {
            *state = position_state(position);
            return ST_OK;
        }
        if ((position & POSITION_TURNING) &&
            same_generation(position, position_make(reader->generation - 1, 0))) {
            *state = start;
            return ST_OK;
        }
        end_snapshot(reader);
        if (position & POSITION_PREPARED) {
            TRY(store_lock(store, true));
            store_unlock(store);
        } else if (position == last) {
            return error_set(ST_DAMAGED, "%s was overwritten while in use", store_path(store));
        }
        last = position;
    }
}

static status_t fill_from(store_reader_t *reader, const span_t *span, mirror_t *mirror,
                          position_t state)
{
    if (position_offset(state) == JOURNAL_START)
        return window_fill(&reader->window, span, state, &empty_overlay, &reader->cursor);
    TRY(mirror_acquire(mirror, &reader->store->journal, state, &reader->cursor));
    AUTO(mirror_release) mirror_t *acquired = mirror;
    return window_fill(&reader->window, span, acquired->position, &acquired->overlay,
                       &reader->cursor);
}

static status_t try_fill(store_reader_t *reader, const span_t *span)
{
    store_t *store = reader->store;
    position_t state = POSITION_NONE;
    TRY(begin_state(reader, &state));
    AUTO(end_snapshot) store_reader_t *reading = reader;
    TRY(cursor_bind(&reading->cursor, &store->tree, reader->read.txn));
    return fill_from(reader, span, &store->mirror, state);
}

static status_t fill(store_reader_t *reader, const span_t *span)
{
    if (reader->frozen)
        return window_fill(&reader->window, span, reader->frozen->position,
                           &reader->frozen->overlay, &reader->cursor);
    status_t status = ST_RESTART;
    while (status == ST_RESTART)
        status = try_fill(reader, span);
    return status;
}

status_t store_reader_seek(reader_t *common, const span_t *span, entry_t *entry)
{
    store_reader_t *reader = store_reader_of(common);
    position_t now =
        reader->frozen ? reader->frozen->position : journal_position(&reader->store->journal);
    if (reader->window.position == now && window_find(&reader->window, span, entry))
        return ST_OK;
    TRY(fill(reader, span));
    common->version = reader->window.position;
    if (!window_find(&reader->window, span, entry))
        return error_set(ST_DAMAGED, "%s is damaged: its keys are out of order",
                         store_path(reader->store));
    return ST_OK;
}

status_t store_reader_now(store_reader_t *reader, position_t *now)
{
    *now = reader->frozen ? reader->frozen->position : journal_position(&reader->store->journal);
    if (*now & POSITION_FLAGS) {
        TRY(begin_state(reader, now));
        end_snapshot(reader);
    }
    return ST_OK;
}

static status_t copy_journal(store_reader_t *reader, mirror_t *mirror, position_t state)
{
    store_t *store = reader->store;
    *mirror = MIRROR_INITIALIZER;
    TRY(cursor_bind(&reader->cursor, &store->tree, reader->read.txn));
    TRY(mirror_acquire(mirror, &store->journal, state, &reader->cursor));
    mirror_release(mirror);
    return ST_OK;
}

status_t store_reader_freeze(store_reader_t *reader)
{
    if (reader->frozen)
        return ST_OK;
    AUTO_FREE mirror_t *mirror = malloc(sizeof *mirror);
    if (!mirror)
        return error_no_memory();
    position_t state = POSITION_NONE;
    TRY(begin_state(reader, &state));
    status_t status = copy_journal(reader, mirror, state);
    if (status == ST_OK) {
        reader->frozen = TAKE(mirror);
    } else {
        overlay_clear(&mirror->overlay, 0);
        end_snapshot(reader);
    }
    return status;
}

scan_t store_reader_scan_frozen(store_reader_t *reader, bytes_t bound)
{
    return scan_start(&reader->frozen->overlay, &reader->cursor, bound, false);
}
