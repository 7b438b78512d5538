/* Reads a whole database file, looking for damage. */
#pragma once

#include "engine_file/tree/tree.h"

/* The structure of its pages, and if asked every node. Others may write meanwhile. */
status_t verify_file(tree_t *tree, bool with_nodes);
