/* Open files. file_open.c opens them, file.c uses and closes them, and flock.c locks them. */
#pragma once

#include "calls/entry.h"
#include "inodes/open_file.h"

status_t file_open(request_t *request, opening_t *file);
status_t file_open_new(request_t *request, const char *name, opening_t *file, dir_entry_t *entry);
/* mknod() of a plain file. */
status_t file_make(request_t *request, const char *name, dir_entry_t *entry);

/* `handle` is NULL in a relaxed mount. Appends up to `size` bytes to `reply`. */
status_t file_read(request_t *request, handle_t *handle, off_t offset, size_t size, buf_t *reply);
status_t file_write(request_t *request, handle_t *handle, int flags, off_t offset, bytes_t bytes);
/* `handle` may be NULL. */
status_t file_resize(request_t *request, handle_t *handle, off_t size);

/* For each close(), for fsync(), and after the last close(). */
status_t file_flush(request_t *request, handle_t *handle);
status_t file_sync(request_t *request, handle_t *handle);
status_t file_release(request_t *request, handle_t *handle);

status_t file_flock(request_t *request, handle_t *handle, int operation);
