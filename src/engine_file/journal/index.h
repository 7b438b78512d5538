/*
 * An index of one generation of the journal: its updates in key order, as two B+ trees of offsets,
 * one for the KILLs and one for the rest. It lies in plain memory, which processes may share.
 *
 *   X1. One thread at a time extends it, and each change appears with one store. So readers take no
 *       lock, and whoever follows a dead extender just does its record again.
 *   X2. Nothing is removed, and an update that replaces another leads to it. So it can be read as
 *       of any earlier state.
 *   X3. Reading is safe on any bytes, since the memory may be reused under a slow reader. Such a
 *       reader learns that afterwards, from journal_is_intact().
 */
#pragma once

#include <stdatomic.h>

#include "engine/ops.h"
#include "engine_file/journal/position.h"

enum { INDEX_SLOTS = 56, INDEX_CHUNK = 64 << 10 };

typedef enum { INDEX_VALUES, INDEX_KILLS, INDEX_TABLES } index_table_t;

/* All that is not a node. Offsets in the memory are never 0. */
typedef struct {
    _Atomic position_t end; /* of the records that it holds */
    _Atomic uint32_t roots[INDEX_TABLES];
    _Atomic uint32_t shortest_kill;
    uint32_t keys;      /* about how many */
    uint32_t next_node; /* nodes are taken from here on, */
    uint32_t gap;       /* passing over this much after each chunk */
    uint32_t next_cell;
} index_head_t;

/* One thread's access to an index. */
typedef struct journal_index {
    index_head_t *head;
    uint8_t *memory;
    size_t size;
    bytes_t records; /* the journal, from its first byte */
    size_t end;      /* updates from this offset on are not seen */
    bool is_torn;    /* something pointed out of bounds, so what was read is wrong */
} journal_index_t;

/* Extending. */

/* Makes it empty, for the records from `start` on. */
void journal_index_reset(index_head_t *head, position_t start, uint32_t first_node, uint32_t gap);

/* Must raise `index->size` to at least `size`, and may move the memory. */
typedef status_t (*index_grower_t)(void *context, journal_index_t *index, size_t size);
/* Adds the records up to `index->end`. ST_DAMAGED, with no words, if one is malformed. */
status_t journal_index_extend(journal_index_t *index, index_grower_t grow, void *context);

/* Reading. */

typedef enum { SEEK_FROM, SEEK_AFTER, SEEK_UP_TO, SEEK_BEFORE } index_seek_t;

typedef struct {
    op_t op;         /* the latest update of the key where it stands; no key off either end */
    uint32_t offset; /* of that update */

    journal_index_t *index;
    index_table_t table;
    const struct index_node *leaf;
    uint32_t low, high; /* updates whose keys bound the leaf, or 0 */
    unsigned count, at;
    uint8_t order[INDEX_SLOTS];
} journal_cursor_t;

void journal_cursor_seek(journal_cursor_t *cursor, journal_index_t *index, index_table_t table,
                         bytes_t key, index_seek_t how);
/* Needs a cursor that stands on a key. */
void journal_cursor_step(journal_cursor_t *cursor, bool backward);

/* The update at an offset. */
op_t journal_index_op(journal_index_t *index, uint32_t offset);

/* The key of the update at an offset, or none for 0. It is faster than journal_index_op(). */
static inline bytes_t index_key(journal_index_t *index, uint32_t update)
{
    if (update != 0 && (size_t)update + OP_SHORT_HEADER < index->records.len) {
        const uint8_t *op = index->records.ptr + update;
        size_t at = op[0] == OP_ZKILL || op[0] == OP_KILL ? OP_SHORT_HEADER : OP_LONG_HEADER;
        uint16_t len = 0;
        memcpy(&len, op + 1, sizeof len);
        atomic_signal_fence(memory_order_seq_cst); /* they are read once */
        if (update + at + len <= index->records.len)
            return bytes_of(op + at, len);
    }
    index->is_torn |= update != 0;
    return (bytes_t){0};
}

/* The KILLs that cover a key. Zero it first; it remembers enough to answer fast for a neighbour. */
typedef struct {
    uint32_t latest; /* the offset of the latest one, or 0 */
    bytes_t widest;  /* the key of the one that covers most */

    unsigned questions;
    bytes_t below, above; /* the nearest KILLs on either side */
    size_t common;        /* how much of `below` the key began with */
} kills_t;

void journal_index_search_kills(journal_index_t *index, bytes_t key, kills_t *kills);

static inline void journal_index_find_kills(journal_index_t *index, bytes_t key, kills_t *kills)
{
    if (atomic_load_explicit(&index->head->roots[INDEX_KILLS], memory_order_relaxed))
        journal_index_search_kills(index, key, kills);
}
