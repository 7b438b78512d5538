/*
 * A block: all the nodes whose keys are above its low bound, up to and with its high bound. It is
 * cut to fill one page, and is made of short runs, so that a search verifies and unpacks only one.
 *
 *   checksum:4  directory's length:2  directory  runs
 *
 * The directory is itself a run. Its first key is the low bound. Each other is the last key of a
 * run, with that run's checksum:4 and length:2 as its value, and is the base that the run starts
 * from. The high bound is the block's key in the index, and seeds the block's checksum together
 * with its serial. So a block vouches for a range of keys, and no other can pass for it.
 */
#pragma once

#include "engine_file/tree/run.h"

/* The low bound of the first block is empty. This is the high bound of the last. */
#define BLOCK_LAST_BOUND BYTES("\xff")

typedef struct {
    bytes_t directory_bytes, runs;
    run_reader_t directory; /* stands on the entry of the current run */
    run_reader_t run;
    size_t run_at, run_len; /* in `runs` */
    bool is_damaged;
} block_reader_t;

/*
 * Each of these returns false if there is nothing more, or if it finds damage. The first two leave
 * the directory on the low bound, before the first run.
 */
bool block_open(block_reader_t *block, bytes_t stored, bytes_t high, serial_t serial);
bool block_rewind(block_reader_t *block);
/* Moves the directory to the next run, or to the first whose last key is not less than `bound`. */
bool block_next_run(block_reader_t *block);
bool block_find_run(block_reader_t *block, bytes_t bound);
/* Verifies the current run, and starts `run` before its first node. */
bool block_enter_run(block_reader_t *block);
/* Has the processor fetch what lies `distance` bytes past the current run. */
void block_prefetch_run(const block_reader_t *block, size_t distance);
/* Starts the run that was entered again. */
void block_rewind_run(block_reader_t *block);

/* Of the current run, counted from 1. */
static inline unsigned block_run_number(const block_reader_t *block)
{
    return block->directory.taken - 1;
}

/* The low bound, or the last key of the current run. */
static inline bytes_t block_directory_key(const block_reader_t *block)
{
    return block->directory.last.node.key;
}

static inline bool block_is_damaged(const block_reader_t *block)
{
    return block->is_damaged || block->directory.is_malformed || block->run.is_malformed;
}

enum { BLOCK_CAPACITY_MAX = 32 << 10, BLOCK_BUFFER = BLOCK_CAPACITY_MAX + (8 << 10) };

/* Builds one block after another. */
typedef struct {
    size_t capacity;
    run_state_t last;   /* the last node; or if there is none, the low bound */
    run_state_t listed; /* the last entry of the directory */
    run_state_t first;  /* of the open run: its head is packed once the run's last key is known */
    unsigned open_nodes;
    size_t open_len, directory_len, runs_len;
    uint8_t open[BLOCK_BUFFER], directory[BLOCK_BUFFER], runs[BLOCK_BUFFER];
} block_builder_t;

void block_begin(block_builder_t *builder, bytes_t low, size_t capacity);
/* About how long it would be if it ended now; never less. 0 if it has no node. */
size_t block_size(const block_builder_t *builder);

/* Keys must rise. False if the node does not fit, which it does in an empty block. */
bool block_add(block_builder_t *builder, const run_node_t *node);
/* Adds the current run of `from` as it is. False if it should be added node by node. */
bool block_add_run(block_builder_t *builder, const block_reader_t *from);

/* Ends the block and returns its exact length; then block_write() puts that much at `out`. */
size_t block_end(block_builder_t *builder);
void block_write(const block_builder_t *builder, bytes_t high, serial_t serial, uint8_t *out);
