/*
 * Locks on nodes, between processes. A lock conflicts with other processes' locks on the node, its
 * ancestors and its descendants, and ends with its process. An engine sees the whole process as one
 * owner; db/lock.h decides between the owners inside it.
 */
#pragma once

#include "base/bytes.h"
#include "base/clock.h"
#include "engine/region.h"

typedef struct {
    bytes_t key; /* in standard null collation */
    bool local;  /* a name without "^": a lock of its own, kept in the region of "*" */
    bool shared; /* flock's LOCK_SH: other shared locks may overlap it */
    bool flat;   /* `key` is no key but any bytes, all of one length: see posix_lock/lock_file.h */
} lock_name_t;

typedef struct {
    int64_t deadline; /* see base/clock.h; 0 tries once */
    interrupt_t interrupt;
    /*
     * For an owner that is the whole process, and an exclusive lock with NO_DEADLINE. An engine may
     * then ask `interrupt` only after a signal handler has run. Waiting for what the same thread
     * took for another owner is a deadlock too.
     */
    bool detect_deadlock;
} lock_wait_t;

static inline bool lock_detects_deadlock(lock_name_t name, lock_wait_t wait)
{
    return wait.detect_deadlock && wait.deadline == NO_DEADLINE && !name.shared;
}

/*
 * Counted: each success needs its own region_unlock(). Any thread may call, and one that waits
 * delays no other. ST_LOCK_TAKEN, ST_INTERRUPTED and ST_DEADLOCK need no words.
 */
status_t region_lock(region_t *region, lock_name_t name, lock_wait_t wait);
void region_unlock(region_t *region, lock_name_t name);

/*
 * For whoever waits by trying again: sleeps a little longer each time, and is ST_OK if the wait
 * goes on. `*pause` starts at 0.
 */
status_t lock_pause(lock_wait_t wait, int64_t *pause);
