/* The nodes of a journal's index, for the two files that read and extend it. */
#pragma once

#include "engine_file/journal/index.h"

enum { INDEX_NODE_SIZE = 1024, INDEX_DEPTH_MAX = 12 };

/*
 * A link's low half is the offset of an update in the journal, and so gives a key. In a branch the
 * high half is the child whose keys begin there. In a leaf it is 0, or a cell that holds the link
 * of the update before.
 */
typedef uint64_t link_t;

static inline link_t link_make(uint32_t update, uint32_t target)
{
    return (link_t)target << 32 | update;
}

static inline uint32_t link_update(link_t link)
{
    return (uint32_t)link;
}

static inline uint32_t link_target(link_t link)
{
    return (uint32_t)(link >> 32);
}

typedef struct {
    uint64_t head; /* eight bytes of the key, from the node's `prefix_len` on */
    _Atomic link_t link;
} index_slot_t;

/*
 * Slots are only ever added. Their order is kept twice: a change is written to the copy that is not
 * in use, and then `state` turns to it (X1).
 */
typedef struct index_node {
    _Atomic uint32_t state; /* from the low end: slots in order:8, slots used:8, turns:16 */
    uint16_t prefix_len;    /* all keys that belong here begin with the same bytes */
    uint8_t is_leaf;
    uint8_t has_spilled; /* see rebuild() in index_extend.c */
    uint8_t order[2][INDEX_SLOTS];
    index_slot_t slots[INDEX_SLOTS];
} index_node_t;

_Static_assert(sizeof(index_node_t) <= INDEX_NODE_SIZE, "a node fits");

static inline unsigned state_count(uint32_t state)
{
    return state & 0xFF;
}

static inline unsigned state_used(uint32_t state)
{
    return state >> 8 & 0xFF;
}

static inline unsigned state_turns(uint32_t state)
{
    return state >> 16;
}

static inline const index_slot_t *node_slot(const index_node_t *node, unsigned number)
{
    return &node->slots[number < INDEX_SLOTS ? number : 0];
}

static inline void node_prefetch(const index_node_t *node)
{
    for (size_t at = 64; at < sizeof *node; at += 64)
        __builtin_prefetch((const uint8_t *)node + at);
}

static inline uint64_t key_head(bytes_t key, size_t from)
{
    return key.len > from ? bytes_first_word(bytes_after(key, from)) : 0;
}

static inline size_t common_prefix(bytes_t a, bytes_t b)
{
    size_t len = 0;
    while (len < a.len && len < b.len && a.ptr[len] == b.ptr[len])
        len++;
    return len;
}

/* How many of the node's keys are less than `key`. A branch's first counts as less than any. */
unsigned index_node_rank(journal_index_t *index, const index_node_t *node, const uint8_t *order,
                         unsigned count, bytes_t key, bool *is_there);
