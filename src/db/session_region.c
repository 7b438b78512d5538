#include "db/session_region.h"

#include "text/key.h"

enum { OVERLAY_KEPT = 64 << 10 };

status_t session_region_open(region_t *region, session_region_t **used)
{
    AUTO_FREE session_region_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    TRY(reader_open(region, &made->reader));
    made->region = region_retain(region);
    *used = TAKE(made);
    return ST_OK;
}

void session_region_close(session_region_t *used)
{
    session_region_reset(used);
    overlay_clear(&used->overlay, 0);
    buf_free(&used->ops);
    reader_close(used->reader);
    region_close(used->region);
    free(used);
}

static void drop_overlay(session_region_t *used)
{
    overlay_clear(&used->overlay, OVERLAY_KEPT);
    used->applied = 0;
}

void session_region_undo(session_region_t *used, size_t len)
{
    used->ops.len = len;
    if (used->applied > len)
        drop_overlay(used);
}

void session_region_release_hold(session_region_t *used)
{
    if (used->hold != NO_HOLD)
        hold_release(used->region, used->hold);
    used->hold = NO_HOLD;
}

void session_region_reset(session_region_t *used)
{
    drop_overlay(used);
    buf_recycle(&used->ops);
    reader_forget_answers(used->reader);
    session_region_release_hold(used);
}

static status_t update_overlay(session_region_t *used)
{
    bytes_t rest = bytes_after(buf_bytes(&used->ops), used->applied);
    op_t op;
    while (ops_take(&rest, &op)) {
        status_t status = overlay_apply(&used->overlay, &op);
        if (status != ST_OK) {
            drop_overlay(used);
            return status;
        }
    }
    used->applied = used->ops.len;
    return ST_OK;
}

/* Cuts the span off where the answer would be `own` anyway, so that it depends on nothing there. */
static status_t stop_before(span_t *span, bytes_t own, buf_t *end)
{
    range_t answer;
    if (span->ask == ASK_CHILD)
        TRY(range_of_prefix(key_child_toward(bytes_head(own, span->parent_len), own), end,
                            &answer));
    else
        TRY(range_of_key(own, end, &answer));
    if (span->backward)
        span->range.from = answer.to;
    else
        span->range.to = answer.from;
    return ST_OK;
}

/* The first stretch of `span` that the transaction has not hidden. It may be empty. */
static range_t first_stretch(const ranges_t *hidden, const span_t *span, bool *is_last)
{
    range_t stretch = span->range;
    omap_cursor_t next = ranges_seek(hidden, span_start(span), span->backward);
    if (span->backward) {
        if (next.leaf && bytes_compare(ranges_at(next).to, stretch.to) >= 0) {
            stretch.to = ranges_at(next).from;
            omap_previous(&next);
        }
        *is_last = !next.leaf || bytes_compare(ranges_at(next).to, stretch.from) <= 0;
        stretch.from = *is_last ? stretch.from : ranges_at(next).to;
    } else {
        if (next.leaf && bytes_compare(ranges_at(next).from, stretch.from) <= 0) {
            stretch.from = ranges_at(next).to;
            omap_next(&next);
        }
        *is_last = !next.leaf || bytes_compare(ranges_at(next).from, stretch.to) >= 0;
        stretch.to = *is_last ? stretch.to : ranges_at(next).from;
    }
    return stretch;
}

static status_t seek_region(session_region_t *used, const span_t *span, entry_t *entry)
{
    for (;;) {
        bool is_last = false;
        span_t stretch = *span;
        stretch.range = first_stretch(&used->overlay.hidden, span, &is_last);
        entry->key.len = 0;
        if (range_is_empty(stretch.range))
            return ST_OK;
        TRY(reader_seek_and_note(used->reader, &stretch, entry));
        used->reader->may_reuse = true;
        if (entry->key.len > 0 || is_last)
            return ST_OK;
        /* It must stay empty for the transaction to commit, so no later seek need look again. */
        TRY(ranges_add(&used->overlay.hidden, stretch.range));
    }
}

status_t session_region_seek(session_region_t *used, const span_t *span, entry_t *entry)
{
    TRY(update_overlay(used));
    omap_cursor_t own = span_seek_map(span, &used->overlay.sets);
    if (!own.leaf)
        return seek_region(used, span, entry);
    if (span->ask != ASK_ANY) {
        STACK_BUF(end, ENGINE_KEY_MAX + 1);
        span_t before = *span;
        TRY(stop_before(&before, omap_key(own), &end));
        TRY(seek_region(used, &before, entry));
        if (entry->key.len > 0)
            return ST_OK;
    }
    *entry = overlay_entry(own);
    return ST_OK;
}
