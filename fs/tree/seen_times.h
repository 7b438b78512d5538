/*
 * Times for an engine that keeps none. A node's times are when the mount began, until the mount
 * sees its value change. Tools that compare times and sizes then notice the change.
 */
#pragma once

#include "tree/node_state.h"

/* Fills in the times of `state`, which is that of the stored file `key`. */
void seen_times_get(file_tree_t *tree, bytes_t key, node_state_t *state);
/* Notes a change: the node has this stamp for as long as its value has this hash. */
void seen_times_set(file_tree_t *tree, bytes_t key, uint64_t hash, stamp_t stamp);
/* Whether the stamp that was last set for the node says that a newline was stripped. */
bool seen_times_had_newline(const file_tree_t *tree, bytes_t key);
/* For a value that has been moved. */
void seen_times_move(file_tree_t *tree, bytes_t from, bytes_t to);
