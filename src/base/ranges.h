/* Ranges of keys, and sets of them. */
#pragma once

#include <assert.h>

#include "base/buf.h"
#include "base/omap.h"

/* The keys from `from` up to, but without, `to`. */
typedef struct {
    bytes_t from, to;
} range_t;

static inline bool range_is_empty(range_t range)
{
    return bytes_compare(range.from, range.to) >= 0;
}

/* The range of `key` alone. Its end is kept in `end`, which must not hold `key`. */
static inline status_t range_of_key(bytes_t key, buf_t *end, range_t *range)
{
    buf_clear(end);
    buf_add(end, key);
    buf_add_byte(end, 0);
    *range = (range_t){key, buf_bytes(end)};
    return buf_status(end);
}

static inline bool range_is_one_key(range_t range)
{
    return range.to.len == range.from.len + 1 && range.to.ptr[range.from.len] == 0 &&
           bytes_starts_with(range.to, range.from);
}

/* The range of the keys that begin with `prefix`, whose last byte is below 255. Uses `end` too. */
static inline status_t range_of_prefix(bytes_t prefix, buf_t *end, range_t *range)
{
    assert(prefix.len > 0);
    TRY(buf_set(end, prefix));
    end->ptr[prefix.len - 1] = prefix.ptr[prefix.len - 1] + 1;
    *range = (range_t){prefix, buf_bytes(end)};
    return ST_OK;
}

/* A union of ranges, as a map from each start to its end. No two touch. Zeroed, it is empty. */
typedef struct {
    omap_t map;
} ranges_t;

/* `range` may point into the set. A failure changes nothing. */
status_t ranges_add(ranges_t *ranges, range_t range);
bool ranges_overlap(const ranges_t *ranges, range_t range);

/*
 * The first range that a scan meets: forward, the first that ends after `bound`; backward, the last
 * that starts before it. omap_next() and omap_previous() go on from there.
 */
omap_cursor_t ranges_seek(const ranges_t *ranges, bytes_t bound, bool backward);

static inline range_t ranges_at(omap_cursor_t cursor)
{
    return (range_t){omap_key(cursor), omap_value(cursor)};
}
