/*
 * What an open file's inode holds. The kernel has one size and one page cache for all who have an
 * inode open, so these are the draft that was last written through it, or else a copy of the value.
 * The copy outlasts the value, unless a later one only adds to it, as `tail -f` needs.
 */
#pragma once

#include "db/lock.h"
#include "inodes/descriptor.h"
#include "inodes/inode.h"
#include "tree/node_state.h"

/* One descriptor of a file. */
typedef struct handle {
    descriptor_t descriptor;
    inode_t *inode;
    struct handle *next;
    pid_t pid;
    int flags;
    writer_t writer; /* its draft is NULL unless it may write */
    bool cached;     /* it reads the inode's contents, through the page cache */
    buf_t copy;      /* what it reads otherwise, if it has no draft */
    lock_owner_t *locker;
    int lock; /* LOCK_SH, LOCK_EX or 0 */
} handle_t;

typedef struct opened {
    struct handle *handles;
    unsigned readers; /* those of them that read through the page cache */
    draft_t *draft;
    buf_t copy;       /* while there are readers and no draft */
    uint64_t filling; /* the hash of what the page cache will hold once they have closed */
} opened_t;

/* Makes a descriptor with nothing in it yet, which descriptor_close() frees. */
status_t handle_open(request_t *request, inode_t *inode, int flags, handle_t **handle);

/* For an inode that has readers or a draft. */
bytes_t contents_of(const inode_t *inode);
/* Appends to `reply` what a read of `size` bytes at `offset` finds in `contents`. */
status_t contents_slice(buf_t *reply, bytes_t contents, uint64_t offset, size_t size);
/* Never 0. */
uint64_t contents_hash(const node_state_t *state);

/* Counts a reader of an inode that shows `state`. `keep` says whether its cached pages are good. */
status_t contents_add_reader(inode_t *inode, const node_state_t *state, bool *keep);
/* Says that the page cache may come to hold anything. */
void contents_distrust_pages(inode_t *inode);

/* After `draft` was written to, committed or refused through this inode. */
void contents_follow(inode_t *inode, draft_t *draft);
/* Brings even an outdated inode up to date, unless it has writes of its own to show. */
void contents_renew(inode_t *inode);
/* Before the last descriptor on the inode that uses `draft` goes. */
void contents_drop_draft(inode_t *inode, const draft_t *draft);

/* Updates the size and time of an outdated inode. False if there is nothing left to show. */
bool contents_measure(inode_t *inode, const node_state_t *state);
