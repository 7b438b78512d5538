/* What a name leads to at one moment: nothing, a directory, or a file with its bytes and times. */
#pragma once

#include "tree/stored.h"

typedef enum { NODE_ABSENT, NODE_FILE, NODE_DIR } node_type_t;

typedef struct {
    node_type_t type;
    /* The rest is for a file. The bytes are borrowed until the tree is next used. */
    bytes_t bytes;
    bool newline;     /* one is shown after them */
    bool own_newline; /* they end in a newline that was stored with them, and that `echo` would not
                         have */
    int64_t mtime;
    int64_t ctime;
    struct version *version; /* whose uncommitted bytes these are; NULL if they are stored */
} node_state_t;

static inline size_t state_size(const node_state_t *state)
{
    return state->bytes.len + state->newline;
}

node_state_t state_of_value(const file_tree_t *tree, value_t value, bool exists);
/* The stored value of a node, as a file, whether or not the node has children. */
status_t state_of_stored(file_tree_t *tree, bytes_t key, node_state_t *state);

/* Replaces `contents` with the file's. */
status_t state_copy(const node_state_t *state, buf_t *contents);
bool state_equals(const node_state_t *state, bytes_t contents);
/* Whether the file begins with `contents`. */
bool state_extends(const node_state_t *state, bytes_t contents);
/* A hash of the file's contents, which is never 0. */
uint64_t state_hash(const node_state_t *state);
