#include "engine_postgres/outcome.h"

#include <stdio.h>

#include "base/hash.h"
#include "engine_postgres/changes.h"

/* A commit's row must still be there long after the xid on its receipt was current. */
#define XID_FRESH_FOR (2 * SECOND)

receipt_t receipt_make(const pg_region_t *region)
{
    uint64_t number = region->database->next_token++;
    return (receipt_t){region, .token = (int64_t)hash_bytes(bytes_of(&number, sizeof number), 0)};
}

status_t receipt_prepare(receipt_t *receipt, connection_t *connection, waiting_t *waiting)
{
    if (clock_monotonic() - connection->next_xid_time > XID_FRESH_FOR) {
        AUTO_PIPELINE pipeline_t pipeline = {0};
        pipeline_add(&pipeline, SQL_NEXT_XID, NULL);
        TRY(connection_run(connection, &pipeline, waiting));
        connection->next_xid = cell_number(pipeline_result(&pipeline, 0), 0, 0);
        connection->next_xid_time = clock_monotonic();
    }
    receipt->connection = connection->number;
    receipt->lowest_xid = connection->next_xid;
    return ST_OK;
}

/*
 * Makes all that the pipeline has seen durable, on a synchronous standby too. It needs a write for
 * that, since the server flushes nothing for a transaction that has made none.
 */
static void add_flush(pipeline_t *pipeline, const pg_region_t *region)
{
    pipeline_add(pipeline, SQL_BE_DURABLE, NULL);
    pipeline_add(pipeline, SQL_RECORD, &region->tables);
    changes_add_record(pipeline, 0, 0, &BYTES(""));
}

/*
 * The commit may still be on its way, or running. Its session is ended first, and then its lock
 * shows when it has. A standby's word would be worthless, but it refuses the flush.
 */
static status_t search_once(const receipt_t *receipt, waiting_t *waiting, bool *is_done)
{
    database_t *database = receipt->region->database;
    AUTO_PIPELINE pipeline_t ending = {0};
    pipeline_add(&ending, SQL_TERMINATE, NULL);
    pipeline_number(&ending, receipt->connection);
    status_t status = database_ask(database, &ending, waiting);
    TRY(status == ST_DENIED ? ST_OK : status);

    AUTO_PIPELINE pipeline_t pipeline = {0};
    AUTO_ARRAY array_t locks = {0};
    array_add_number(&locks, receipt->connection);
    pipeline_add(&pipeline, SQL_TAKE_LOCKS, NULL);
    pipeline_array(&pipeline, &locks, ARRAY_OF_NUMBERS);
    size_t search = pipeline_add(&pipeline, SQL_FIND_COMMIT, &receipt->region->tables);
    pipeline_number(&pipeline, receipt->token);
    pipeline_number(&pipeline, receipt->lowest_xid);
    add_flush(&pipeline, receipt->region);
    TRY(database_ask(database, &pipeline, waiting));
    const PGresult *found = pipeline_result(&pipeline, search);
    *is_done = cell_number(found, 0, 0);
    if (!*is_done && cell_number(found, 0, 1))
        return error_set(ST_OUTCOME_UNKNOWN, "the server no longer has its record of that time");
    return ST_OK;
}

status_t outcome_settle(const receipt_t *receipt, status_t cause, waiting_t *waiting, bool *is_done)
{
    char words[ERROR_TEXT_SIZE];
    snprintf(words, sizeof words, "%s", error_text());
    waiting_note_trouble(waiting, &receipt->region->database->address, clock_monotonic());
    /* One who has lost patience already would still rather know, if that is quick. */
    waiting_t asking = {{NO_DEADLINE, waiting->patience.interrupt}, waiting->give_up};
    if (cause != ST_UNREACHABLE)
        asking.patience = (patience_t){.deadline = clock_monotonic() + WAIT_GRACE};
    status_t status = search_once(receipt, &asking, is_done);
    if (status == ST_OK) {
        error_format("%s", words);
        return ST_OK;
    }
    outcome_note_unknown(receipt);
    return error_set(ST_OUTCOME_UNKNOWN, "the update may or may not have been made: %s; then %s",
                     words, error_text());
}

void outcome_note_unknown(const receipt_t *receipt)
{
    database_t *database = receipt->region->database;
    GUARD(&database->mutex);
    buf_add(&database->unsettled, bytes_of(&receipt->token, sizeof receipt->token));
}

size_t outcome_count_unknown(database_t *database)
{
    GUARD(&database->mutex);
    return database->unsettled.len / sizeof(int64_t);
}

bool outcome_was_unknown(database_t *database, int64_t token)
{
    GUARD(&database->mutex);
    const buf_t *tokens = &database->unsettled;
    return tokens->failed ||
           (tokens->len > 0 && memmem(tokens->ptr, tokens->len, &token, sizeof token));
}

/*
 * The database's `unsynced` has the receipt of each connection's last commit, unless that was
 * durable. If that commit has survived, so have the connection's earlier ones.
 */

static receipt_t *receipts_in(const buf_t *list, size_t *count)
{
    *count = list->len / sizeof(receipt_t);
    return (receipt_t *)list->ptr;
}

static void forget(buf_t *unsynced, const receipt_t *receipt, bool even_if_newer)
{
    size_t count = 0;
    receipt_t *receipts = receipts_in(unsynced, &count);
    for (size_t i = 0; i < count; i++) {
        if (receipts[i].connection == receipt->connection &&
            (even_if_newer || receipts[i].token == receipt->token)) {
            receipts[i] = receipts[count - 1];
            unsynced->len -= sizeof *receipt;
            return;
        }
    }
}

void outcome_note(const receipt_t *receipt, bool is_durable)
{
    database_t *database = receipt->region->database;
    GUARD(&database->mutex);
    forget(&database->unsynced, receipt, true);
    if (!is_durable)
        buf_add(&database->unsynced, bytes_of(receipt, sizeof *receipt));
}

static status_t copy_unsynced(database_t *database, buf_t *copy)
{
    GUARD(&database->mutex);
    status_t status = buf_keep_or_undo(&database->unsynced, database->unsynced.len);
    return status == ST_OK ? buf_set(copy, buf_bytes(&database->unsynced)) : status;
}

static status_t sync_commits(region_t *region, bool of_all_clients, waiting_t *waiting)
{
    database_t *database = pg_region(region)->database;
    AUTO_BUF buf_t unsynced = {0};
    TRY(copy_unsynced(database, &unsynced));
    size_t count = 0;
    const receipt_t *receipts = receipts_in(&unsynced, &count);
    if (count == 0 && (!of_all_clients || pg_check_writable(region) != ST_OK))
        return ST_OK;
    AUTO_PIPELINE pipeline_t pipeline = {0};
    for (size_t i = 0; i < count; i++) {
        pipeline_add(&pipeline, SQL_IS_KEPT, &receipts[i].region->tables);
        pipeline_number(&pipeline, receipts[i].connection);
        pipeline_number(&pipeline, receipts[i].token);
        pipeline_number(&pipeline, receipts[i].lowest_xid);
    }
    add_flush(&pipeline, count > 0 ? receipts->region : pg_region(region));
    TRY(database_ask(database, &pipeline, waiting));

    bool has_lost = false;
    GUARD(&database->mutex);
    for (size_t i = 0; i < count; i++) {
        has_lost |= !cell_number(pipeline_result(&pipeline, i), 0, 0);
        forget(&database->unsynced, &receipts[i], false);
    }
    if (has_lost)
        return error_set(ST_OUTCOME_UNKNOWN,
                         "updates that were not yet durable may have been lost when %s went down",
                         database->address.shown);
    return ST_OK;
}

/* With a synchronous standby down it could wait for ever, and nobody is there to interrupt it. */
status_t pg_sync(region_t *region)
{
    int64_t limit = pg_region(region)->database->address.longest_wait * SECOND;
    return sync_commits(region, false,
                        &(waiting_t){.patience.deadline = clock_monotonic() + limit});
}

status_t pg_sync_on_request(region_t *region, interrupt_t interrupt)
{
    return sync_commits(region, true, &(waiting_t){.patience = {NO_DEADLINE, interrupt}});
}
