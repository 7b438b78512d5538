/*
 * A draft is a file's contents between a write and the commit of them. The descriptors that write
 * to a node share one, but a process that truncates the node starts its own, so that two `>` never
 * make a mixture. Everything here is under the tree's lock.
 *
 * draft.c decides who shares a draft and what it shows, draft_write.c changes it, and
 * draft_commit.c stores it.
 */
#pragma once

#include "tree/newline.h"
#include "tree/pending.h"
#include "tree/request.h"

typedef enum {
    DRAFT_CLEAN,     /* it has nothing to commit */
    DRAFT_CREATED,   /* this and the next are blank: they are not stored over another's change */
    DRAFT_TRUNCATED, /* and not written since */
    DRAFT_APPENDED,  /* its tail goes after whatever the node holds by then */
    DRAFT_EDITED,    /* its contents replace whatever the node holds by then */
} draft_state_t;

/* Tells one stored value from another. */
typedef struct {
    bool exists;
    stamp_t stamp;
    uint64_t hash;
} version_t;

/* One descriptor's part in a draft. */
typedef struct writer {
    struct draft *draft;
    struct writer *next;
    bool wrote;       /* since the last commit, so its close is due one */
    bool edited;      /* since then it has done something other than append */
    size_t run;       /* how much of the end of the tail is its own */
    status_t failure; /* why its writes were dropped */
    bool barred;      /* so that later ones would make no sense, and are refused too */
} writer_t;

typedef struct draft {
    file_tree_t *tree;
    pending_node_t *node; /* NULL once its file is removed */
    struct draft *next;
    writer_t *writers;
    unsigned users; /* its writers, and requests that wait on it */
    pid_t pid;      /* of the process that started it */

    draft_state_t state;
    buf_t contents;
    buf_t tail; /* all that has been appended since the last commit */
    int64_t mtime;
    version_t base; /* the stored value that it started from */
    bool loaded;    /* the contents are those of `base`, and then the tail */
    bool whole;     /* it began with a truncation, and so never takes in others' changes */
    bool touched;   /* it was given a time, which is worth a commit at close even if it is blank */
    bool committing;
    int64_t replacing; /* when the truncation was, until its commit; else 0 */
    uint64_t edits;
} draft_t;

/* Joins or starts a draft for an open() with these flags. With O_CREAT, the node is missing. */
status_t draft_open(request_t *request, bytes_t key, int flags, writer_t *writer);
/* A writer leaves first, so that the last can tell; and then gives up its use of the draft. */
void draft_leave(writer_t *writer);
void draft_release(draft_t *draft);

/* The draft that the mount shows in place of the stored value, or NULL. */
status_t draft_shown(const pending_node_t *node, draft_t **draft);
/* Brings in what others have stored, unless that would undo its own changes. */
status_t draft_update(draft_t *draft);
/* The same for all drafts of a node that is about to be removed or replaced. */
status_t draft_update_node(file_tree_t *tree, bytes_t key);

/* After a refusal, what that writer has not committed is dropped, and the others' is kept. */
status_t draft_write(writer_t *writer, size_t offset, bytes_t bytes);
status_t draft_append(writer_t *writer, bytes_t bytes);
status_t draft_resize(writer_t *writer, size_t size);
/* Treats the writer's last write as refused after all. Yields `status`. */
status_t draft_refuse(writer_t *writer, status_t status);
void draft_set_mtime(draft_t *draft, int64_t mtime);

/* Stores it. After any failure but ST_INTERRUPTED its changes are dropped, and its writers told. */
status_t draft_commit(request_t *request, draft_t *draft);
/* Stores those of one node, the oldest first; and those of the tree, or its blank ones. */
status_t draft_commit_node(request_t *request, bytes_t key);
status_t draft_commit_all(request_t *request, bool only_blank);

static inline bool draft_is_blank(const draft_t *draft)
{
    return draft->state == DRAFT_CREATED || draft->state == DRAFT_TRUNCATED;
}

/* The rest is for the three files themselves. */

version_t version_of(value_t value, bool exists);
bool version_equal(version_t a, version_t b);
/* Takes the stored value as the base, and leaves the contents alone. */
status_t draft_reset_base(draft_t *draft);
/* Makes the contents those of the stored value, followed by the tail. */
status_t draft_rebase(draft_t *draft);
/* Whether someone has changed the node since the draft began to replace its value. */
status_t draft_has_lapsed(const draft_t *draft, bool *lapsed);
/* Gives it a state and the time, and puts it before the node's other drafts. */
void draft_note_change(draft_t *draft, draft_state_t state);
/* Only the last run of appends can be taken back: this ends those of all writers but one. */
void draft_end_runs(draft_t *draft, const writer_t *but);
/* Makes it clean. */
void draft_settle(draft_t *draft);
