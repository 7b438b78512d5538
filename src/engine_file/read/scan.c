#include "engine_file/read/scan.h"

scan_t scan_start(const overlay_t *overlay, cursor_t *file, bytes_t bound, bool backward)
{
    return (scan_t){
        .overlay = overlay,
        .file = file,
        .bound = bound,
        .backward = backward,
        .set = backward ? omap_before(&overlay->sets, bound) : omap_from(&overlay->sets, bound),
    };
}

static void advance(omap_cursor_t *cursor, bool backward)
{
    if (backward)
        omap_previous(cursor);
    else
        omap_next(cursor);
}

static status_t skip_hidden(scan_t *scan)
{
    cursor_t *file = scan->file;
    while (scan->hidden.leaf && file->key.len > 0) {
        range_t range = ranges_at(scan->hidden);
        bool is_below = bytes_compare(file->key, range.from) < 0;
        bool is_above = bytes_compare(file->key, range.to) >= 0;
        if (scan->backward ? is_above : is_below)
            break;
        if (!is_below && !is_above)
            TRY(cursor_seek(file, scan->backward ? range.from : range.to, scan->backward));
        advance(&scan->hidden, scan->backward);
    }
    return ST_OK;
}

/* Brings the file's cursor to its next visible key. */
static status_t ready_file(scan_t *scan)
{
    if (scan->file_state == FILE_READY)
        return ST_OK;
    if (scan->file_state == FILE_TAKEN) {
        TRY(cursor_step(scan->file, scan->backward));
    } else {
        TRY(cursor_seek(scan->file, scan->bound, scan->backward));
        if (scan->bound_given && bytes_equal(scan->file->key, scan->bound))
            TRY(cursor_step(scan->file, false));
        scan->hidden = ranges_seek(&scan->overlay->hidden, scan->bound, scan->backward);
    }
    scan->file_state = FILE_READY;
    return skip_hidden(scan);
}

status_t scan_next(scan_t *scan, entry_t *entry)
{
    cursor_t *file = scan->file;
    /* A key that is asked for and was set lately needs no look at the file. */
    if (scan->file_state == FILE_UNPLACED && scan->set.leaf && !scan->backward &&
        bytes_equal(omap_key(scan->set), scan->bound)) {
        *entry = overlay_entry(scan->set);
        omap_next(&scan->set);
        scan->bound_given = true;
        return ST_OK;
    }
    TRY(ready_file(scan));

    int order = 1; /* below zero if the overlay's key comes first */
    if (scan->set.leaf) {
        order = file->key.len == 0 ? -1
                : scan->backward   ? bytes_compare(file->key, omap_key(scan->set))
                                   : bytes_compare(omap_key(scan->set), file->key);
    }
    if (order >= 0)
        scan->file_state = FILE_TAKEN;
    if (order <= 0) {
        *entry = overlay_entry(scan->set);
        advance(&scan->set, scan->backward);
        return ST_OK;
    }
    entry->key = file->key;
    return file->key.len > 0 ? cursor_value(file, &entry->value) : ST_OK;
}
