/* An ordered map in memory, from bytes to bytes: a B+ tree. A zeroed omap_t is empty and valid. */
#pragma once

#include "base/arena.h"
#include "base/bytes.h"
#include "base/status.h"

typedef struct {
    struct omap_node *root;
    size_t count;
    /* If set, memory comes from here and is not given back: reset it when the map is cleared. */
    arena_t *arena;
    struct omap_node *spare_leaves;
} omap_t;

/* Points at one entry. Any change to the map invalidates it, and the bytes that it gave out. */
typedef struct {
    struct omap_node *leaf; /* NULL off either end */
    unsigned index;
} omap_cursor_t;

void omap_clear(omap_t *map);

/* Copies the key and the value. After a failure the map holds what it held before. */
status_t omap_put(omap_t *map, bytes_t key, bytes_t value);
/* Removes every key from `from` up to, but without, `to`. Neither may point into the map. */
void omap_remove_range(omap_t *map, bytes_t from, bytes_t to);
void omap_remove(omap_t *map, bytes_t key);

bool omap_get(const omap_t *map, bytes_t key, bytes_t *value);
/* The first entry at or after `key`. */
omap_cursor_t omap_from(const omap_t *map, bytes_t key);
/* The last entry before `key`. */
omap_cursor_t omap_before(const omap_t *map, bytes_t key);
/* The last entry at or before `key`. */
omap_cursor_t omap_up_to(const omap_t *map, bytes_t key);

/* These need a cursor whose leaf is not NULL. A value is not aligned. */
void omap_next(omap_cursor_t *cursor);
void omap_previous(omap_cursor_t *cursor);
bytes_t omap_key(omap_cursor_t cursor);
bytes_t omap_value(omap_cursor_t cursor);

/*
 * Pointers in a map. POINTER_BYTES(p) makes a key or a value of one, for use within the enclosing
 * block, and pointer_from_bytes() gives it back. The map never owns what they point to.
 */
#define POINTER_BYTES(pointer) bytes_of(&(const void *){pointer}, sizeof(void *))

static inline void *pointer_from_bytes(bytes_t bytes)
{
    void *pointer = NULL;
    memcpy(&pointer, bytes.ptr, sizeof pointer);
    return pointer;
}

static inline status_t omap_put_pointer(omap_t *map, bytes_t key, const void *pointer)
{
    return omap_put(map, key, POINTER_BYTES(pointer));
}

/* NULL if the map lacks the key. */
static inline void *omap_get_pointer(const omap_t *map, bytes_t key)
{
    bytes_t value;
    return omap_get(map, key, &value) ? pointer_from_bytes(value) : NULL;
}

static inline void *omap_pointer(omap_cursor_t cursor)
{
    return pointer_from_bytes(omap_value(cursor));
}
