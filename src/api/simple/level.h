/*
 * Which transaction a call belongs to. A level is one run of a transaction's function, so a nested
 * transaction is a level inside another. The thread that runs the function is in that level.
 * Another thread joins it, for one call at a time, by passing the level's token.
 */
#pragma once

#include "api/simple/lock_list.h"
#include "api/simple/restart_locals.h"
#include "db/session.h"

/* What the levels of one outermost transaction share. */
typedef struct {
    session_t *session;
    bool process_wide; /* any thread is in it, even without a token: see level_join_process() */
    unsigned restarts;
    bool must_restart; /* an inner level returned YDB_TP_RESTART */
    restart_locals_t restart_locals;
    lock_list_t *locks;
    lock_owner_t *kept_locks; /* for its next try, or NULL: see libyottadb/locks.c */
} transaction_t;

typedef struct level {
    transaction_t *transaction;
    unsigned depth;          /* from 1 */
    struct level *outer;     /* NULL at depth 1 */
    struct level *previous;  /* the one that this thread was in before, if any */
    struct token_slot *slot; /* NULL without a token */
    uint64_t token;
} level_t;

/* Puts this thread in `level`, whose first three fields are set, until level_leave(). */
status_t level_enter(level_t *level, bool with_token);
/* Takes this thread out of `level`, once no other thread is in a call there. The token expires. */
void level_leave(level_t *level);

/*
 * Finds the level for one call: that of `token`, or for a token of 0 the one that this thread is
 * in, or else NULL. No other thread can join it until level_unjoin(). False if the token has
 * expired.
 */
bool level_join(uint64_t token, level_t **level);
/*
 * Like level_join(), but finds the innermost level of the process-wide transaction, if one is
 * running. YottaDB knows nothing of threads in its calls without a token, so a call from any thread
 * belongs to the transaction that ydb_tp_s() began.
 */
level_t *level_join_process(void);
void level_unjoin(level_t *level);
