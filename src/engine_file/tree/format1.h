/*
 * Format 1 of the database file, in which each node is an entry of the index:
 *
 *   checksum:4  stamp:8  value
 *
 * The checksum is the low half of hash(value, seed = hash(key, seed = stamp)). An upgrade packs
 * these "plain" nodes into blocks from the first key on, so a file may have blocks and then them.
 */
#pragma once

#include "engine_file/tree/index.h"
#include "engine_file/tree/run.h"

/* Whether the entry is a block's serial, and not a plain node. */
static inline bool format1_is_packed(const index_t *index)
{
    return index->key.len > 0 && index->data.len == sizeof(serial_t);
}

/* Verifies the plain node that `index` stands on. Its ctime is its mtime. */
status_t format1_value(const index_t *index, value_t *value);
/* After index_seek(): fails if a damaged key has misled it. */
status_t format1_check_search(index_t *index, bytes_t bound);
