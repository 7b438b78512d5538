/* The one question that every ordered source answers: which entry comes first in this range? */
#pragma once

#include "base/ranges.h"
#include "engine/value.h"

/* Every node's key lies in this range. An engine may keep records of its own below it. */
#define NODE_KEYS ((range_t){BYTES("\x02"), BYTES("\xff")})

enum { ENGINE_KEY_MAX = 1018 };

/* How much of the answer the caller will use, and so how much of it a transaction depends on. */
typedef enum {
    ASK_ANY,   /* only whether there is an entry */
    ASK_CHILD, /* its key, up to the end of the part that starts at `parent_len` */
    ASK_KEY,
    ASK_VALUE,
} ask_t;

typedef struct {
    range_t range;
    bool backward; /* the last entry instead */
    ask_t ask;
    size_t parent_len;
} span_t;

/* An empty key means that there is none. The value is there only if it was asked for. */
typedef struct {
    bytes_t key;
    value_t value;
} entry_t;

/* Where a search of the span starts: forward at this key, backward just before it. */
static inline bytes_t span_start(const span_t *span)
{
    return span->backward ? span->range.to : span->range.from;
}

/* Whether a key that lies past the start is still inside. */
static inline bool span_reaches(const span_t *span, bytes_t key)
{
    return span->backward ? bytes_compare(key, span->range.from) >= 0
                          : bytes_compare(key, span->range.to) < 0;
}

/* The first key of a map in the span, if the cursor has a leaf. */
static inline omap_cursor_t span_seek_map(const span_t *span, const omap_t *map)
{
    omap_cursor_t found =
        span->backward ? omap_before(map, span->range.to) : omap_from(map, span->range.from);
    return found.leaf && span_reaches(span, omap_key(found)) ? found : (omap_cursor_t){0};
}
