/*
 * The index of one half of a database file: an ordered table whose keys may be longer than LMDB's.
 * It maps each block's high bound to the block's serial. Format 1 kept the nodes themselves here.
 *
 * A key shorter than 511 bytes, LMDB's limit, is a key of the "nodes" table. A longer one is split
 * there. Its head is a key of "nodes" whose value is a four-byte chain number, and that number with
 * the rest of the key is a key of "tails".
 */
#pragma once

#include "engine_file/tree/tree.h"

enum { INDEX_HEAD = 511, INDEX_CHAIN = 4 };

/* A place in the index. Zero one before its first use. */
typedef struct {
    bytes_t key; /* empty off either end */
    bytes_t data;

    const tree_t *tree;
    MDB_txn *txn;
    unsigned half;
    MDB_cursor *nodes, *tails;
    bool tails_ready;
    uint8_t chain[INDEX_CHAIN];
    uint8_t sought[INDEX_HEAD];
    uint8_t long_key[ENGINE_KEY_MAX];
} index_t;

/* For a read transaction, again each time it is renewed. A write transaction's end closes it. */
status_t index_bind(index_t *index, const tree_t *tree, MDB_txn *txn, unsigned half);
void index_close(index_t *index);

/* Goes to the first key that is not less than `bound`. */
status_t index_seek(index_t *index, bytes_t bound);
/* Forward, it must stand on a key. Backward from off the end, it goes to the last. */
status_t index_step(index_t *index, bool backward);

/* After these it stands nowhere. */
status_t index_put(index_t *index, bytes_t key, bytes_t data);
status_t index_remove_current(index_t *index);
