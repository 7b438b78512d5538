/* Writes the nodes of a walk as one JSON document, as they come. text/json.h has the mapping. */
#pragma once

#include "db/selection.h"

typedef struct {
    size_t key_len;
    bool is_array;
    uint64_t count; /* of its members so far */
} json_level_t;

/* Fill in the first fields, and zero the rest. */
typedef struct {
    const scope_t *scope;
    /* If set, a node that is chosen only in part is an object, whatever its subscripts are. */
    const selection_t *selection;
    size_t root_len; /* of the key that the document stands for; 0 for an object of globals */
    bool spaced;     /* one line, with a space after each colon and comma; else many lines */
    buf_t *out;      /* the caller may empty it between nodes */

    json_level_t open[KEY_SUBSCRIPTS_MAX + 2]; /* the objects and arrays, outermost first */
    size_t depth;
    uint64_t node_count;
    /* The last node. Its value is written once the next one shows whether it has children. */
    buf_t key, value;
    /* Later nodes wait here, since they show which nodes are arrays without another read. */
    buf_t queue;
    bytes_t ahead;    /* while the queue is being written: what follows the current node */
    bool is_complete; /* no node follows those in the queue */
} json_tree_t;

#define AUTO_JSON_TREE __attribute__((cleanup(json_tree_free)))
void json_tree_free(json_tree_t *tree);

/* A node_visitor_t. A node that JSON cannot hold exactly is ST_INVALID, and is named. */
status_t json_tree_add(void *context, bytes_t key, value_t value);
status_t json_tree_finish(json_tree_t *tree);
