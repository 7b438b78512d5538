/* Requests about a node other than its name and contents. */
#pragma once

#include <sys/statvfs.h>

#include "inodes/open_file.h"
#include "tree/request.h"

/* Both also succeed for the control file, which they leave alone. `handle` may be NULL. */
status_t attributes_set_size(request_t *request, handle_t *handle, off_t size);
/* A NULL time is the present. */
status_t attributes_set_mtime(request_t *request, const struct timespec *time);
/* chmod() and chown(), which change nothing, and succeed for whoever may write. */
status_t attributes_set_owner(request_t *request);
status_t attributes_access(request_t *request, int wanted);
status_t attributes_disk(request_t *request, struct statvfs *disk);

/* Extended attributes. Both append to `text`. */
status_t attributes_list(request_t *request, buf_t *text);
status_t attributes_get(request_t *request, const char *name, buf_t *text);
