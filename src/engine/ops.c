#include "engine/ops.h"

#include <limits.h>

enum { SHORT_HEADER = 3, LONG_HEADER = 7, SET_WITH_CTIME = 5 };

static bool has_value(unsigned kind)
{
    return kind == OP_SET || kind == OP_NOTE || kind == SET_WITH_CTIME;
}

static unsigned stored_kind(const op_t *op)
{
    bool has_ctime = op->kind == OP_SET && op->value.ctime != stamp_mtime(op->value.stamp);
    return has_ctime ? SET_WITH_CTIME : op->kind;
}

static size_t times_size(unsigned kind)
{
    return sizeof(stamp_t) + (kind == SET_WITH_CTIME ? sizeof(int64_t) : 0);
}

static value_t value_at(const uint8_t *times, unsigned kind, size_t len)
{
    value_t value = {.bytes = bytes_of(times + times_size(kind), len)};
    memcpy(&value.stamp, times, sizeof value.stamp);
    value.ctime = stamp_mtime(value.stamp);
    if (kind == SET_WITH_CTIME)
        memcpy(&value.ctime, times + sizeof value.stamp, sizeof value.ctime);
    return value;
}

size_t op_size(const op_t *op)
{
    if (!has_value(op->kind))
        return SHORT_HEADER + op->key.len;
    return LONG_HEADER + op->key.len + times_size(stored_kind(op)) + op->value.bytes.len;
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
    if (has_value(op->kind))
        out = bytes_copy(out, bytes_of(&value_len, sizeof value_len));
    out = bytes_copy(out, op->key);
    if (has_value(op->kind)) {
        out = bytes_copy(out, bytes_of(&op->value.stamp, sizeof(stamp_t)));
        if (stored_kind(op) == SET_WITH_CTIME)
            out = bytes_copy(out, bytes_of(&op->value.ctime, sizeof op->value.ctime));
        out = bytes_copy(out, op->value.bytes);
    }
    ops->len = (size_t)(out - ops->ptr);
}

bool ops_take(bytes_t *ops, op_t *op)
{
    /* Each length is read once, into here, so that it cannot change after it was checked. */
    uint8_t header[LONG_HEADER] = {0};
    if (ops->len >= LONG_HEADER)
        memcpy(header, ops->ptr, LONG_HEADER);
    else
        bytes_copy(header, *ops);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);

    unsigned kind = header[0];
    uint16_t key_len = 0;
    uint32_t value_len = 0;
    memcpy(&key_len, header + 1, sizeof key_len);
    memcpy(&value_len, header + SHORT_HEADER, sizeof value_len);
    size_t key_at = has_value(kind) ? LONG_HEADER : SHORT_HEADER;
    uint64_t size =
        key_at + key_len + (has_value(kind) ? times_size(kind) + (uint64_t)value_len : 0);
    if (kind < OP_SET || kind > SET_WITH_CTIME || size > ops->len || key_len == 0 ||
        key_len > (kind == OP_NOTE ? PATH_MAX : ENGINE_KEY_MAX))
        return false;

    *op = (op_t){.kind = kind == SET_WITH_CTIME ? OP_SET : (op_kind_t)kind,
                 .key = bytes_of(ops->ptr + key_at, key_len)};
    if (has_value(kind))
        op->value = value_at(op->key.ptr + key_len, kind, value_len);
    *ops = bytes_after(*ops, (size_t)size);
    return true;
}
