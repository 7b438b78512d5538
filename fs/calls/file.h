/* Open files. file_open.c opens them, file.c uses and closes them, and file_lock.c locks them. */
#pragma once

#include "calls/entry.h"
#include "inodes/range_lock.h"

status_t file_open(request_t *request, opening_t *opening);
status_t file_open_new(request_t *request, const char *name, opening_t *opening,
                       dir_entry_t *entry);

/* `handle` is NULL in a relaxed mount. Appends up to `size` bytes to `reply`. */
status_t file_read(request_t *request, handle_t *handle, off_t offset, size_t size, buf_t *reply);

/* Whether a write at an offset begins from the stored value, which must then be the latest. */
bool file_write_begins_edit(const handle_t *handle);

typedef enum {
    WRITE_AT_OFFSET,
    WRITE_AT_END,      /* O_APPEND, which fcntl() may have changed since the open */
    WRITE_FROM_MAPPING /* the kernel writes a mapped page back, for nobody in particular */
} write_kind_t;

status_t file_write(request_t *request, handle_t *handle, write_kind_t kind, off_t offset,
                    bytes_t bytes);
/* `handle` is NULL for truncate(). */
status_t file_resize(request_t *request, handle_t *handle, off_t size);
/* mknod() of a plain file. */
status_t file_make(request_t *request, const char *name, dir_entry_t *entry);

/* Stores what has been written through the handle, if anything has. */
status_t file_commit(request_t *request, handle_t *handle);
/* For each close(). It commits only for a process that has written. */
status_t file_flush(request_t *request, handle_t *handle);
/* `handle` is NULL for a directory. */
status_t file_sync(request_t *request, handle_t *handle);
/* After the last close(). */
status_t file_release(request_t *request, handle_t *handle);

status_t file_flock(request_t *request, handle_t *handle, int operation);
/* F_SETLK, or F_SETLKW if it `waits`. */
status_t file_lock_range(request_t *request, handle_t *handle, const range_lock_t *lock,
                         bool waits);
