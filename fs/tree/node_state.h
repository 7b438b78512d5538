/* What a node looks like in a tree: the database, with the pending nodes on top. */
#pragma once

#include "tree/draft.h"
#include "tree/spelling.h"

typedef enum { NODE_ABSENT, NODE_FILE, NODE_DIR } node_type_t;

typedef struct {
    node_type_t type;
    /* The rest is for a file. The bytes are borrowed until the tree is next used. */
    bytes_t bytes;
    bool newline; /* one is shown after them */
    int64_t mtime;
    draft_t *draft; /* that they come from, or NULL */
} node_state_t;

static inline size_t state_size(const node_state_t *state)
{
    return state->bytes.len + state->newline;
}

/* What the name of `key` leads to, spelt that way. */
status_t state_of(file_tree_t *tree, bytes_t key, spelling_t spelling, node_state_t *state);
/*
 * As state_of(), for a listing. It reads a value even where that turns out to be a directory's,
 * because reads that never step back are served from the read-ahead. The bytes are copied to
 * `scratch`.
 */
status_t state_for_listing(file_tree_t *tree, bytes_t key, spelling_t spelling, buf_t *scratch,
                           node_state_t *state);
/* The stored value alone. */
status_t state_of_stored(file_tree_t *tree, bytes_t key, node_state_t *state);
node_state_t state_of_draft(draft_t *draft);

/* These read no value, so a transaction does not come to depend on one. */
status_t state_has_value(file_tree_t *tree, bytes_t key, bool *has);
status_t state_has_children(file_tree_t *tree, bytes_t key, bool *has);
/* For a node that is known to exist. */
status_t state_is_dir(file_tree_t *tree, bytes_t key, bool *is_dir);
/* As node_child() going forward. */
status_t state_next_child(file_tree_t *tree, bytes_t parent, bytes_t after, buf_t *child);

/* Replaces `contents` with the file's. */
status_t state_copy(const node_state_t *state, buf_t *contents);
bool state_equals(const node_state_t *state, bytes_t contents);
/* Whether the file begins with `contents`. */
bool state_extends(const node_state_t *state, bytes_t contents);
