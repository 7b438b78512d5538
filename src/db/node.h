/*
 * M's operations on nodes, the same for globals, transactions and locals. Each is atomic, and a
 * failed one changes nothing. Keys are those of text/key.h, with standard null collation.
 *
 * All check the key against the limits of its region (ST_TOO_MANY_SUBSCRIPTS, ST_KEY_TOO_LONG,
 * ST_NULL_SUBSCRIPT). Outside a transaction an update is visible to every process, and safe from
 * the death of any, when the call returns; db_sync() makes it safe from a power cut.
 */
#pragma once

#include "db/locals.h"
#include "db/session.h"
#include "engine/value.h"

/* Where the nodes are: in `locals` if that is set, else in `db` as `session` sees it. */
typedef struct {
    session_t *session;
    db_t *db;
    locals_t *locals;
} scope_t;

typedef enum { FORWARD, BACKWARD } direction_t;

/* $DATA is the sum of these. */
enum { DATA_VALUE = 1, DATA_CHILDREN = 10 };

/*
 * The value is borrowed until the next call on the session or the locals. ST_UNDEFINED is an
 * expected outcome, and sets no error text.
 */
status_t node_get(const scope_t *scope, bytes_t key, value_t *value);
status_t node_data(const scope_t *scope, bytes_t key, unsigned *data);
/* Each half of $DATA alone: a transaction then depends on that half only. */
status_t node_has_value(const scope_t *scope, bytes_t key, bool *has);
status_t node_has_children(const scope_t *scope, bytes_t key, bool *has);

/* `value` may be what node_get() has just returned. Whatever its ctime is, the node's is now. */
status_t node_set(const scope_t *scope, bytes_t key, value_t value);
/* For a value whose mtime is now too, which is stored in less room. */
status_t node_set_now(const scope_t *scope, bytes_t key, bytes_t bytes);
/* Removes the node and its descendants. For locals the root is allowed, and removes them all. */
status_t node_kill(const scope_t *scope, bytes_t key);
/* Removes the node's value only. */
status_t node_zkill(const scope_t *scope, bytes_t key);
/* $INCREMENT. Replaces `sum` with the new value. The newline bit is kept. */
status_t node_increment(const scope_t *scope, bytes_t key, bytes_t by, buf_t *sum);
/*
 * MERGE: copies the subtree at `from` over the one at `to`. Onto itself it does nothing, and within
 * itself it is ST_OVERLAP. The copies keep their newline bits, and their times if `keep_times`.
 */
status_t node_merge(const scope_t *scope, bytes_t to, bytes_t from, bool keep_times);

/*
 * The three ways to move about. Each replaces `found` with a whole key, or leaves it empty when
 * there is no more. The key that they start from need not exist, and must not point into `found`.
 */

/*
 * The child of `parent` that follows its child `after` in collation order, or the first child if
 * `after` is empty. An empty subscript is a child like any other. The root's children are the
 * variables of all regions.
 */
status_t node_child(const scope_t *scope, bytes_t parent, bytes_t after, direction_t direction,
                    buf_t *found);
/*
 * $ORDER: the sibling of a node or variable. An empty last subscript stands for "start at the end".
 * Forward never finds the empty subscript; backward does, under standard null collation only.
 */
status_t node_order(const scope_t *scope, bytes_t key, direction_t direction, buf_t *found);
/*
 * $QUERY: the next node with a value, depth first, in the same variable. Backward ends with the
 * unsubscripted variable if that has a value, and from there finds nothing. In either collation an
 * empty last subscript that has no value stands before the first of its level.
 */
status_t node_query(const scope_t *scope, bytes_t key, direction_t direction, buf_t *found);
/* The last node with a value in the subtree at `key`. */
status_t node_last(const scope_t *scope, bytes_t key, buf_t *found);

/*
 * Visits each node with a value in the subtree at `key`, or everywhere for the root, in order,
 * until `visit` fails. What it is given is borrowed, as from node_get(). Not atomic by itself: use
 * a transaction or a frozen session.
 */
typedef status_t (*node_visitor_t)(void *context, bytes_t key, value_t value);
status_t node_walk(const scope_t *scope, bytes_t key, node_visitor_t visit, void *context);
