/*
 * What every layer of the daemon shares. The folders of fs/ are those layers, and each calls only
 * the ones below it:
 *
 *   daemon/   starts a mount, looks after it, and ends it
 *   kernel/   talks to the kernel through libfuse, which no lower layer sees
 *   control/  .ctl, and the transactions under .tx
 *   calls/    what each system call does: lookup, open, read, rename and the rest
 *   inodes/   what the kernel has been told, and what it must be told to drop
 *   tree/     the database as a tree of names and files, with what is not stored yet
 *   mount/    the options, the files' modes, the recent errors, and this header
 */
#pragma once

#include <stdatomic.h>
#include <sys/eventfd.h>

#include "db/db.h"
#include "mount/errors.h"
#include "mount/kernel.h"
#include "mount/options.h"

/* The longest name that a key can need, and the longest that Linux took before 6.15. */
enum { NAME_LONGEST = 3057, NAME_LONGEST_ON_OLD_KERNELS = 1024 };
/*
 * The most that the kernel sends at once, in bytes and in pages. It cuts a longer write into
 * pieces. Each buffer of a writev() takes pages of its own, so a piece can be shorter.
 */
enum { WRITE_MAX = 1 << 20, WRITE_PAGES = 256 };

typedef struct {
    const options_t *options;
    db_t *db;
    kernel_t kernel;
    uid_t uid;       /* of the mounting user */
    uint32_t origin; /* tags the commits whose effects on the kernel's caches are dealt with */
    errors_t errors;
    bool has_remote;   /* a region is in no local file, so that a read may wait for a server */
    bool lacks_feed;   /* a region cannot tell of its changes */
    bool lacks_stamps; /* a region keeps no times */

    /* The parts that the layers own. */
    struct modes *modes;
    struct file_tree *tree; /* the main one */
    struct notifier *notifier;
    struct follower *follower;
    struct views *views;

    _Atomic size_t name_max; /* what this kernel takes */
    _Atomic int64_t stopped; /* when the daemon began to stop, which ends every wait; or 0 */
    atomic_uint generation;  /* of the latest inode */
    atomic_uint exclusive_views;
    atomic_bool active; /* something has happened since daemon/upkeep.c last looked */
    int alarm;          /* an eventfd that wakes daemon/upkeep.c */
} mount_t;

/* Tells the daemon's main thread that there may be something to sync, and later to free. */
static inline void mount_note_activity(mount_t *mount)
{
    if (!atomic_load(&mount->active) && !atomic_exchange(&mount->active, true))
        eventfd_write(mount->alarm, 1);
}
