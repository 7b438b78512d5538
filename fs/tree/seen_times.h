/*
 * Times for an engine that keeps none. A node's mtime is when the mount began, until the mount sees
 * its value change. Tools that compare times and sizes then notice the change.
 */
#pragma once

#include "tree/file_tree.h"

/* The mtime of a node whose value has this hash. */
int64_t seen_times_get(file_tree_t *tree, bytes_t key, uint64_t hash);
/* Gives the node that mtime for as long as its value has this hash. */
void seen_times_set(file_tree_t *tree, bytes_t key, uint64_t hash, int64_t mtime);
