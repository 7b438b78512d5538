/*
 * A load is one transaction, which keeps other writers out of the region. Its entries come sorted,
 * and go in batches. COPY is the fastest way in, but cannot overwrite: it gets the batches in whose
 * range the table has nothing yet.
 */
#include "engine_postgres/changes.h"
#include "engine_postgres/commit_locks.h"
#include "engine_postgres/outcome.h"

enum { BATCH_SIZE = 4 << 20, ENTRY_OVERHEAD = 64 };

typedef struct {
    const pg_region_t *region;
    connection_t *connection;
    entry_t *entries;
    size_t count;
} batch_of_load_t;

static status_t overlaps_table(const batch_of_load_t *batch, bool *overlaps)
{
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t last;
    TRY(range_of_key(batch->entries[batch->count - 1].key, &end, &last));
    AUTO_LONG_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_FORWARD, &batch->region->tables);
    pipeline_bytes(&pipeline, batch->entries[0].key);
    pipeline_bytes(&pipeline, last.to);
    pipeline_number(&pipeline, 1);
    pipeline_number(&pipeline, 0);
    TRY(connection_run(batch->connection, &pipeline, ENDLESS_WAITING));
    *overlaps = pq.ntuples(pipeline_result(&pipeline, 0)) > 0;
    return ST_OK;
}

static status_t overwrite(const batch_of_load_t *batch)
{
    AUTO_LONG_PIPELINE pipeline_t pipeline = {0};
    rows_t sets = rows_of_sets(&pipeline, &batch->region->tables);
    for (size_t i = 0; i < batch->count; i++)
        rows_add_set(&sets, batch->entries[i]);
    rows_finish(&sets);
    return connection_run(batch->connection, &pipeline, ENDLESS_WAITING);
}

static void add_number_field(buf_t *rows, int64_t number)
{
    wire_add_number(rows, 8, 4);
    wire_add_number(rows, number, 8);
}

static status_t copy(const batch_of_load_t *batch)
{
    AUTO_BUF buf_t rows = {0};
    buf_add(&rows, BYTES("PGCOPY\n\377\r\n\0"));
    wire_add_number(&rows, 0, 8); /* no flags, and no more header */
    for (const entry_t *entry = batch->entries; entry < batch->entries + batch->count; entry++) {
        wire_add_number(&rows, 4, 2);
        wire_add_field(&rows, entry->key);
        wire_add_field(&rows, entry->value.bytes);
        add_number_field(&rows, entry->value.stamp);
        add_number_field(&rows, entry->value.ctime);
    }
    wire_add_number(&rows, -1, 2);
    TRY(buf_status(&rows));
    return connection_copy(batch->connection, &batch->region->tables, buf_bytes(&rows),
                           ENDLESS_WAITING);
}

static status_t send_entries(const pg_region_t *region, connection_t *connection, spool_t *spool)
{
    AUTO_FREE entry_t *entries = malloc((BATCH_SIZE / ENTRY_OVERHEAD + 1) * sizeof *entries);
    if (!entries)
        return error_no_memory();
    entry_t next;
    for (spool_next(spool, &next); next.key.len > 0;) {
        batch_of_load_t batch = {region, connection, entries, 0};
        for (size_t size = 0; next.key.len > 0 && size < BATCH_SIZE; spool_next(spool, &next)) {
            size += ENTRY_OVERHEAD + next.key.len + next.value.bytes.len;
            entries[batch.count++] = next;
        }
        bool overlaps = false;
        TRY(overlaps_table(&batch, &overlaps));
        TRY(overlaps ? overwrite(&batch) : copy(&batch));
    }
    return ST_OK;
}

static status_t begin(const pg_region_t *region, connection_t **connection)
{
    AUTO_LONG_PIPELINE pipeline_t pipeline = {0};
    AUTO_ARRAY array_t locks = {0};
    array_add_number(&locks, commit_lock_gate(region) + LOCK_EXCLUSIVE);
    array_add_number(&locks, commit_lock_root(region) + LOCK_EXCLUSIVE);
    pipeline_add(&pipeline, SQL_BEGIN, NULL);
    pipeline_add(&pipeline, SQL_TAKE_LOCKS, NULL);
    pipeline_array(&pipeline, &locks, ARRAY_OF_NUMBERS);
    /* The entries cannot be sent twice, so from here on no wait may be cut short. */
    pipeline_add(&pipeline, SQL_SET_LOCAL, NULL);
    pipeline_text(&pipeline, "lock_timeout");
    pipeline_text(&pipeline, "0");
    return database_begin(region->database, &pipeline, ENDLESS_WAITING, connection);
}

static status_t commit(const receipt_t *receipt, connection_t *connection, waiting_t *waiting)
{
    AUTO_LONG_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_RECORD, &receipt->region->tables);
    changes_add_record(&pipeline, receipt->token, 0, NULL);
    pipeline_add(&pipeline, SQL_BE_DURABLE, NULL);
    pipeline_add(&pipeline, SQL_COMMIT, NULL);
    return connection_run(connection, &pipeline, waiting);
}

status_t pg_load(region_t *region, spool_t *spool, size_t size)
{
    (void)size;
    waiting_t waiting = {.patience = ENDLESS_PATIENCE};
    receipt_t receipt = receipt_make(pg_region(region));
    connection_t *connection = NULL;
    TRY(begin(receipt.region, &connection));
    status_t status = receipt_prepare(&receipt, connection, &waiting);
    if (status == ST_OK)
        status = send_entries(receipt.region, connection, spool);
    bool is_in_doubt = false;
    if (status == ST_OK) {
        status = commit(&receipt, connection, &waiting);
        is_in_doubt = connection->is_broken || (status == ST_OK && connection->was_warned);
        connection->is_broken = is_in_doubt;
    }
    database_give_back(receipt.region->database, connection);
    bool is_done = status == ST_OK;
    if (is_in_doubt)
        TRY(outcome_settle(&receipt, ST_UNREACHABLE, &waiting, &is_done));
    return is_done ? ST_OK
                   : error_set(error_failed(status), "%s; nothing was loaded there", error_text());
}
