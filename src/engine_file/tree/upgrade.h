/* Turns a database file of format 1 into one of format 2, in place. */
#pragma once

#include "engine_file/tree/tree.h"

/*
 * For the one who may write. No commit of it changes a node, the epoch or the generation, and the
 * file can be read after each. Whatever stops it, the next call goes on from there.
 */
status_t upgrade(tree_t *tree);
