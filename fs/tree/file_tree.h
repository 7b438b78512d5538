/*
 * A file tree is the database as one part of the mount shows it: the main tree, or the view of one
 * transaction. Its lock guards the tree and all that hangs from it: inodes, open files and pending
 * nodes.
 *
 * Reading the database under that lock is what makes invalidation exact: a commit is either seen by
 * a request, or finds in the table of inodes what the request told the kernel. Writing may wait, so
 * the main tree's lock is released for it (request.h), as it is for a remote engine's answers
 * (stored.h). A view's writes go to memory, and keep it.
 */
#pragma once

#include <sys/queue.h>

#include "base/omap.h"
#include "db/command.h"
#include "mount/mount.h"
#include "mount/thread.h"

/* What only a view has. */
typedef struct {
    char name[COMMAND_TXN_NAME_MAX + 1]; /* "" in the main tree */
    uid_t uid;
    bool exclusive;
    bool failed;         /* a command or a write in it has failed */
    char *failure_words; /* why the first one failed; may be NULL */
    bool committed;
    omap_t inherited;     /* the directories that the main tree kept when the view began */
    _Atomic int64_t used; /* when it was last used */
    atomic_uint users;    /* the list of views, open files, and requests about the view */
} view_t;

typedef enum {
    QUESTION_NONE,
    QUESTION_VALUE,
    QUESTION_HAS_VALUE,
    QUESTION_HAS_CHILDREN,
    QUESTION_NEXT_CHILD,
} question_t;

/* What the main tree's reader has fetched from remote engines: see stored.h. */
typedef struct {
    int64_t since;     /* when the oldest answer was asked for, or 0 if there is none */
    bool is_doubtful;  /* a commit may have overtaken it */
    bool may_ask;      /* the request has started again too often, and now asks under the lock */
    question_t missed; /* the last that could not be answered, with its keys */
    buf_t key, after;
    uint64_t own_changes, other_changes;
    int64_t cached_until, uncached_until; /* for the kernel's caches, without a change feed */
    session_t *spares[8];
    size_t spare_count;
} fetched_t;

typedef struct file_tree {
    mount_t *mount;
    LIST_ENTRY(file_tree) link; /* of a view, in the list that control/views.c keeps */
    pthread_mutex_t lock;
    pthread_cond_t changed; /* a version was settled, a descriptor or a lock was released, or the
                               turn to write is free */
    scope_t reader;         /* its session is NULL once a view has ended */
    scope_t writer;         /* for whoever has the turn; the same as `reader` in a view */
    bool turn_taken;
    fetched_t fetched;
    omap_t seen;        /* see seen_times.h */
    int64_t seen_since; /* the time of a node that is not in that map */

    /* These belong to inodes/. */
    struct inode *root;
    LIST_HEAD(, descriptor) descriptors;
    LIST_HEAD(, inode) unlisted; /* the inodes that are not in the table */
    omap_t inodes;
    omap_t serials;     /* see serial.c */
    buf_t retries;      /* see retry.c */
    int64_t renamed_at; /* the same */
    buf_t range_locks;  /* see range_lock.c */

    omap_t pending;        /* see pending.h */
    unsigned own_newlines; /* how many versions have one: see version.h */
    uint64_t seed;         /* of st_ino, so that tools tell a view's files from the main tree's */
    int64_t born;          /* the mtime of a directory that has not changed since */
    view_t view;
} file_tree_t;

/* The main tree, or with a session in a transaction, which it then owns, a view. */
status_t file_tree_open(mount_t *mount, session_t *transaction, file_tree_t **tree);
/* Its inodes and pending nodes must have been freed. */
void file_tree_close(file_tree_t *tree);

/* A session like the main tree's reader. */
status_t file_tree_open_reader(session_t **session);
/* Sets what ends this thread's waits in the sessions of every tree. Returns what did before. */
interrupt_t file_tree_swap_interrupt(interrupt_t interrupt);

static inline bool file_tree_is_view(const file_tree_t *tree)
{
    return tree != tree->mount->tree;
}

static inline void file_tree_lock(file_tree_t *tree)
{
    pthread_mutex_lock(&tree->lock);
}

/* A missed question, and the right to ask, belong to whoever has the lock. */
static inline void file_tree_end_reads(file_tree_t *tree)
{
    tree->fetched.missed = QUESTION_NONE;
    tree->fetched.may_ask = false;
}

static inline void file_tree_unlock(file_tree_t *tree)
{
    file_tree_end_reads(tree);
    pthread_mutex_unlock(&tree->lock);
}

/* Waits for `changed`, without the lock. */
static inline void file_tree_wait(file_tree_t *tree, int64_t deadline)
{
    file_tree_end_reads(tree);
    thread_wait(&tree->changed, &tree->lock, deadline);
}

/* Fails if the tree is a view that has ended. */
status_t file_tree_check(const file_tree_t *tree);
