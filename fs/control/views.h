/*
 * The open transactions, each with its view under .tx. Locks are taken in this order: the main
 * tree's, the list's, a view's. These functions expect a call that holds none, except where
 * noted.
 */
#pragma once

#include "calls/entry.h"

enum { VIEWS_MAX = 256 };

typedef struct views views_t;

status_t views_open(views_t **views);
/* Frees every view. No request may be under way. */
void views_close(views_t *views);
/* Frees the views that have ended, and of which the kernel holds nothing any more. */
void views_free_unused(views_t *views);
/* Rolls every transaction back, and refuses new ones. */
void views_end_all(mount_t *mount);
/* Rolls back those that have been abandoned. Returns when to call it again. */
int64_t views_end_abandoned(mount_t *mount);

/* Starts the transaction of a `tstart`. The caller is counted as one of the view's users. */
status_t views_start(request_t *request, const command_line_t *line, file_tree_t **view);
/* Whatever these return, the view has gone if it was the caller's. */
status_t views_commit(request_t *request, const char *name);
status_t views_roll_back(request_t *request, const char *name, bool *had_conflict);

/* Stops using a view; first rolls it back, if asked to and it is still open. */
void views_release(file_tree_t *view, bool roll_back);

/* For a request in .tx, with the main tree's lock. A child is a name and its final zero. */
status_t views_lookup(request_t *request, const char *name, dir_entry_t *entry);
status_t views_next(const request_t *request, bytes_t after, buf_t *child);

/* Appends a line for each of the caller's transactions. */
void views_describe(const request_t *request, buf_t *text);
