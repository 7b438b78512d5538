/*
 * What the mount shows for a node: the database, with the kept directories and the uncommitted
 * versions of open files on top.
 */
#pragma once

#include "tree/spelling.h"
#include "tree/version.h"

/* What the name of `key` leads to, spelt that way. */
status_t shown_state(file_tree_t *tree, bytes_t key, spelling_t spelling, node_state_t *state);
/*
 * As shown_state(), for a listing. It reads a value even where that turns out to be a directory's,
 * because reads that never step back are served from the read-ahead. The bytes go to `scratch`.
 */
status_t shown_state_for_listing(file_tree_t *tree, bytes_t key, spelling_t spelling,
                                 buf_t *scratch, node_state_t *state);

/* These read no value, so a transaction does not come to depend on one. */
status_t shown_has_value(file_tree_t *tree, bytes_t key, bool *has);
status_t shown_has_children(file_tree_t *tree, bytes_t key, bool *has);
/* For a node that is known to exist. */
status_t shown_is_dir(file_tree_t *tree, bytes_t key, bool *is_dir);
/* As node_child() going forward. */
status_t shown_next_child(file_tree_t *tree, bytes_t parent, bytes_t after, buf_t *child);
