#include "engine_file/reader.h"

#include "engine_file/internal.h"
#include "engine_file/read/window.h"

struct reader {
    region_t *region;
    MDB_txn *txn; /* reset between calls, unless frozen */
    size_t txn_id;
    uint64_t generation; /* of that LMDB snapshot */
    unsigned half;
    mirror_t *frozen; /* its own, if it is frozen */
    cursor_t cursor;
    window_t window;
};

static const overlay_t empty_overlay;

status_t reader_open(region_t *region, reader_t **reader)
{
    *reader = calloc(1, sizeof **reader);
    if (!*reader)
        return error_no_memory();
    (*reader)->region = region;
    return ST_OK;
}

void reader_close(reader_t *reader)
{
    if (reader->frozen)
        overlay_clear(&reader->frozen->overlay, 0);
    free(reader->frozen);
    cursor_close(&reader->cursor);
    if (reader->txn)
        mdb_txn_abort(reader->txn);
    buf_free(&reader->window.bytes);
    free(reader);
}

static void end_snapshot(reader_t *reader)
{
    mdb_txn_reset(reader->txn);
}
DEFINE_AUTO(reader_t, end_snapshot)

static status_t begin_snapshot(reader_t *reader)
{
    tree_t *tree = &reader->region->tree;
    TRY(tree_begin_read(tree, &reader->txn));
    if (mdb_txn_id(reader->txn) == reader->txn_id)
        return ST_OK;
    meta_t meta;
    status_t status = tree_read_meta(tree, reader->txn, &meta);
    if (status != ST_OK) {
        end_snapshot(reader);
        return status;
    }
    reader->txn_id = mdb_txn_id(reader->txn);
    reader->generation = meta.generation;
    reader->half = meta.half;
    return ST_OK;
}

/*
 * Begins an LMDB snapshot, and finds the state that it is part of. The position is read second: it
 * is then no older than any of the journal that the snapshot has merged.
 */
static status_t begin_state(reader_t *reader, position_t *state)
{
    region_t *region = reader->region;
    for (position_t last = POSITION_NONE;;) {
        TRY(begin_snapshot(reader));
        position_t position = journal_position(&region->journal);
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
            TRY(region_lock(region, true));
            region_unlock(region);
        } else if (position == last) {
            return error_set(ST_DAMAGED, "%s was overwritten while in use", region_path(region));
        }
        last = position;
    }
}

static status_t fill_from(reader_t *reader, const span_t *span, mirror_t *mirror, position_t state)
{
    if (position_offset(state) == JOURNAL_START)
        return window_fill(&reader->window, span, state, &empty_overlay, &reader->cursor);
    TRY(mirror_acquire(mirror, &reader->region->journal, state, &reader->cursor));
    AUTO(mirror_release) mirror_t *acquired = mirror;
    return window_fill(&reader->window, span, acquired->position, &acquired->overlay,
                       &reader->cursor);
}

static status_t try_fill(reader_t *reader, const span_t *span)
{
    region_t *region = reader->region;
    position_t state = POSITION_NONE;
    TRY(begin_state(reader, &state));
    AUTO(end_snapshot) reader_t *reading = reader;
    TRY(cursor_bind(&reading->cursor, &region->tree, reader->txn, reader->half));
    return fill_from(reader, span, &region->mirror, state);
}

static status_t fill(reader_t *reader, const span_t *span)
{
    if (reader->frozen)
        return window_fill(&reader->window, span, reader->frozen->position,
                           &reader->frozen->overlay, &reader->cursor);
    status_t status = ST_RESTART;
    while (status == ST_RESTART)
        status = try_fill(reader, span);
    return status;
}

status_t reader_seek(reader_t *reader, const span_t *span, entry_t *entry)
{
    position_t now =
        reader->frozen ? reader->frozen->position : journal_position(&reader->region->journal);
    if (reader->window.position == now && window_find(&reader->window, span, entry))
        return ST_OK;
    TRY(fill(reader, span));
    if (!window_find(&reader->window, span, entry))
        return error_set(ST_DAMAGED, "%s is damaged: its keys are out of order",
                         region_path(reader->region));
    return ST_OK;
}

position_t reader_position(const reader_t *reader)
{
    return reader->window.position;
}

status_t reader_now(reader_t *reader, position_t *now)
{
    *now = reader->frozen ? reader->frozen->position : journal_position(&reader->region->journal);
    if (*now & POSITION_FLAGS) {
        TRY(begin_state(reader, now));
        end_snapshot(reader);
    }
    return ST_OK;
}

static bool keeps_out(void *ranges, const op_t *op, uint32_t origin)
{
    (void)origin;
    STACK_BUF(end, STORE_KEY_MAX + 1);
    range_t range;
    return op_range(op, &end, &range) == ST_OK && !ranges_overlap(ranges, range);
}

bool reader_is_untouched(reader_t *reader, position_t since, position_t until,
                         const ranges_t *ranges)
{
    return journal_replay(&reader->region->journal, since, until, keeps_out, (void *)ranges);
}

static status_t copy_journal(reader_t *reader, mirror_t *mirror, position_t state)
{
    region_t *region = reader->region;
    *mirror = MIRROR_INITIALIZER;
    reader->cursor.checks_searches = true; /* a snapshot is for making copies */
    TRY(cursor_bind(&reader->cursor, &region->tree, reader->txn, reader->half));
    TRY(mirror_acquire(mirror, &region->journal, state, &reader->cursor));
    mirror_release(mirror);
    return ST_OK;
}

status_t reader_freeze(reader_t *reader)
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

scan_t reader_scan_frozen(reader_t *reader, bytes_t bound)
{
    return scan_start(&reader->frozen->overlay, &reader->cursor, bound, false);
}

status_t reader_copy(reader_t *reader, const char *path)
{
    struct stat original;
    TRY(region_stat(reader->region, &original));
    TRY(region_check_pages(reader->region));
    scan_t scan = reader_scan_frozen(reader, NODE_KEYS.from);
    return file_create(path, region_settings(reader->region), original.st_mode & 0666, &scan);
}
