#include "engine/overlay.h"

status_t overlay_apply(overlay_t *overlay, const op_t *op)
{
    if (op->kind == OP_NOTE)
        return ST_OK;
    if (op->kind == OP_SET) {
        /* A record holds the value already packed, right after the key. */
        bytes_t packed = bytes_of(op->key.ptr + op->key.len, sizeof(stamp_t) + op->value.bytes.len);
        overlay->sets.arena = &overlay->arena;
        return omap_put(&overlay->sets, op->key, packed);
    }
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t range;
    TRY(op_range(op, &end, &range));
    omap_remove_range(&overlay->sets, range.from, range.to);
    return ranges_add(&overlay->hidden, range);
}

void overlay_clear(overlay_t *overlay, size_t kept)
{
    omap_clear(&overlay->sets);
    omap_clear(&overlay->hidden.map);
    arena_reset(&overlay->arena, kept);
}
