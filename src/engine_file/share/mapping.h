/*
 * A shared map of a file that grows. An address in it stays good until it is closed, since a map
 * that has become too small is kept beside the larger one.
 */
#pragma once

#include "base/system.h"

typedef struct mapping_piece {
    uint8_t *start;
    size_t size;
    struct mapping_piece *smaller;
} mapping_piece_t;

typedef struct {
    int fd; /* -1 once a read-only one is open: it cannot grow */
    bool is_writable;
    _Atomic(mapping_piece_t *) largest;
} mapping_t;

#define MAPPING_CLOSED ((mapping_t){.fd = -1})

/* Takes over `fd`, even if it fails, and maps at least `size` bytes. */
status_t mapping_open(mapping_t *mapping, int fd, bool is_writable, size_t size, const char *path);
void mapping_close(mapping_t *mapping);

/* ST_RESTART, with no words, for a read-only map that is too small. From any thread. */
status_t mapping_grow(mapping_t *mapping, size_t size, const char *path);

static inline uint8_t *mapping_start(const mapping_t *mapping)
{
    return atomic_load_explicit(&mapping->largest, memory_order_acquire)->start;
}

static inline bool mapping_holds(const mapping_t *mapping, size_t size)
{
    return atomic_load_explicit(&mapping->largest, memory_order_acquire)->size >= size;
}

/* Makes sure that mapping_start() reaches `size` bytes from now on. */
static inline status_t mapping_reach(mapping_t *mapping, size_t size, const char *path)
{
    return mapping_holds(mapping, size) ? ST_OK : mapping_grow(mapping, size, path);
}
