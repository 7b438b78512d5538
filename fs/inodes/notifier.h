/*
 * Tells the kernel what to drop from its caches. Dropping attributes never blocks, and is done on
 * the spot. Expiring an entry waits for its directory's lock, and dropping pages for reads in
 * flight; either may belong to a request of ours, so a thread that serves none sends those, in
 * order.
 */
#pragma once

#include "base/status.h"
#include "mount/kernel.h"

/* How long a notice is waited for. It can be held up by a directory's lock, or a page's. */
#define NOTICE_PATIENCE SECOND

typedef struct notifier notifier_t;

status_t notifier_start(const kernel_t *kernel, notifier_t **notifier);
/* Requests must still be served meanwhile. Later notices are dropped. */
void notifier_stop(notifier_t *notifier);
void notifier_free(notifier_t *notifier);

void notify_attributes(notifier_t *notifier, inode_id_t id);
void notify_pages(notifier_t *notifier, inode_id_t id);
/* Drops the pages of a file that has grown to these contents, and then gives it their size. */
void notify_growth(notifier_t *notifier, inode_id_t id, bytes_t contents);
/* For a file that has been closed: before its turn comes, the id may be another file's. */
void notifier_cancel_growth(notifier_t *notifier, inode_id_t id);
/* Makes the kernel look the name up again; and then drops the attributes of `child`, if not 0. */
void notify_entry(notifier_t *notifier, inode_id_t parent, bytes_t name, inode_id_t child);

/* Fills the page cache of a file that nobody has open. Returns whether that worked. */
bool notify_contents(notifier_t *notifier, inode_id_t id, bytes_t contents);

/* How many notices have been queued so far. */
uint64_t notifier_queued(notifier_t *notifier);
/* What that count was just after the last notice about pages. */
uint64_t notifier_last_of_pages(notifier_t *notifier);
bool notifier_has_sent(notifier_t *notifier, uint64_t count);
/* Waits until that many have been sent, or the deadline. Hold no tree's lock. */
void notifier_await(notifier_t *notifier, uint64_t count, int64_t deadline);
