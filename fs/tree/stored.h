/*
 * Every read of the database under a tree's lock.
 *
 * A question to a remote engine may take any time, and must not be asked under the main tree's
 * lock. There a read is answered only from what has been fetched. Otherwise it fails with
 * ST_INTERRUPTED, having changed nothing. The request then calls stored_fetch(), which asks without
 * the lock, and starts again (REQUEST_RUN in request.h). So a request reads all that it needs
 * before it changes anything, and does without whatever it fails to read afterwards.
 */
#pragma once

#include "tree/file_tree.h"

/* As node.h has them. `found` says whether there is a value. */
status_t stored_get(file_tree_t *tree, bytes_t key, value_t *value, bool *found);
status_t stored_has_value(file_tree_t *tree, bytes_t key, bool *has);
status_t stored_has_children(file_tree_t *tree, bytes_t key, bool *has);
status_t stored_next_child(file_tree_t *tree, bytes_t parent, bytes_t after, buf_t *child);

/* node_get() for which a missing value is an empty one, with `found` false. */
status_t scope_get(const scope_t *scope, bytes_t key, value_t *value, bool *found);

/* Whether `status`, from a read or from what it was part of, calls for stored_fetch(). */
static inline bool stored_has_missed(const file_tree_t *tree, status_t status)
{
    return status == ST_INTERRUPTED && tree->fetched.missed != QUESTION_NONE;
}

/* Releases the lock, and fetches the answer that was missed. */
status_t stored_fetch(file_tree_t *tree);
/* For a request that begins, or has waited: forgets what was fetched too long ago. */
void stored_forget_old(file_tree_t *tree);
/* After a commit: forgets all, and distrusts the fetches under way. `is_own`: it was this mount's.
 */
void stored_forget(file_tree_t *tree, bool is_own);

/* For how long the kernel may keep what it is told now. The request must tell it at once. */
double stored_cache_seconds(file_tree_t *tree);
/* Without a change feed: has the kernel cache nothing for a while. Returns when its caches lapse.
 */
int64_t stored_stop_caching(file_tree_t *tree);
