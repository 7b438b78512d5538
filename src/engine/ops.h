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

/*
 * Takes the first update off `*ops`, or returns false if that is not a whole, well-formed one. It
 * is safe on any bytes, even ones that change meanwhile. The update points into them.
 */
bool ops_take(bytes_t *ops, op_t *op);

/* The keys that an update may change. See range_of_key() for `end`. */
static inline status_t op_range(const op_t *op, buf_t *end, range_t *range)
{
    return op->kind == OP_KILL ? range_of_prefix(op->key, end, range)
                               : range_of_key(op->key, end, range);
}
