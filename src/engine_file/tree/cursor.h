/*
 * Reads the nodes of a database file in order. Whatever it passes over is vouched for by a block
 * that it has verified, so damage gives an error, and never a missing node.
 */
#pragma once

#include "engine_file/tree/block.h"
#include "engine_file/tree/index.h"
#include "engine_file/tree/storage.h"

/* Zero one before its first use. */
typedef struct {
    bytes_t key; /* where it stands, until it moves; empty off either end */

    size_t txn_id;
    bool has_plain_nodes; /* see engine_file/tree/format1.h */
    bool is_in_block;
    storage_t storage;
    read_ahead_t ahead;
    unsigned plain_steps;
    index_t index; /* stands on the current block, or plain node */
    block_reader_t block;
} cursor_t;

/*
 * For a read transaction, again each time it is renewed. In a write transaction, whose end closes
 * it, it reads the half that held the nodes when that began, which must not change meanwhile.
 */
status_t cursor_bind(cursor_t *cursor, const tree_t *tree, MDB_txn *txn);
void cursor_close(cursor_t *cursor);

/* Goes to the first key that is not less than `bound`; backward, to the last that is less. */
status_t cursor_seek(cursor_t *cursor, bytes_t bound, bool backward);
/* These two need a cursor that stands on a key. */
status_t cursor_step(cursor_t *cursor, bool backward);
/* The value is verified, and lives until the transaction ends. */
status_t cursor_value(const cursor_t *cursor, value_t *value);
