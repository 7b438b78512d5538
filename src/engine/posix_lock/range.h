/*
 * How a lock is spelt to the kernel. Every process that shares a file must agree on this, whatever
 * its version, so it can never change. No byte that is locked here is ever read or written.
 *
 * Each node has a range of 65,536 bytes, at offset 2^62 + N * 65,536, where N is the top 46 bits of
 * a hash of the node's name. Two nodes that share a range only wait for each other needlessly.
 *
 * A process that holds locks on a file has a "slot" from 1 to 65,534, which it claims with a write
 * lock on the byte at 2^62 - 65,536 + slot. Then it locks
 *
 *                        the node's range       each ancestor's range
 *     exclusively        all of it, to write    the slot's byte, to write
 *     shared             all of it, to read     the slot's byte, to read
 *
 * So locks on a node's descendants never meet each other in its range, but each meets a lock on the
 * node itself, unless both are shared. One byte for each range could not tell those cases apart.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

/* In order of strength. */
typedef enum { LOCK_MODE_NONE, LOCK_MODE_READ, LOCK_MODE_WRITE } lock_mode_t;

/* How a range is locked. `slot` is never weaker than `rest`, the range's other bytes. */
typedef struct {
    lock_mode_t slot;
    lock_mode_t rest;
} range_modes_t;

/* This process's slot in one file. */
typedef struct {
    int fd;
    unsigned slot;
} lock_slot_t;

static inline uint64_t lock_range_number(uint64_t hash)
{
    return hash >> 18;
}

range_modes_t range_modes_union(range_modes_t a, range_modes_t b);

/* Sets file->slot to one that no other process has. */
status_t lock_range_claim_slot(lock_slot_t *file);
void lock_range_free_slot(lock_slot_t file);

/* Never waits: ST_LOCK_TAKEN, with no error text, leaves the range as `from`. */
status_t lock_range_change(lock_slot_t file, uint64_t range, range_modes_t from, range_modes_t to);
/* Makes the range `to`, given that this process holds it at least so strongly. */
void lock_range_trim(lock_slot_t file, uint64_t range, range_modes_t to);
/*
 * Sleeps until the kernel adds the write locks of `modes`, a signal handler has run
 * (ST_INTERRUPTED), or it finds ST_DEADLOCK. It weakens nothing that another thread takes
 * meanwhile.
 */
status_t lock_range_wait(lock_slot_t file, uint64_t range, range_modes_t modes);
