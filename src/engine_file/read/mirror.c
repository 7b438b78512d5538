#include "engine_file/read/mirror.h"

enum { MEMORY_KEPT = 2 * JOURNAL_FULL };

/*
 * Hides everything up to the file's next key, which changes nothing that can be seen. But the
 * ranges of neighbours then join, so a scan passes a million removed keys in one step.
 */
static status_t widen(overlay_t *overlay, const op_t *op, cursor_t *file)
{
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t range;
    TRY(op_range(op, &end, &range));
    TRY(cursor_seek(file, range.to, false));
    range.to = file->key.len > 0 ? file->key : NODE_KEYS.to;
    return ranges_add(&overlay->hidden, range);
}

static status_t apply(overlay_t *overlay, const journal_t *journal, bytes_t records, cursor_t *file)
{
    bytes_t ops = {0};
    uint32_t origin = 0;
    while (ops.len == 0 && journal_take(&records, &ops, &origin)) {
        op_t op;
        while (ops_take(&ops, &op)) {
            if (op.kind == OP_KILL || op.kind == OP_ZKILL)
                TRY(widen(overlay, &op, file));
            TRY(overlay_apply(overlay, &op));
        }
    }
    if (ops.len > 0 || records.len > 0)
        return error_set(ST_DAMAGED, "%s is damaged: a record is malformed", journal->path.text);
    return ST_OK;
}

static void clear(mirror_t *mirror, size_t kept)
{
    overlay_clear(&mirror->overlay, kept);
    mirror->position = POSITION_NONE;
}

static bool is_at(const mirror_t *mirror, position_t state)
{
    return same_generation(mirror->position, state) && mirror->position >= state;
}

static status_t catch_up(mirror_t *mirror, journal_t *journal, position_t state, cursor_t *file)
{
    if (is_at(mirror, state))
        return ST_OK;
    if (!journal_still_in(journal, state))
        return ST_RESTART;
    if (!same_generation(mirror->position, state))
        clear(mirror, MEMORY_KEPT);
    size_t from = mirror->position ? position_offset(mirror->position) : JOURNAL_START;
    bytes_t records;
    TRY(journal_records(journal, from, position_offset(state), &records));
    if (records.len > JOURNAL_STRIDE)
        map_for_reading(records);
    status_t status = apply(&mirror->overlay, journal, records, file);
    if (!journal_still_in(journal, state))
        status = ST_RESTART;
    if (status == ST_OK)
        mirror->position = state;
    else
        clear(mirror, MEMORY_KEPT);
    return status;
}

status_t mirror_acquire(mirror_t *mirror, journal_t *journal, position_t state, cursor_t *file)
{
    for (;;) {
        pthread_rwlock_rdlock(&mirror->lock);
        if (is_at(mirror, state))
            return ST_OK;
        pthread_rwlock_unlock(&mirror->lock);

        pthread_rwlock_wrlock(&mirror->lock);
        status_t status = catch_up(mirror, journal, state, file);
        pthread_rwlock_unlock(&mirror->lock);
        TRY(status);
    }
}

void mirror_release(mirror_t *mirror)
{
    pthread_rwlock_unlock(&mirror->lock);
}

bool mirror_trim(mirror_t *mirror, size_t size)
{
    if (pthread_rwlock_trywrlock(&mirror->lock) != 0)
        return false;
    if (position_offset(mirror->position) > size || arena_size(&mirror->overlay.arena) > size)
        clear(mirror, 0);
    pthread_rwlock_unlock(&mirror->lock);
    return true;
}
