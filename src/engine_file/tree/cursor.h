/*
 * The nodes in one half of a database file, in order, with keys of up to ENGINE_KEY_MAX bytes.
 *
 * A key shorter than 511 bytes, LMDB's limit, is a key of the "nodes" table. A longer one is split
 * there. Its head is a key of "nodes" whose value is a four-byte chain number, and that number with
 * the rest of the key is a key of "tails". Either way the node is stored as
 *
 *   checksum:4  stamp:8  value
 *
 * where the checksum is the low half of hash(value, seed = hash(whole key, seed = stamp)).
 */
#pragma once

#include "engine_file/tree/tree.h"

enum { CURSOR_HEAD = 511, CURSOR_CHAIN = 4 };

/* Zero one before its first use. */
typedef struct {
    bytes_t key;          /* where it stands; empty off either end */
    bool checks_searches; /* if set, a damaged key cannot mislead a seek, which takes twice as long
                           */

    const tree_t *tree;
    MDB_txn *txn;
    unsigned half;
    MDB_cursor *nodes, *tails;
    bool tails_ready;
    bytes_t stored;
    const uint8_t *last_put;
    uint8_t chain[CURSOR_CHAIN];
    uint8_t sought[CURSOR_HEAD];
    uint8_t long_key[ENGINE_KEY_MAX];
} cursor_t;

/* For a read transaction, again each time it is renewed. */
status_t cursor_bind(cursor_t *cursor, const tree_t *tree, MDB_txn *txn, unsigned half);
void cursor_close(cursor_t *cursor);
/* For a write transaction, whose end closes it. */
status_t cursor_for_write(cursor_t *cursor, const tree_write_t *write, unsigned half);

/* Goes to the first key that is not less than `bound`; backward, to the last that is less. */
status_t cursor_seek(cursor_t *cursor, bytes_t bound, bool backward);
/* These two need a cursor that stands on a key. */
status_t cursor_step(cursor_t *cursor, bool backward);
/* Checks the checksum. The value lives until the transaction ends or changes that half. */
status_t cursor_value(const cursor_t *cursor, value_t *value);

/* After these the cursor stands nowhere. */
status_t cursor_put(cursor_t *cursor, tree_write_t *write, const entry_t *entry);
status_t cursor_remove(cursor_t *cursor, tree_write_t *write, range_t range);
