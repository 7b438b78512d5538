/* The "levels" of a scan are the view's layers, from the latest on, and below them the file. */
#include "engine_file/read/scan.h"

/* After this many removed keys in a row, a stretch is worth noting as a gap. */
enum { LONG_STRETCH = 16 };

static unsigned file_level(const scan_t *scan)
{
    return scan->source.view->count;
}

static bytes_t key_at(const scan_t *scan, unsigned level)
{
    return level == file_level(scan) ? scan->source.file->key : scan->cursors[level].op.key;
}

static status_t seek(scan_t *scan, unsigned level, bytes_t bound)
{
    if (level == file_level(scan))
        return cursor_seek(scan->source.file, bound, scan->backward);
    journal_cursor_seek(&scan->cursors[level], &scan->source.view->layers[level], INDEX_VALUES,
                        bound, scan->backward ? SEEK_BEFORE : SEEK_FROM);
    return ST_OK;
}

status_t scan_start(scan_t *scan, scan_source_t source, bytes_t bound, bool backward)
{
    scan->source = source;
    scan->backward = backward;
    scan->span = NULL;
    scan->gave_up = false;
    scan->on_key = 0;
    for (unsigned level = 0; level < file_level(scan); level++) {
        scan->kills[level] = (kills_t){0};
        TRY(seek(scan, level, bound));
    }
    return seek(scan, file_level(scan), bound);
}

static status_t leave_key(scan_t *scan)
{
    for (unsigned level = 0; level < file_level(scan); level++) {
        if (scan->on_key >> level & 1)
            journal_cursor_step(&scan->cursors[level], scan->backward);
    }
    bool moves_file = scan->on_key >> file_level(scan);
    scan->on_key = 0;
    return moves_file ? cursor_step(scan->source.file, scan->backward) : ST_OK;
}

/* Finds the next key, and the latest level that has it. */
static bytes_t find_key(scan_t *scan, unsigned *latest)
{
    *latest = file_level(scan);
    bytes_t first = scan->source.file->key;
    scan->on_key = first.len > 0 ? 1U << *latest : 0;
    for (unsigned level = *latest; level-- > 0;) {
        bytes_t key = scan->cursors[level].op.key;
        if (key.len == 0)
            continue;
        int order = first.len == 0   ? -1
                    : scan->backward ? bytes_compare(first, key)
                                     : bytes_compare(key, first);
        if (order > 0)
            continue;
        scan->on_key = (order == 0 ? scan->on_key : 0) | 1U << level;
        first = key;
        *latest = level;
    }
    return first;
}

/* Whether the key is there. If a KILL hides it, `*killer` is that KILL's level. */
static bool is_alive(scan_t *scan, bytes_t key, unsigned latest, unsigned *killer)
{
    view_t *view = scan->source.view;
    for (unsigned level = 0; level <= latest && level < view->count; level++) {
        journal_index_find_kills(&view->layers[level], key, &scan->kills[level]);
        if (scan->kills[level].latest > (level == latest ? scan->cursors[level].offset : 0)) {
            *killer = level;
            return false;
        }
    }
    *killer = view->count;
    return latest == view->count || scan->cursors[latest].op.kind == OP_SET;
}

/* Moves the levels from `first` on past a range, if they stand in it. */
static status_t pass_range(scan_t *scan, unsigned first, range_t range)
{
    for (unsigned level = first; level <= file_level(scan); level++) {
        bytes_t key = key_at(scan, level);
        if (key.len > 0 && bytes_compare(key, range.from) >= 0 && bytes_compare(key, range.to) < 0)
            TRY(seek(scan, level, scan->backward ? range.from : range.to));
    }
    return ST_OK;
}

/* Passes a removed key, and with it all that is known to be gone. */
static status_t pass_removed(scan_t *scan, bytes_t key, unsigned killer, unsigned *passed)
{
    range_t range;
    bool is_in_gap = gaps_find(scan->source.gaps, scan->source.view, key, &range);
    TRY(leave_key(scan));
    ++*passed;
    if (is_in_gap) {
        *passed += LONG_STRETCH;
        return pass_range(scan, 0, range);
    }
    if (killer == file_level(scan))
        return ST_OK;
    STACK_BUF(end, ENGINE_KEY_MAX);
    TRY(range_of_prefix(scan->kills[killer].widest, &end, &range));
    return pass_range(scan, killer + 1, range);
}

/* Notes that nothing lies between the first removed key and `key`, which is empty off the end. */
static void note_gap(const scan_t *scan, bytes_t first, bytes_t key)
{
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t gap = {first, key.len > 0 ? key : NODE_KEYS.to};
    if (scan->backward) {
        if (range_of_key(key, &end, &gap) != ST_OK)
            return;
        gap = (range_t){gap.to, first};
    }
    gaps_add(scan->source.gaps, gap);
}

/* From a removed key, goes on to the next that is there. */
static status_t pass_all_removed(scan_t *scan, bytes_t *key, unsigned *latest, unsigned killer)
{
    STACK_BUF(first, ENGINE_KEY_MAX);
    TRY(buf_set(&first, *key));
    unsigned passed = 0;
    do {
        if (!view_is_sound(scan->source.view))
            return ST_RESTART;
        scan->gave_up = scan->span && !span_reaches(scan->span, *key);
        if (scan->gave_up)
            break;
        TRY(pass_removed(scan, *key, killer, &passed));
        *key = find_key(scan, latest);
    } while (key->len > 0 && !is_alive(scan, *key, *latest, &killer));
    if (passed >= LONG_STRETCH)
        note_gap(scan, buf_bytes(&first), *key);
    if (scan->gave_up)
        key->len = 0;
    return ST_OK;
}

status_t scan_next(scan_t *scan, entry_t *entry)
{
    TRY(leave_key(scan));
    unsigned latest = 0;
    unsigned killer = 0;
    bytes_t key = find_key(scan, &latest);
    if (key.len > 0 && !is_alive(scan, key, latest, &killer))
        TRY(pass_all_removed(scan, &key, &latest, killer));
    entry->key = key;
    if (key.len == 0)
        return ST_OK;
    if (latest == file_level(scan))
        return cursor_value(scan->source.file, &entry->value);
    entry->value = scan->cursors[latest].op.value;
    return ST_OK;
}
