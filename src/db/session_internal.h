/* What session.c, txn.c and source.c share. */
#pragma once

#include "db/session_region.h"

struct session {
    session_region_t **regions;  /* in the order of region_compare() */
    commit_part_t *commit_parts; /* room for as many */
    size_t count;
    session_region_t *last_used;
    uint32_t origin;
    interrupt_t interrupt;
    bool may_not_ask;
    bool is_frozen;
    unsigned reuse_depth; /* see session_begin_reuse() */
    uint64_t reuse_round; /* rises when readers must forget what they have fetched */
    buf_t answer;         /* a transaction's last answer */

    unsigned depth;
    unsigned restarts;
    txn_options_t options;
    int64_t deadline;
    status_t doom; /* why the transaction can no longer commit */
};

status_t session_find_region(session_t *session, region_t *region, session_region_t **used);

static inline status_t session_region(session_t *session, region_t *region, session_region_t **used)
{
    *used = session->last_used;
    return *used && (*used)->region == region ? ST_OK : session_find_region(session, region, used);
}

/* Marks every region of `db` as wanted. With `if_open`, one that cannot be opened is left out. */
status_t session_want_all(session_t *session, db_t *db, bool if_open);
/* A commit, with no updates yet, of the wanted regions. It lives until the next such call. */
commit_t session_commit_of_wanted(session_t *session);

/* Tells the region's reader whether the next seek may reuse what it has fetched. */
static inline void session_before_seek(const session_t *session, session_region_t *used)
{
    bool reuses = session->depth > 0 || session->reuse_depth > 0;
    used->reader->may_reuse = reuses && used->fetched_in == session->reuse_round;
    used->fetched_in = session->reuse_round;
}

/* In a transaction. The entry lives until the next call on the session. */
status_t txn_seek(session_t *session, session_region_t *used, const span_t *span, entry_t *entry);
status_t txn_write(session_t *session, session_region_t *used, const op_t *op);
