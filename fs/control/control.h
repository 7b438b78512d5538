/* The control file. These take a request on its inode, and let go of the tree's lock. */
#pragma once

#include "calls/entry.h"
#include "inodes/descriptor.h"

typedef struct control control_t;

/* Whether this name, in the request's directory, is that of a control file. */
bool control_is_named(const request_t *request, const char *name);
/* Every lookup gets a new inode, so that a write that waits holds up no other. Keeps the lock. */
status_t control_lookup(request_t *request, dir_entry_t *entry);

status_t control_open(request_t *request, opening_t *file);
/* `control` is NULL in a relaxed mount. Appends up to `size` bytes to `reply`. */
status_t control_read(request_t *request, control_t *control, off_t offset, size_t size,
                      buf_t *reply);
/* `written` is short only if a wait was interrupted. */
status_t control_write(request_t *request, control_t *control, bytes_t bytes, size_t *written);
status_t control_flush(request_t *request, control_t *control);
status_t control_flock(request_t *request);
status_t control_release(request_t *request, control_t *control);
