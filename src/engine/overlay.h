/*
 * The net effect of some updates, to be read over the state that they were made to: such as a
 * transaction over its region. A zeroed overlay_t changes nothing.
 */
#pragma once

#include "engine/ops.h"

typedef struct {
    omap_t sets;     /* stamp, ctime and value; these show whatever lies below */
    ranges_t hidden; /* where what lies below does not show */
    arena_t arena;   /* of `sets`: it grows with the updates, as their log does */
} overlay_t;

/* `op` must come from ops_take(). After a failure the overlay is fit only to be cleared. */
status_t overlay_apply(overlay_t *overlay, const op_t *op);
/* Keeps up to `kept` bytes of memory for the next use. */
void overlay_clear(overlay_t *overlay, size_t kept);

static inline entry_t overlay_entry(omap_cursor_t set)
{
    int64_t times[2];
    bytes_t packed = omap_value(set);
    memcpy(times, packed.ptr, sizeof times);
    return (entry_t){omap_key(set), {bytes_after(packed, sizeof times), times[0], times[1]}};
}
