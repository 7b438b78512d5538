#include "engine_file/read/window.h"

enum { WINDOW_BYTES = 64 << 10, SMALL_VALUE = 2048, STREAK_TO_GROW = 2 };

static inline bytes_t key_at(const window_t *window, unsigned index)
{
    const window_entry_t *entry = &window->entries[index];
    return bytes_of(window->bytes.ptr + entry->at, entry->key_len);
}

static inline entry_t entry_at(const window_t *window, unsigned index)
{
    const window_entry_t *entry = &window->entries[index];
    bytes_t key = key_at(window, index);
    return (entry_t){key,
                     {bytes_of(key.ptr + key.len, entry->value_len), entry->stamp, entry->ctime}};
}

/* Whether a search from `start` passes over the entry. */
static inline bool is_passed(const window_t *window, unsigned index, bytes_t start)
{
    return (bytes_compare(key_at(window, index), start) < 0) != window->backward;
}

/* The first entry that is not passed over, or `count`. */
static unsigned search(const window_t *window, bytes_t start)
{
    unsigned low = 0;
    unsigned high = window->count;
    /* Most likely it is the entry of the last answer, or the one after. */
    unsigned guess = window->current;
    if (guess < high && is_passed(window, guess, start)) {
        low = ++guess;
        if (guess == high || !is_passed(window, guess, start))
            return guess;
    } else if (guess == 0 || is_passed(window, guess - 1, start)) {
        return guess;
    } else {
        high = guess;
    }
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (is_passed(window, middle, start))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static bool starts_before_run(const window_t *window, bytes_t start)
{
    int order = bytes_compare(start, bytes_of(window->bytes.ptr, window->bound_len));
    return window->backward ? order > 0 : order < 0;
}

bool window_find(window_t *window, const span_t *span, entry_t *entry)
{
    if (span->backward != window->backward)
        return false;
    unsigned index = search(window, span_start(span));
    if (index == 0 && starts_before_run(window, span_start(span)))
        return false;
    if (index == window->count) {
        entry->key.len = 0;
        return window->reaches_end;
    }
    window->used += index != window->current;
    window->current = index;

    if (!span_reaches(span, key_at(window, index))) {
        entry->key.len = 0;
        return true;
    }
    *entry = entry_at(window, index);
    return window->entries[index].has_value || span->ask != ASK_VALUE;
}

void window_plan(window_t *window, const span_t *span, position_t position)
{
    bytes_t start = span_start(span);
    bool continues = position == window->position && span->backward == window->backward &&
                     (window->count > 0 ? is_passed(window, window->count - 1, start)
                                        : !starts_before_run(window, start));
    window->streak = continues ? window->streak + 1 : 0;
    if (window->streak < STREAK_TO_GROW)
        window->size = 1;
    else if (window->count == 0)
        window->size = 2;
    else if (window->used * 2 <= window->count)
        window->size = (window->count + 3) / 4;
    else
        window->size = window->count * 2 < WINDOW_ENTRIES ? window->count * 2 : WINDOW_ENTRIES;
}

static void add(window_t *window, const entry_t *entry, bool with_value)
{
    window->entries[window->count++] = (window_entry_t){
        .at = (uint32_t)window->bytes.len,
        .value_len = (uint32_t)entry->value.bytes.len,
        .stamp = entry->value.stamp,
        .ctime = entry->value.ctime,
        .key_len = (uint16_t)entry->key.len,
        .has_value = with_value,
    };
    buf_add(&window->bytes, entry->key);
    if (with_value)
        buf_add(&window->bytes, entry->value.bytes);
}

static status_t copy_run(window_t *window, const span_t *span, scan_t *scan)
{
    while (window->count < window->size && window->bytes.len < WINDOW_BYTES) {
        entry_t entry;
        scan->span = window->count == 0 ? span : NULL;
        status_t status = scan_next(scan, &entry);
        if (status != ST_OK) /* damage further on is for whoever asks for it */
            return window->count == 0 ? status : ST_OK;
        if (entry.key.len == 0) {
            window->reaches_end = !scan->gave_up;
            break;
        }
        bool is_small = entry.value.bytes.len <= SMALL_VALUE;
        add(window, &entry, is_small || (window->count == 0 && span->ask == ASK_VALUE));
        if (!is_small)
            break;
    }
    return ST_OK;
}

static status_t restart(window_t *window, const span_t *span)
{
    window->position = POSITION_NONE;
    window->backward = span->backward;
    window->reaches_end = false;
    window->count = window->current = 0;
    window->used = 1;
    window->bound_len = span_start(span).len;
    buf_recycle(&window->bytes);
    return buf_set(&window->bytes, span_start(span));
}

status_t window_keep_one(window_t *window, const span_t *span, const entry_t *entry,
                         entry_t *answer)
{
    TRY(restart(window, span));
    answer->key.len = 0;
    if (entry->key.len == 0)
        return ST_OK;
    add(window, entry, entry->value.bytes.len <= SMALL_VALUE || span->ask == ASK_VALUE);
    TRY(buf_status(&window->bytes));
    *answer = entry_at(window, 0);
    return ST_OK;
}

status_t window_fill(window_t *window, const span_t *span, scan_source_t source, entry_t *answer)
{
    TRY(restart(window, span));
    scan_t scan;
    TRY(scan_start(&scan, source, span_start(span), span->backward));
    TRY(copy_run(window, span, &scan));
    TRY(buf_status(&window->bytes));
    answer->key.len = 0;
    if (!scan.gave_up && !window_find(window, span, answer))
        return tree_damaged(source.file->storage.tree, "its keys are out of order");
    window->position = source.view->state;
    return ST_OK;
}
