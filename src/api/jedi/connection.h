/* Connections, and the memory that goes to callers. */
#pragma once

#include "api/jedi/file.h"

int connection_find(int handle, const connection_t **connection);

typedef void *(*allocator_t)(JediFileDescriptor *fd, size_t size);

/* Copies `bytes` to a caller's buffer of *len bytes, or to a new one if that is too small. */
int connection_deliver(file_t *file, allocator_t allocate, bytes_t bytes, char **buffer, int *len);

/* The pointer and length through which a driver answers a read. It may replace the pointer. */
typedef struct {
    char *ptr;
    int len;
} driver_buffer_t;

/* Lets a driver answer into `buf`, for a read that the library makes for itself. */
int connection_prepare_buffer(buf_t *buf, driver_buffer_t *answer);
/* After the driver has succeeded, moves its answer into `buf` and frees whatever it allocated. */
int connection_collect_buffer(file_t *file, driver_buffer_t answer, buf_t *buf);
