/*
 * Advisory locks on nodes, as M's LOCK: a lock conflicts with other owners' locks on the node, its
 * ancestors and its descendants, in this process or another. They go when their process dies.
 */
#pragma once

#include "db/db.h"
#include "engine/lock.h"

/* Whoever holds locks: a process for the C APIs, an open file for flock. Threads may share one. */
typedef struct lock_owner lock_owner_t;

status_t lock_owner_open(lock_owner_t **owner);
/*
 * An owner as jEDI's open files are: it never conflicts with others of its `family`, which is any
 * address, and its locks are not counted, so one release frees a lock however often it was taken.
 */
status_t lock_owner_open_member(const void *family, lock_owner_t **owner);
/* Releases all that it holds. No thread may be waiting on its behalf. */
void lock_owner_close(lock_owner_t *owner);
DEFINE_AUTO(lock_owner_t, lock_owner_close)

/*
 * Counted: each success needs a release. ST_LOCK_TAKEN, ST_INTERRUPTED or ST_DEADLOCK if not. An
 * owner never conflicts with itself, and its shared and exclusive locks on a node are two locks.
 */
status_t lock_acquire(lock_owner_t *owner, db_t *db, lock_name_t name, lock_wait_t wait);
/* Releasing what is not held does nothing. */
status_t lock_release(lock_owner_t *owner, db_t *db, lock_name_t name);
/* These two do the same in a region that the caller has chosen. */
status_t lock_acquire_in(lock_owner_t *owner, region_t *region, lock_name_t name, lock_wait_t wait);
void lock_release_in(lock_owner_t *owner, region_t *region, lock_name_t name);
void lock_release_all(lock_owner_t *owner);
/* In a signal handler that has interrupted a call here, it leaves them to the process's end. */
void lock_release_all_at_exit(lock_owner_t *owner);

/* Whether the owner holds this very lock; and how many releases would free all that it holds. */
status_t lock_is_held(const lock_owner_t *owner, db_t *db, lock_name_t name, bool *held);
uint64_t lock_total(const lock_owner_t *owner);
