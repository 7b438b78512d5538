/* Finding out afterwards whether a commit took effect: by its token, in the table of changes. */
#pragma once

#include "engine_postgres/postgres.h"

typedef struct {
    const pg_region_t *region; /* one that it writes */
    int64_t token;
    int64_t connection; /* the number of the one that sent it */
    int64_t lowest_xid;
} receipt_t;

/* Makes a receipt with a new token. */
receipt_t receipt_make(const pg_region_t *region);
/* To be called just before the commit is sent, or its transaction writes anything. */
status_t receipt_prepare(receipt_t *receipt, connection_t *connection, waiting_t *waiting);

/*
 * For a commit whose connection broke, with the status `cause`. Sees to it that the commit can take
 * effect no later, and then tells whether it has; if so it is durable too. Or ST_OUTCOME_UNKNOWN.
 */
status_t outcome_settle(const receipt_t *receipt, status_t cause, waiting_t *waiting,
                        bool *is_done);

/* A watcher passes over its own commits, so it must learn of those that it takes for failed. */
void outcome_note_unknown(const receipt_t *receipt);
size_t outcome_count_unknown(database_t *database);
bool outcome_was_unknown(database_t *database, int64_t token);

/* Notes a commit that was answered, so that pg_sync() can tell if a crash has undone it. */
void outcome_note(const receipt_t *receipt, bool is_durable);
