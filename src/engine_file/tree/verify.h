/* Reads a whole database file, looking for damage. */
#pragma once

#include "engine_file/tree/tree.h"

/* The structure of its pages, and if asked every node. It reads, so it may need a pin. */
status_t verify_file(tree_t *tree, bool with_nodes);
/* The same, of a read that has just begun. ST_RESTART if that is too long ago. */
status_t verify_snapshot(tree_t *tree, MDB_txn *txn, bool with_nodes);
