/*
 * A session is one line of work on globals: its read caches, and its transaction if it is in one.
 * It may move between threads, but serves one at a time. It can span several databases.
 *
 * Transactions are optimistic and strictly serializable. Where the engine follows commits
 * (engine/reader.h), a transaction never sees an inconsistent state: once something that it read
 * has changed, every call in it fails with ST_RESTART. Elsewhere it finds out when it ends.
 */
#pragma once

#include "base/clock.h"
#include "db/db.h"

enum {
    TXN_DEPTH_MAX = 127,
    TXN_OPTIMISTIC_TRIES = 3,
    TXN_RETRY_SECONDS = 30,
    /* Of its writes, at 15 bytes more than key and value each; and again of its reads. */
    TXN_SIZE_MAX = 128 << 20,
};

typedef struct session session_t;

status_t session_open(session_t **session);
/* Rolls back any transaction. */
void session_close(session_t *session);
DEFINE_AUTO(session_t, session_close)

/* Tags this session's commits, so that a watcher knows its own (engine/watch.h). */
void session_set_origin(session_t *session, uint32_t origin);
/* Lets a wait, for a server or for another's transaction, end with ST_INTERRUPTED, with nothing
 * written. */
void session_set_interrupt(session_t *session, interrupt_t interrupt);
interrupt_t session_interrupt(const session_t *session);

/*
 * For engines to which each question costs a round trip. Between these two calls, which nest, reads
 * may be answered from what was fetched since the first call, the session's last commit or the last
 * session_refresh(), whichever is latest. A transaction always may: its commit checks the answers.
 */
void session_begin_reuse(session_t *session);
void session_end_reuse(session_t *session);
DEFINE_AUTO(session_t, session_end_reuse)
void session_refresh(session_t *session);
/* While this is set, a read that what was fetched cannot answer fails with ST_INTERRUPTED. */
void session_forbid_asking(session_t *session, bool forbidden);

/* A nested transaction ignores these: the outermost one's rule. */
typedef struct {
    bool durable;       /* the commit returns only once it is on disk */
    bool exclusive;     /* hold off other writers from the start */
    int64_t time_limit; /* nanoseconds, for all tries, after which all is ST_TIMEOUT; 0 for none */
} txn_options_t;

/* Begins a transaction, or a nested one. `exclusive` holds the regions of `db`, if it is given. */
status_t session_begin(session_t *session, db_t *db, txn_options_t options);
/* Ends the innermost transaction, whether it succeeds or not. Only the outermost writes. */
status_t session_commit(session_t *session);
/* Ends the innermost transaction, and undoes its writes. */
void session_rollback(session_t *session);

/*
 * Runs `body` as a transaction, and commits if it returns ST_OK. Any other status rolls back and is
 * returned. At the outermost level a conflict or ST_RESTART runs it again, and from the fourth try
 * on it takes holds, or if a region has none pauses first, for up to its time limit or
 * TXN_RETRY_SECONDS in all. A conflict does so whatever `body` returned.
 */
status_t session_transact(session_t *session, db_t *db, txn_options_t options,
                          status_t (*body)(void *context), void *context);

/* Lets other writers in for the rest of this try, which may then conflict like any other. */
void session_release_holds(session_t *session);

/* How deep in transactions the session is; and how often session_transact() has restarted. */
unsigned session_depth(const session_t *session);
unsigned session_restarts(const session_t *session);
/* ST_OK, or the ST_RESTART or ST_TIMEOUT that now dooms the transaction. */
status_t session_validate(session_t *session);

/*
 * From now until it is closed, the session reads all regions of `db` as they are at this instant,
 * and cannot write. Writers go on, but the regions cannot reuse space meanwhile. See
 * commit_freeze() for `is_one_instant`.
 */
status_t session_freeze(session_t *session, db_t *db, bool *is_one_instant);
/* Writes a region, as a frozen session sees it, to a new, compact, durable database file. */
status_t session_copy_region(session_t *session, region_t *region, const char *path);
