#include "engine/ops.h"

static unsigned stored_kind(const op_t *op)
{
    bool has_ctime = op->kind == OP_SET && op->value.ctime != stamp_mtime(op->value.stamp);
    return has_ctime ? OP_SET_WITH_CTIME : op->kind;
}

size_t op_size(const op_t *op)
{
    if (!op_has_value(op->kind))
        return OP_SHORT_HEADER + op->key.len;
    return OP_LONG_HEADER + op->key.len + op_times_size(stored_kind(op)) + op->value.bytes.len;
}

void ops_add(buf_t *ops, const op_t *op)
{
    uint16_t key_len = (uint16_t)op->key.len;
    uint32_t value_len = (uint32_t)op->value.bytes.len;
    if (!buf_reserve(ops, op_size(op)))
        return;
    uint8_t *out = ops->ptr + ops->len;
    *out++ = (uint8_t)stored_kind(op);
    out = bytes_copy(out, bytes_of(&key_len, sizeof key_len));
    if (op_has_value(op->kind))
        out = bytes_copy(out, bytes_of(&value_len, sizeof value_len));
    out = bytes_copy(out, op->key);
    if (op_has_value(op->kind)) {
        out = bytes_copy(out, bytes_of(&op->value.stamp, sizeof(stamp_t)));
        if (stored_kind(op) == OP_SET_WITH_CTIME)
            out = bytes_copy(out, bytes_of(&op->value.ctime, sizeof op->value.ctime));
        out = bytes_copy(out, op->value.bytes);
    }
    ops->len = (size_t)(out - ops->ptr);
}
