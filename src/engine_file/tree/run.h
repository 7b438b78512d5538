/*
 * A run: nodes in key order, each stored as its difference from the one before.
 *
 *   head:1  [dropped]  [added]  key's new end  [ctime's change]  [shape  [skew's change]]  value
 *
 * The head tells how many bytes to drop from the end of the key and how many to add, in three bits
 * each, and in one bit each whether the ctime and the shape follow. A count of 7 or more follows
 * the head too. The shape is the value's length times two, plus 1 if the skew changes. The skew is
 * the stamp less twice the ctime, so it is 0 for nearly every node. All that is in brackets is a
 * number in base 128, low digits first; a change has its sign in its lowest bit.
 */
#pragma once

#include "engine/span.h"

enum {
    RUN_VALUE_MAX = 2000,          /* a longer value is stored apart */
    RUN_APART = RUN_VALUE_MAX + 1, /* the length that says so: the run has the value's serial */
    RUN_HEAD_MAX = 1 + 2 + 2 + 10 + 2 + 10, /* the most that a node takes beside key and value */
};

/* The number of a record in the "blocks" table. None is used twice. */
typedef uint64_t serial_t;

/* A node as a run holds it. */
typedef struct {
    bytes_t key;
    int64_t ctime;
    uint64_t skew;
    uint32_t length;
    const uint8_t *stored; /* the value, or its serial */
} run_node_t;

static inline bytes_t run_stored(const run_node_t *node)
{
    return bytes_of(node->stored, node->length == RUN_APART ? sizeof(serial_t) : node->length);
}

static inline uint64_t run_skew(const value_t *value)
{
    return (uint64_t)value->stamp - 2 * (uint64_t)value->ctime;
}

static inline stamp_t run_stamp(const run_node_t *node)
{
    return (stamp_t)(node->skew + 2 * (uint64_t)node->ctime);
}

static inline serial_t run_serial(const run_node_t *node)
{
    serial_t serial = 0;
    memcpy(&serial, node->stored, sizeof serial);
    return serial;
}

/* A node with a key of its own: the one that the next is a difference from. */
typedef struct {
    run_node_t node;
    uint8_t key[ENGINE_KEY_MAX + 8];
} run_state_t;

void run_state_set(run_state_t *state, const run_node_t *node);

/* Writes all of `node` but its value, and returns the end. */
uint8_t *run_pack_head(uint8_t *out, const run_node_t *previous, const run_node_t *node);

typedef struct {
    bytes_t rest;
    unsigned taken;    /* how many nodes have been read */
    bool is_malformed; /* and so it ended early */
    run_state_t last;
} run_reader_t;

/* `base` is the node that the first is a difference from. */
void run_start(run_reader_t *reader, bytes_t run, const run_node_t *base);
/* Reads the next node into `last`. False at the end, which leaves that as it is. */
bool run_next(run_reader_t *reader);
/* Reads on to the first node whose key is not less than `bound`. */
bool run_find(run_reader_t *reader, bytes_t bound);
/*
 * The same in a block's directory, whose values have six bytes. The last two of each that is read
 * are added to `*sum`.
 */
enum { RUN_SUMMED_LENGTH = 6 };
bool run_find_and_sum(run_reader_t *reader, bytes_t bound, size_t *sum);
