/* A session's dealings with one region: its reader, and its transaction's reads and writes there.
 */
#pragma once

#include "db/session.h"
#include "engine/commit.h"
#include "engine/overlay.h"

typedef struct {
    region_t *region;
    reader_t *reader;

    bool is_wanted;      /* by this transaction, on this try or an earlier one */
    uint64_t fetched_in; /* the session's `reuse_round` at the last seek */
    hold_t hold;
    buf_t ops;                     /* the writes, as a commit takes them */
    uint32_t marks[TXN_DEPTH_MAX]; /* how long `ops` was when each level began */
    overlay_t overlay;             /* their effect, brought up to date for each read */
    size_t applied;
} session_region_t;

status_t session_region_open(region_t *region, session_region_t **used);
void session_region_close(session_region_t *used);

/* Seeks through the transaction's writes, and notes what that reads from the region. */
status_t session_region_seek(session_region_t *used, const span_t *span, entry_t *entry);
/* Forgets the writes after the first `len` bytes of them. */
void session_region_undo(session_region_t *used, size_t len);
void session_region_release_hold(session_region_t *used);
/* Forgets the reads and writes, and ends the hold. */
void session_region_reset(session_region_t *used);
