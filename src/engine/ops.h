/*
 * The updates of a commit, as engines get them. They follow each other with no padding; numbers
 * are in the machine's byte order. The file engine stores these very bytes in its journal.
 *
 *   SET, NOTE      kind:1  key_len:2  value_len:4  key  stamp:8  value
 *   ZKILL, KILL    kind:1  key_len:2  key
 *
 * There the ctime is the stamp's time. A SET with another has the kind 5, and ctime:8 after stamp.
 */
#pragma once

#include <limits.h>

#include "engine/span.h"

/* The numbers are stored in journals. */
typedef enum {
    OP_SET = 1,
    OP_ZKILL = 2, /* removes the key */
    OP_KILL = 3,  /* removes every key that begins with it */
    OP_NOTE = 4,  /* changes nothing; an engine may use it for its own ends */
} op_kind_t;

typedef struct {
    op_kind_t kind;
    bytes_t key;
    value_t value;
} op_t;

size_t op_size(const op_t *op);
void ops_add(buf_t *ops, const op_t *op);

enum { OP_SHORT_HEADER = 3, OP_LONG_HEADER = 7, OP_SET_WITH_CTIME = 5 };

static inline bool op_has_value(unsigned kind)
{
    return kind == OP_SET || kind == OP_NOTE || kind == OP_SET_WITH_CTIME;
}

static inline size_t op_times_size(unsigned kind)
{
    return sizeof(stamp_t) + (kind == OP_SET_WITH_CTIME ? sizeof(int64_t) : 0);
}

static inline value_t op_value_at(const uint8_t *times, unsigned kind, size_t len)
{
    value_t value = {.bytes = bytes_of(times + op_times_size(kind), len)};
    memcpy(&value.stamp, times, sizeof value.stamp);
    value.ctime = stamp_mtime(value.stamp);
    if (kind == OP_SET_WITH_CTIME)
        memcpy(&value.ctime, times + sizeof value.stamp, sizeof value.ctime);
    return value;
}

/*
 * Takes the first update off `*ops`, or returns false if that is not a whole, well-formed one. It
 * is safe on any bytes, even ones that change meanwhile. The update points into them.
 */
__attribute__((always_inline)) static inline bool ops_take(bytes_t *ops, op_t *op)
{
    /* Each length is read once, into here, so that it cannot change after it was checked. */
    uint8_t header[OP_LONG_HEADER] = {0};
    if (ops->len >= OP_LONG_HEADER)
        memcpy(header, ops->ptr, OP_LONG_HEADER);
    else
        bytes_copy(header, *ops);
    __atomic_signal_fence(__ATOMIC_SEQ_CST);

    unsigned kind = header[0];
    uint16_t key_len = 0;
    uint32_t value_len = 0;
    memcpy(&key_len, header + 1, sizeof key_len);
    memcpy(&value_len, header + OP_SHORT_HEADER, sizeof value_len);
    size_t key_at = op_has_value(kind) ? OP_LONG_HEADER : OP_SHORT_HEADER;
    uint64_t size =
        key_at + key_len + (op_has_value(kind) ? op_times_size(kind) + (uint64_t)value_len : 0);
    if (kind < OP_SET || kind > OP_SET_WITH_CTIME || size > ops->len || key_len == 0 ||
        key_len > (kind == OP_NOTE ? PATH_MAX : ENGINE_KEY_MAX))
        return false;

    *op = (op_t){.kind = kind == OP_SET_WITH_CTIME ? OP_SET : (op_kind_t)kind,
                 .key = bytes_of(ops->ptr + key_at, key_len)};
    if (op_has_value(kind))
        op->value = op_value_at(op->key.ptr + key_len, kind, value_len);
    *ops = bytes_after(*ops, (size_t)size);
    return true;
}

/* The keys that an update may change. See range_of_key() for `end`. */
static inline status_t op_range(const op_t *op, buf_t *end, range_t *range)
{
    return op->kind == OP_KILL ? range_of_prefix(op->key, end, range)
                               : range_of_key(op->key, end, range);
}
