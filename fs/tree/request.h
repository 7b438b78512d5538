/* One request, from its start to its reply: its inode, its tree's lock, its waits, its errno. */
#pragma once

#include "tree/stored.h"

typedef enum {
    INTENT_READ,
    INTENT_WRITE,       /* the kernel holds no directory's lock for it */
    INTENT_CHANGE_NAME, /* it adds, removes or moves a name, under its directory's lock */
} intent_t;

typedef struct {
    caller_t caller;
    mount_t *mount;
    file_tree_t *tree;
    struct inode *inode; /* that it is about */
    uid_t uid;           /* whose errors and transactions it deals with */
    intent_t intent;
    bool locked;
    bool has_turn;
    bool is_fresh;       /* it reads nothing that was fetched before it began */
    bool by_alias;       /* it changes names that the kernel may know by other paths */
    bool outlasts_stop;  /* its close() has succeeded, so it is worth a wait of a few seconds */
    int64_t gives_way;   /* if not 0, when it stops waiting for an exclusive view of this mount */
    bool quiet;          /* its failure is an everyday one, and needs no words */
    bool awaits_notices; /* though it only reads, it has changed what the kernel may have cached */
    bool holds_inode;    /* an unlink or a rename may be waiting for it, under a directory's lock */
    bool holds_pages;    /* the kernel cannot drop the pages of its inode until it has its reply */
    bool hurries;        /* it holds pages, and no reader depends on the notices that it queued */
    bool any_signal_ends_wait; /* as when it waits for a lock */
    bool is_close;             /* nobody would hear that it was interrupted */
    int number;                /* the errno to reply with, if not that of the status */
    uint64_t notices;          /* how many notices to the kernel had been queued when it began */
} request_t;

/* A request within `outer`, or the daemon's own if that is NULL. Locks `tree`. */
request_t request_enter(file_tree_t *tree, const request_t *outer);
/* Gives up the turn to write, and unlocks the tree. */
void request_leave(request_t *request);
/* For one that must see every commit made before it began, as if it is about to write. */
void request_refresh(request_t *request);

/*
 * Yields the status of `work`, an expression that reads the database under the request's lock. It
 * is evaluated again after each fetch from a remote engine (stored.h), and a signal can end its
 * waits.
 */
#define REQUEST_RUN(request, work)                       \
    __extension__({                                      \
        request_run_t run_ = request_begin_run(request); \
        do                                               \
            run_.status = (work);                        \
        while (request_runs_again(request, &run_));      \
        run_.status;                                     \
    })

typedef struct {
    status_t status;
    unsigned fetches;
    interrupt_t outer;
} request_run_t;

request_run_t request_begin_run(request_t *request);
bool request_runs_again(request_t *request, request_run_t *run);

/* An everyday failure, such as ENOENT. */
static inline status_t request_errno(request_t *request, int number)
{
    request->number = number;
    request->quiet = true;
    return ST_INVALID;
}

/* A failure with words, whose errno is not that of its status. */
static inline status_t request_refuse(request_t *request, int number, status_t status)
{
    request->number = number;
    return status;
}

int request_errno_of(const request_t *request, status_t status);
/* Lists a failure with the errors. A view in which a change has failed can no longer commit. */
void request_report(request_t *request, status_t status);

/* Fails with EACCES unless the caller has these rights (R_OK, W_OK) to a node, or to the root. */
status_t request_check_rights(request_t *request, bytes_t key, int wanted);

/* Ends a wait when the caller gets a signal that is meant to end it, or the daemon stops. */
interrupt_t request_interrupt(request_t *request);
bool request_has_given_way(const request_t *request);
/* Waits a little for tree->changed, without the lock, and no later than the deadline. */
status_t request_wait(request_t *request, int64_t deadline);

/*
 * Requests that write to the database take turns, so that names do not move under them. Waiting
 * lets go of the lock: take the turn first, and work out keys afterwards.
 */
status_t request_take_turn(request_t *request);
void request_end_turn(request_t *request);
/*
 * With the turn: runs `body`, as a transaction if it has several steps. In the main tree it runs
 * without the lock, so it must use nothing but its arguments.
 */
typedef status_t (*update_t)(const scope_t *scope, void *context);
status_t request_update(request_t *request, bool several_steps, update_t body, void *context);
/* Unlocks the tree, and makes the main tree's updates durable. */
status_t request_sync(request_t *request);
