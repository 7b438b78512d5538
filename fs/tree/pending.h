/*
 * What a tree has beyond the database: directories that it keeps though they are empty, and files
 * that are open. A node that has either is pending, and is in a map by key.
 */
#pragma once

#include "tree/stored.h"

/* What the open files of one node share. It moves with a rename, and outlasts a removal. */
typedef struct {
    struct pending_node *pending; /* NULL once the file has been removed */
    struct version *versions;     /* the one that changed last comes first: see version.h */
} open_node_t;

typedef struct pending_node {
    buf_t key;
    bool kept_dir;     /* the daemon keeps it as a directory, even with no children */
    open_node_t *open; /* or NULL */
} pending_node_t;

pending_node_t *pending_find(const file_tree_t *tree, bytes_t key);
void pending_clear(file_tree_t *tree);

/* Finds or makes the open node at `key`. Close it when its last version has gone. */
status_t pending_open(file_tree_t *tree, bytes_t key, open_node_t **open);
void pending_close(file_tree_t *tree, open_node_t *open);

/* `node` may be NULL. */
static inline struct version *pending_versions(const pending_node_t *node)
{
    return node && node->open ? node->open->versions : NULL;
}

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
status_t pending_drop_stored_dirs(file_tree_t *tree, bytes_t key);

/* Cuts the open descriptors of a removed file off from its node. They live on, but are never
 * stored. */
void pending_orphan_files(file_tree_t *tree, bytes_t key);
/* Checks that the pending nodes at and beneath `from` would be within the limits at `to`. */
status_t pending_check_move(file_tree_t *tree, bytes_t from, bytes_t to);
status_t pending_move(file_tree_t *tree, bytes_t from, bytes_t to, bool with_descendants);
