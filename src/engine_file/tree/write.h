/*
 * Changes to the nodes of a database file. They may come in any order, but are fast only while
 * their keys rise: the blocks that they touch are then read and packed again in one pass.
 */
#pragma once

#include "engine/span.h"
#include "engine_file/tree/txn.h"

/* Gives a TREE_NEW file its tables and its meta record. */
status_t tree_format(tree_t *tree, const meta_t *meta);

/* First upgrades a file of format 1, which takes many commits and changes no node. */
status_t tree_begin_write(tree_t *tree, tree_write_t *write);
/* Ends the transaction either way. Atomic, and durable by the next commit or tree_sync(). */
status_t tree_commit(tree_write_t *write);
/* Does nothing after a commit. After any failure below, it is all that is left to do. */
void tree_abort(tree_write_t *write);
#define AUTO_WRITE __attribute__((cleanup(tree_abort)))

status_t tree_put(tree_write_t *write, const entry_t *entry);
/* Stops short once the write has spent its budget: then commit, begin, and ask the same again. */
status_t tree_remove(tree_write_t *write, range_t range, bool *is_done);

/*
 * A large load sets `write->half` to the spare half, before any change of each transaction. It
 * starts that half afresh in the first, and in the last makes it the one that holds
 * the nodes.
 */
status_t tree_start_half(tree_write_t *write);
status_t tree_swap_halves(tree_write_t *write);
