#include "engine/overlay.h"

status_t overlay_apply(overlay_t *overlay, const op_t *op)
{
    if (op->kind == OP_NOTE)
        return ST_OK;
    if (op->kind == OP_SET) {
        int64_t times[] = {op->value.stamp, op->value.ctime};
        STACK_BUF(packed, 1024);
        buf_add(&packed, bytes_of(times, sizeof times));
        buf_add(&packed, op->value.bytes);
        TRY(buf_status(&packed));
        overlay->sets.arena = &overlay->arena;
        return omap_put(&overlay->sets, op->key, buf_bytes(&packed));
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
