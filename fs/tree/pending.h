/*
 * What a tree shows that the database does not hold: empty directories, and the drafts of files
 * that are open for writing. A node that has either is pending, and is in a map by key.
 */
#pragma once

#include "tree/file_tree.h"

typedef struct pending_node {
    buf_t key;
    bool kept_dir;        /* the daemon keeps it as a directory, even with no children */
    struct draft *drafts; /* the one that changed last comes first */
} pending_node_t;

pending_node_t *pending_find(const file_tree_t *tree, bytes_t key);
/* Finds or makes one. */
status_t pending_add(file_tree_t *tree, bytes_t key, pending_node_t **node);
/* Frees a node that has nothing left. */
void pending_tidy(file_tree_t *tree, pending_node_t *node);
void pending_clear(file_tree_t *tree);

/* The pending nodes at `key` and beneath it, in order. Start with NULL. */
pending_node_t *pending_next(const file_tree_t *tree, bytes_t key, const pending_node_t *after);
/* The first node that sorts after `child` and its descendants. */
pending_node_t *pending_beyond(const file_tree_t *tree, bytes_t child);

status_t pending_keep_dir(file_tree_t *tree, bytes_t key);
void pending_drop_dir(file_tree_t *tree, bytes_t key);
/* The daemon stops keeping a directory once the database makes it one. This is for those above a
 * key that has just been stored. */
void pending_drop_dirs_above(file_tree_t *tree, bytes_t key);
/* This is for those at or above any key, and asks the database about each. */
void pending_drop_stored_dirs(file_tree_t *tree, bytes_t key);

/* Cuts the drafts of a removed file off from its node. They live on, but are never stored. */
void pending_orphan_drafts(file_tree_t *tree, bytes_t key);
/* Checks that the pending nodes at and beneath `from` would be within the limits at `to`. */
status_t pending_check_move(file_tree_t *tree, bytes_t from, bytes_t to);
status_t pending_move(file_tree_t *tree, bytes_t from, bytes_t to, bool with_descendants);
