/*
 * An open file: the descriptor that callers and drivers see, and the library's own state for it.
 * "The base code" is jEDI's term for the part of the library that is not a driver.
 */
#pragma once

#include <sys/queue.h>

#include "api/jedi/entry.h"
#include "api/process/runtime.h"
#include "base/omap.h"
#include "jedi.h"

typedef struct file file_t;

typedef struct {
    struct JediDriverStruct calls;
    bool jbase_style; /* it was compiled with jssystem.h */
    /* Only the built-in drivers have these. */
    int (*check_write)(file_t *file, bytes_t key, size_t len); /* refuses what a write would */
    int (*remove)(file_t *file);
} driver_t;

typedef struct {
    struct JediConnectBlock block;
    directory_t *directory; /* NULL for $zgbldir */
} connection_t;

struct file {
    JediFileDescriptor fd; /* first, so that it has the file's address */
    const connection_t *connection;
    const driver_t *driver; /* NULL until it is really open */
    char *name;             /* as JediOpen() got them */
    char *search_path;
    bool met_stub;  /* the search for the name has met a stub, so it goes no further */
    buf_t identity; /* the same in every descriptor of one file */

    unsigned users;        /* calls in progress */
    unsigned transactions; /* that refer to it */
    bool closed;           /* it is freed once those are both 0 */
    int close_flags;
    bool own_read; /* the driver is reading for the base code, not for the caller */

    /* ajar.c */
    TAILQ_ENTRY(file) recent;
    int descriptors; /* not 0 exactly while it is in that list */
    bool ajar;
    bool reopen_path; /* the base code closed FileFd */

    omap_t locks;                       /* record_lock.c */
    lock_owner_t *lock_owner;           /* made on first use */
    SLIST_HEAD(, selection) selections; /* select.c */
};

static inline file_t *file_of(JediFileDescriptor *fd)
{
    return (file_t *)fd;
}

/* Whether `info` is of the file that `fd` was opened on. */
static inline bool file_is_same(const JediFileDescriptor *fd, const struct stat *info)
{
    return info->st_dev == fd->StatInfo.st_dev && info->st_ino == fd->StatInfo.st_ino;
}

/* A file that is not really open yet, and is in use. */
int file_new(const connection_t *connection, const char *name, const char *search_path,
             file_t **file);
/*
 * The file of `fd`, or NULL if that is no live descriptor. `fd` is not dereferenced, so it may be
 * stale.
 */
file_t *file_find(const JediFileDescriptor *fd);

/*
 * Makes a caller's descriptor ready for its driver, and checks `access`: JEDI_STATUS_READ, _WRITE
 * or both. Even after a failure, a `*file` that is not NULL is in use until file_release(). A file
 * in use is never set ajar or freed.
 */
int file_use(JediFileDescriptor *fd, int access, file_t **file);
void file_release(file_t *file);
DEFINE_AUTO(file_t, file_release)

/* Closes and releases a file that is in use. */
void file_discard(file_t *file);
DEFINE_AUTO(file_t, file_discard)
/* Frees the file if it is closed and nothing refers to it, and returns what its driver says. */
int file_settle(file_t *file);

/* Opens fd.PathName as FileFd, and sets what follows from it. ENOENT for a device and the like. */
int file_open_path(file_t *file);
void file_close_path(file_t *file);

/*
 * The owner of this file's locks. The owners of all files are one group, which never blocks itself,
 * since jEDI's locks belong to the process.
 */
int file_lock_owner(file_t *file, lock_owner_t **owner);

/* What a call returns when the driver has no function for it. */
int file_unsupported(const file_t *file, const char *action);
