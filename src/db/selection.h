/*
 * A choice of nodes, as M programmers write it: ^X, ^X(1), X*, A:E, ^D(1:20,0), ^VA(200, and lists
 * of these. docs/moving-data.md has the whole syntax.
 */
#pragma once

#include "base/arena.h"
#include "db/node.h"
#include "text/zwr.h"

/*
 * The names or subscripts from `first` to `last`, each encoded as in a key, with its zero byte. An
 * empty one is an open end.
 */
typedef struct {
    bytes_t first, last;
} part_range_t;

/* Chooses the nodes whose name and subscripts each lie in the range for their level. */
typedef struct pattern {
    struct pattern *next;
    bool with_descendants;
    size_t level_count; /* the name is the first */
    part_range_t levels[];
} pattern_t;

/* A zeroed one chooses nothing. */
typedef struct {
    pattern_t *patterns;
    size_t count;
    arena_t memory;
} selection_t;

#define AUTO_SELECTION __attribute__((cleanup(selection_free)))
void selection_free(selection_t *selection);

/* Adds a list of patterns with commas between. Each node that they name brings its descendants. */
status_t selection_add_list(selection_t *selection, bytes_t text, zwr_charset_t charset);
/* Adds the node at `key` and its descendants. The root stands for everything. */
status_t selection_add_key(selection_t *selection, bytes_t key);
/*
 * Takes the argument of M's ZWRITE off `*text`, without its "^". There ^X(1) is that node alone,
 * and ^X(1,*) has the descendants too. Replaces `variable` with the key of the one global.
 */
status_t selection_add_zwrite(selection_t *selection, bytes_t *text, zwr_charset_t charset,
                              buf_t *variable);

bool selection_is_all(const selection_t *selection);
/* Whether the node is chosen with all its descendants. */
bool selection_covers(const selection_t *selection, bytes_t key);
/* Whether the node, or any descendant that it may have, is chosen. */
bool selection_meets(const selection_t *selection, bytes_t key);

/* node_walk() over the chosen nodes: each once and in order, however the patterns overlap. */
status_t selection_walk(const selection_t *selection, const scope_t *scope, node_visitor_t visit,
                        void *context);
