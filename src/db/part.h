/* A session's dealings with one region: its reader, and its transaction's reads and writes there.
 */
#pragma once

#include "db/session.h"
#include "db/txn_reads.h"
#include "engine_file/commit.h"
#include "engine_file/read/overlay.h"

typedef struct {
    region_t *region;
    reader_t *reader;

    bool is_wanted; /* by this transaction, on this try or an earlier one */
    hold_t hold;
    txn_reads_t reads;
    buf_t ops;                     /* the writes, as the journal will take them */
    uint32_t marks[TXN_DEPTH_MAX]; /* how long `ops` was when each level began */
    overlay_t overlay;             /* their effect, brought up to date for each read */
    size_t applied;
} part_t;

status_t part_open(region_t *region, part_t **part);
void part_close(part_t *part);

/* Seeks through the transaction's writes, and notes what that reads from the region. */
status_t part_seek(part_t *part, const span_t *span, entry_t *entry);
/* Forgets the writes after the first `len` bytes of them. */
void part_undo(part_t *part, size_t len);
/* Forgets the reads and writes, and ends the hold. */
void part_reset(part_t *part);
