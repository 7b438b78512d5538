/*
 * Record keys to be selected, in M's collation order. The set is an omap_t from each key, encoded
 * as a subscript, to the key itself, with the place that the selection has reached.
 */
#pragma once

#include "base/buf.h"
#include "base/omap.h"

/* Zeroed, it is empty and valid. */
typedef struct {
    omap_t keys;
    omap_cursor_t next; /* its leaf is NULL when none is left */
} key_set_t;

/* Adds a key, and moves `next` back to the first key of the set. */
status_t key_set_add(key_set_t *set, bytes_t key);

/* Where a key stands. `has`: it is in the set. `follows`: the set's next key sorts after it. */
typedef struct {
    bool has;
    bool follows;
} key_position_t;
status_t key_set_position(const key_set_t *set, bytes_t key, key_position_t *position);
