/*
 * fcntl() and lockf() locks, which hold within the mount. The kernel would keep them with an inode,
 * and lose them whenever a change gives the file a new one, so the daemon keeps them by node.
 */
#pragma once

#include "inodes/open_file.h"

typedef struct {
    int type; /* F_RDLCK, F_WRLCK or F_UNLCK */
    off_t first;
    off_t last;     /* INT64_MAX for a lock that has no end */
    uint64_t owner; /* the kernel's number for a process, or for an open file's own lock */
    pid_t pid;
    const handle_t *handle;
} range_lock_t;

/* A lock of another owner that is in the way of `wanted`, or NULL. */
const range_lock_t *range_lock_find_conflict(const range_lock_t *wanted);
/* Whether the owner of `range` has a write lock anywhere in it. */
bool range_lock_owner_may_write(const range_lock_t *range);
/* Replaces whatever the owner has in that range. There must be no conflict. */
status_t range_lock_set(const range_lock_t *lock);
/* Waits until there is no conflict. Fails with ST_DEADLOCK if that would be for ever. */
status_t range_lock_await(request_t *request, const range_lock_t *wanted);

/* Drops an owner's locks on the handle's file. */
void range_lock_drop_owner(const handle_t *handle, uint64_t owner);
/* Drops the locks that were taken through a handle. */
void range_lock_drop_handle(const handle_t *handle);
