/*
 * What makes commits serializable. Before it checks its answers, a commit takes advisory locks on
 * all that it read or writes, and has them until it ends. They form a tree, as the nodes do:
 *
 *   a get                  shares the node
 *   any other read         excludes others from the lowest node that has its whole range below it
 *   a set or a kill        excludes others from the node
 *
 * and each also shares the node's ancestors, up to the region's root. So commits on different nodes
 * never wait for each other. Above the root is the region's gate, which a hold takes exclusively.
 *
 * A lock is an even number. Where it is to be taken exclusively, it is written with 1 added.
 */
#pragma once

#include "engine_postgres/postgres.h"

enum { LOCK_EXCLUSIVE = 1 };

int64_t commit_lock_gate(const pg_region_t *region);
int64_t commit_lock_root(const pg_region_t *region);

/* Adds the locks of a commit as a parameter, in the one order in which all clients take them. */
void commit_locks_add(pipeline_t *pipeline, const commit_t *commit);
/*
 * The locks of a commit that only sets `key`, in that order, as even numbers. The last is to be
 * exclusive. Returns their count, or 0 if they do not fit.
 */
size_t commit_locks_of_set(const commit_part_t *part, bytes_t key,
                           int64_t locks[SET_ONE_LOCKS_MAX]);

/* The lowest node that has all of `range` at or below it. The root's key is empty. */
bytes_t enclosing_node(range_t range);
