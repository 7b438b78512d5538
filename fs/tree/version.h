/*
 * A version is the bytes that an open file stands for. Every descriptor has exactly one, and both
 * reads and writes it, so its writes apply to the bytes that it read. These rules hold:
 *
 * V1. A commit by someone else never changes the bytes that a readable descriptor has. The version
 *     can only grow, when the node's value begins with those bytes, as `tail -f` needs. It moves to
 *     another value only when a descriptor takes a lock, or appends.
 * V2. Descriptors that read, or that edit in place, share the node's current version, as they would
 *     share a file on a disk.
 * V3. A descriptor that replaces the value (`>`) has a version of its own, and so has one that
 *     appends and reads. Those that only append (`>>`) share theirs. So nobody sees or commits
 *     another's unfinished data by accident.
 * V4. One thread's descriptors share more, as POSIX has it: what it has open for reading sees its
 *     own truncations and appends.
 * V5. What is written stays in the version until it is committed. Meanwhile the mount shows the
 *     version that changed last, unless someone has stored another value since it began.
 * V6. An append is committed after whatever the node holds by then, and is added to the other
 *     versions that are being written, so that their commits do not undo it. One that the mount has
 *     shown is committed before an edit or a replacement begins, as that may hold a copy of it. Any
 *     is committed before an append to another version, which keeps their order.
 * V7. The kernel sends some write() calls in pieces. Nobody else writes to the version between
 *     them, or commits it.
 * V8. Holders of fcntl() locks on different ranges may have come to the same bytes in different
 *     versions. Such twins get each other's edits, so that neither's commit undoes the other's.
 *
 * version_open.c has the rules for sharing, version.c those for showing, version_write.c changes a
 * version, and version_commit.c stores it. All of it runs under the tree's lock.
 */
#pragma once

#include <fcntl.h>

#include "tree/newline.h"
#include "tree/node_state.h"
#include "tree/pending.h"
#include "tree/request.h"

/* How long a reader waits for a value that another process has begun to write. */
#define UNFINISHED_PATIENCE (200 * MILLISECOND)
/* The same while nothing has been written yet, when the file would be seen empty. */
#define BLANK_PATIENCE SECOND

typedef enum {
    VERSION_CLEAN,     /* it has nothing to commit */
    VERSION_CREATED,   /* this and the next are blank: they are not stored over another's change */
    VERSION_TRUNCATED, /* and not written since */
    VERSION_APPENDED,  /* its tail goes after whatever the node holds by then */
    VERSION_EDITED,    /* its contents replace whatever the node holds by then */
} version_state_t;

/* Tells one stored value from another: a hash of its contents, or 0 if there is no value. */
typedef uint64_t fingerprint_t;

/* One descriptor's part in a version. */
typedef struct opener {
    struct version *version;
    struct opener *next;
    pid_t pid; /* of the thread that opened it, or 0 */
    int flags;
    bool replaces;    /* it cannot read, and has emptied the file in order to write it anew */
    bool closing;     /* it has been closed for the last time, and writes no more */
    bool wrote;       /* since the last commit, so its close is due one */
    bool edited;      /* since then it has done something other than append */
    size_t run;       /* how much of the end of the tail is its own */
    status_t failure; /* why its writes were dropped. Later ones are refused until it is told */
    bool barred;      /* they were edits, so later writes are refused even after that */
} opener_t;

typedef struct version {
    file_tree_t *tree;
    open_node_t *node;
    struct version *next; /* of the same node */
    opener_t *openers;
    unsigned users; /* its openers, and the requests that wait on it */

    buf_t contents;
    int64_t mtime;
    int64_t ctime;
    uint64_t revision; /* rises whenever the contents change */
    bool superseded;   /* the node's name has come to mean another file */
    bool overwritten;  /* by a truncation in this mount */
    bool has_shrunk;   /* under a reader, whose size in the kernel may still be too large */
    unsigned ranges;   /* how many its openers have locked */
    bool own_newline;  /* the final newline is part of the value, and is not to be stripped */

    /* The rest is about writes. */
    version_state_t state;
    fingerprint_t base; /* what was stored when it stopped being clean */
    buf_t tail;         /* all that has been appended since the last commit */
    buf_t joined;       /* if its readers keep an older value: the latest, and then the tail */
    size_t carried;     /* how much of the end was appended by others (V6), and stays at the end */
    uint64_t edits;     /* rises with each write, so that a commit can tell if it missed one */
    uint64_t settled;   /* how often it has become clean */
    int64_t unfinished_since; /* when a replacement or an append began, until its commit; or 0 */
    pid_t unfinished_by;
    opener_t *cut_writer; /* whose last write may be only a piece (V7), or NULL */
    pid_t cut_by;
    int64_t cut_until; /* when the rest is given up on. The kernel does not say if there is none */
    fingerprint_t copied; /* a value with a newline of its own that was copied into it, or 0 */
    fingerprint_t owed;   /* if it has shrunk: the value with appends that an edit must take in */
    bool touched;  /* it was given a time, which is worth a commit at close even if it is blank */
    bool reserved; /* the stored value is only the empty one that O_EXCL put there */
    bool spoilt;   /* the contents hold refused writes, and must be loaded again before use */
    bool committing;
} version_t;

static inline bool flags_read(int flags)
{
    return (flags & O_ACCMODE) != O_WRONLY;
}

static inline bool flags_write(int flags)
{
    return (flags & O_ACCMODE) != O_RDONLY || (flags & O_TRUNC);
}

static inline bool flags_append(int flags)
{
    return flags_write(flags) && (flags & O_APPEND);
}

static inline bool version_is_blank(const version_t *version)
{
    return version->state == VERSION_CREATED || version->state == VERSION_TRUNCATED;
}

/* The key of its node. It is empty once the file has been removed, and is then never stored. */
static inline bytes_t version_key(const version_t *version)
{
    return version->node->pending ? buf_bytes(&version->node->pending->key) : BYTES("");
}

/* The first of a node's versions, or NULL. */
version_t *version_first(const file_tree_t *tree, bytes_t key);
node_state_t version_state(version_t *version);
/* The same for one that version_shown() has just given. */
node_state_t version_shown_state(version_t *version);
/* Whether `state`, which its node shows, is this version as its descriptors have it. */
bool version_is_current(const version_t *version, const node_state_t *state);
/* The version that the mount shows in place of the stored value (V5), or NULL. */
status_t version_shown(const pending_node_t *node, version_t **version);
/* Whether another thread than `pid` began to replace or extend it only a moment ago. */
bool version_is_unfinished(const version_t *version, pid_t pid);

/* Waits, without the lock, until the value that it is unfinished with is stored, or overdue. */
status_t version_await(request_t *request, version_t *version);
/* The latest whole value of a version's node. It may wait as version_await() does, once. */
status_t version_latest(request_t *request, const version_t *version, node_state_t *state);

/* The version that an open() would share, given what the node shows; or NULL if it needs a new one.
 */
version_t *version_to_share(const file_tree_t *tree, bytes_t key, const node_state_t *state,
                            int flags, pid_t pid);
/*
 * Gives `opener`, whose pid and flags are set, the version `shared`, or else a new one that holds
 * `state`. An absent node is created if the flags write. Call version_close() only after a success.
 */
status_t version_open(file_tree_t *tree, bytes_t key, const node_state_t *state, version_t *shared,
                      opener_t *opener);
void version_close(opener_t *opener);
/* Gives up one of its users. The last frees it. */
void version_release(version_t *version);
bool version_has_writers(const version_t *version);

/* Compares a node's versions with what it shows now, and notes which of them it has left behind. */
void version_note_state(const file_tree_t *tree, bytes_t key, const node_state_t *state);
/*
 * Takes in the value's times, and what has been added to its end (V1). `reader` is the opener that
 * has come to the end, or NULL. The version does not grow if any other opener may edit it: an edit
 * must not land among bytes that its writer has not asked for.
 */
status_t version_follow(version_t *version, const node_state_t *state, const opener_t *reader);
/* Moves to the value in `state`, unless it has edits of its own to commit. */
status_t version_renew(version_t *version, const node_state_t *state);
/* Makes the contents usable after a refusal. */
status_t version_mend(version_t *version);

/* After a refusal, what that opener has not committed is dropped, and the others' is kept. */
status_t version_write(opener_t *opener, size_t offset, bytes_t bytes);
status_t version_append(opener_t *opener, bytes_t bytes);
status_t version_resize(opener_t *opener, size_t size);
/* Treats the opener's last write, which took `len` bytes, as refused after all. Yields `status`. */
status_t version_refuse(opener_t *opener, size_t len, status_t status);
/* Says for how long more may follow of the write that the thread `pid` made through `opener`. */
void version_note_cut(opener_t *opener, pid_t pid, int64_t patience);
/* Waits, without the lock, until no other thread is in the middle of a write (V7). */
status_t version_await_rest(request_t *request, version_t *version);
void version_set_mtime(version_t *version, int64_t mtime);

/* Stores it. After any failure but ST_INTERRUPTED its changes are dropped, and its writers told. */
status_t version_commit(request_t *request, version_t *version);
/* Stores the appends that a node shows to the thread `pid`, unless they are in `own` (V6). */
status_t version_commit_shown_appends(request_t *request, bytes_t key, const version_t *own,
                                      pid_t pid);
/* Stores the appends that another version of the node has (V6). */
status_t version_commit_earlier_appends(request_t *request, const version_t *own);
/* Stores the versions of one node, the oldest first. */
status_t version_commit_node(request_t *request, bytes_t key);
/* Stores all of the tree's versions, or only the blank ones. */
status_t version_commit_all(request_t *request, bool only_blank);
/* With the turn: stores an empty value, for O_EXCL, or fails with ST_FILE_EXISTS. */
status_t version_reserve(request_t *request, bytes_t key, bool children_count);
/* Takes that value back, for a file whose contents were then refused. */
status_t version_cancel_reservation(request_t *request, version_t *version);
