/*
 * Ties open files to the kernel's inodes. The kernel has one size and one page cache for all who
 * have an inode open, so all the descriptors that read through an inode have the same version
 * (tree/version.h). An open() that needs another version gets another inode (retry.h).
 *
 * Descriptors that can read use the page cache, and so can be mapped. Write-only ones bypass it.
 */
#pragma once

#include "db/lock.h"
#include "inodes/descriptor.h"
#include "inodes/inode.h"
#include "tree/version.h"

/* One descriptor of a file. */
typedef struct handle {
    descriptor_t descriptor;
    opener_t opener;
    inode_t *inode;
    struct handle *next; /* on the same inode */
    int64_t
        reading_since; /* its open or its last lock; 0 while it asks for one, or has let it go */
    buf_t authors;     /* the caller_t of each process that has written since its last commit */
    int lock;          /* its flock(): LOCK_SH, LOCK_EX or 0 */
    lock_owner_t *locker;
} handle_t;

/* What an inode has while it is open. */
typedef struct opened {
    handle_t *handles; /* the latest first */
    unsigned readers;
    bool mixed;        /* it has had writers of different versions, so nobody may read through it */
    uint64_t revision; /* of the version, as the kernel knows it */
    uint64_t notice;   /* the number of the last notice to drop its pages, or 0 */
    uint64_t
        emptied; /* that of the first since it last got a page; UINT64_MAX until there is one */
    uint64_t filling; /* the hash of what the page cache will hold once all have closed, or 0 */
} opened_t;

static inline handle_t *handle_of(opener_t *opener)
{
    return (handle_t *)((char *)opener - offsetof(handle_t, opener));
}

/* The version that an inode stands for, or NULL if it is not an open file. */
static inline version_t *open_file_version(const inode_t *inode)
{
    bool is_file = !inode->is_dir && inode->spelling != SPELT_CONTROL;
    return is_file && inode->opened ? inode->opened->handles->opener.version : NULL;
}

/* Opens `inode` as version_open() does, and fills in `opening`. descriptor_close() undoes it. */
status_t open_file_add(const request_t *request, inode_t *inode, bytes_t key,
                       const node_state_t *state, version_t *shared, opening_t *opening);

/* Gives an inode the size and times of `state`, which the kernel is sure to come to know. */
void open_file_set_attributes(inode_t *inode, const node_state_t *state);
/* Gives an inode the size and times of `state`, and tells the kernel if it has others. */
void open_file_measure(inode_t *inode, const node_state_t *state);
/* Brings an open inode in step with its version. Returns whether the kernel must drop pages. */
bool open_file_update(inode_t *inode);
/* The same for every inode on which a version of this node is open. */
bool open_file_update_all(const open_node_t *node);
/*
 * Says that the version's last change came through this handle, so that the kernel knows of it, if
 * it went `as_expected`.
 */
void open_file_note_written(const handle_t *handle, bool as_expected);
/* Says that the kernel has been given a whole page of the inode. */
static inline void open_file_note_page(const inode_t *inode)
{
    inode->opened->emptied = UINT64_MAX;
}
/* Whether a reader of this version could find a page that a notice after number `since` drops. */
bool open_file_has_old_pages(const version_t *version, uint64_t since);
/*
 * For a request that will tell the kernel the inode's size. Its reply waits until the old pages
 * have gone, since a reader would take the zeros after their end for contents.
 */
void open_file_await_pages(request_t *request, const inode_t *inode);

/* Appends to `reply` what a read of `size` bytes at `offset` finds in `contents`. */
status_t contents_slice(buf_t *reply, bytes_t contents, uint64_t offset, size_t size);
