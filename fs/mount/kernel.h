/*
 * What the daemon's lower layers need from the kernel. kernel/ supplies it through libfuse, and a
 * test supplies its own, so that nothing beneath kernel/ needs a mount.
 */
#pragma once

#include <sys/types.h>

#include "base/bytes.h"

/* The number by which the kernel and the daemon name an inode to each other. It is not st_ino. */
typedef uint64_t inode_id_t;
enum { ROOT_ID = 1 };

/* The process that made a request. */
typedef struct {
    uid_t uid;
    gid_t gid;
    pid_t pid;      /* of the thread; 0 if it is outside the daemon's PID namespace */
    void *message;  /* the kernel's request, for the functions below; NULL for the daemon's work */
    uint64_t owner; /* the kernel's number for the process, with a close() and some writes; or 0 */
} caller_t;

typedef struct {
    void *context;

    /* These change the kernel's caches. inodes/notifier.h says which of them can block. */
    void (*drop_attributes)(void *context, inode_id_t id);
    void (*drop_pages)(void *context, inode_id_t id);
    void (*expire_entry)(void *context, inode_id_t parent, bytes_t name);
    bool (*store_pages)(void *context, inode_id_t id, size_t offset, bytes_t bytes);

    /* Whether a signal has come for the caller since it made the request. */
    bool (*is_signalled)(const caller_t *caller);
    /* Fills in up to `size` of the caller's groups. Returns how many it has, or -1 if unknown. */
    int (*list_groups)(const caller_t *caller, int size, gid_t *groups);
    /* Says that this thread is about to wait, so that another serves the next requests. */
    void (*step_aside)(void);
} kernel_t;
