/* Reading. A frozen reader has a connection that stays in one snapshot; others take any. */
#include "base/hash.h"
#include "engine_postgres/postgres.h"
#include "engine_remote/read_ahead.h"
#include "text/key.h"

/* A fetch leaves out the values that could make it larger than the first, and keeps the second. */
enum { FETCHED_MAX = 8 << 20, KEPT_MAX = 3 << 20 };

/* A listing jumps over children that have this many nodes, which is faster than to scan them. */
enum { LARGE_CHILD = 16 };

/* Shared by the readers of one session. */
typedef struct {
    connection_t *connection;
    size_t readers;
} snapshot_t;

typedef struct {
    reader_t base;
    read_ahead_t cache;
    snapshot_t *snapshot;
    uint64_t deep_parent; /* the hash of the last key found to have large children */
} pg_reader_t;

status_t pg_reader_open(region_t *region, reader_t **reader)
{
    (void)region;
    pg_reader_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    *reader = &made->base;
    return ST_OK;
}

static void thaw(pg_reader_t *reader)
{
    snapshot_t *snapshot = TAKE(reader->snapshot);
    if (snapshot && --snapshot->readers == 0) {
        database_give_back(pg_region(reader->base.region)->database, snapshot->connection);
        free(snapshot);
    }
    read_ahead_free(&reader->cache);
    reader->cache = (read_ahead_t){0};
}

void pg_reader_close(reader_t *reader)
{
    thaw((pg_reader_t *)reader);
    free(reader);
}

static status_t ask(const pg_reader_t *reader, pipeline_t *pipeline)
{
    waiting_t waiting = {.patience = {NO_DEADLINE, reader->base.interrupt}};
    if (!reader->snapshot)
        return database_ask(pg_region(reader->base.region)->database, pipeline, &waiting);
    status_t status = connection_run(reader->snapshot->connection, pipeline, &waiting);
    return status == ST_LOCK_TAKEN ? ST_IO : status;
}

/* The child of the span's parent that `key` is, or lies below. */
static bytes_t child_of(const span_t *span, bytes_t key)
{
    return key_child_toward(bytes_head(key, span->parent_len), key);
}

static bool has_large_children(const span_t *span, const PGresult *rows)
{
    int count = pq.ntuples(rows);
    int children = 0;
    bytes_t child = {0};
    for (int row = 0; row < count; row++) {
        bytes_t key = cell_bytes(rows, row, 0);
        if (row == 0 || !bytes_starts_with(key, child)) {
            child = child_of(span, key);
            children++;
        }
    }
    return count > 0 && count >= children * LARGE_CHILD;
}

static status_t add_rows(const reader_t *reader, const PGresult *rows, bool has_jumps,
                         batch_t *batch)
{
    size_t size = 0;
    int count = pq.ntuples(rows);
    for (int row = 0; row < count; row++) {
        if (size > KEPT_MAX)
            return ST_OK;
        entry_t entry = {
            cell_bytes(rows, row, 0),
            {cell_bytes(rows, row, 1), cell_number(rows, row, 2), cell_number(rows, row, 3)}};
        /* Anyone with psql can write to the table. */
        if (entry.key.len > ENGINE_KEY_MAX || !key_is_valid(entry.key) ||
            entry.value.bytes.len > VALUE_MAX)
            return error_set(ST_DAMAGED, "%s is damaged: its table has a row that is no node",
                             reader->region->name);
        TRY(batch_add(batch, &entry, !pq.getisnull(rows, row, 1)));
        if (has_jumps && child_of(&batch->span, entry.key).len < entry.key.len)
            TRY(batch_skip(batch, child_of(&batch->span, entry.key)));
        size += entry.key.len + entry.value.bytes.len;
    }
    return (size_t)count < batch->limit ? batch_end(batch) : ST_OK;
}

static status_t fetch(reader_t *base, batch_t *batch)
{
    pg_reader_t *reader = (pg_reader_t *)base;
    const tables_t *tables = &pg_region(base->region)->tables;
    const span_t *span = &batch->span;
    bool lists = span->ask == ASK_CHILD && !span->backward && base->may_reuse;
    uint64_t parent = lists ? hash_bytes(bytes_head(span->range.from, span->parent_len), 0) : 0;
    bool jumps = lists && parent == reader->deep_parent;
    AUTO_PIPELINE pipeline_t pipeline = {0};
    if (!jumps && range_is_one_key(span->range) && batch->wants_values) {
        pipeline_add(&pipeline, SQL_GET, tables);
        pipeline_bytes(&pipeline, span->range.from);
    } else {
        statement_t scan = span->backward ? SQL_BACKWARD : SQL_FORWARD;
        pipeline_add(&pipeline, jumps ? SQL_CHILDREN : scan, tables);
        pipeline_bytes(&pipeline, span->range.from);
        pipeline_bytes(&pipeline, span->range.to);
        pipeline_number(&pipeline, (int64_t)batch->limit);
        pipeline_number(&pipeline, batch->wants_values ? FETCHED_MAX / (int64_t)batch->limit : -1);
    }
    if (jumps)
        pipeline_number(&pipeline, (int64_t)span->parent_len);
    TRY(ask(reader, &pipeline));
    const PGresult *rows = pipeline_result(&pipeline, 0);
    TRY(add_rows(base, rows, jumps, batch));
    if (lists && !jumps && has_large_children(span, rows))
        reader->deep_parent = parent;
    return ST_OK;
}

status_t pg_seek(reader_t *reader, const span_t *span, entry_t *entry)
{
    return read_ahead_seek(&((pg_reader_t *)reader)->cache, reader, fetch, span, entry);
}

status_t pg_freeze(const commit_t *commit)
{
    AUTO_FREE snapshot_t *snapshot = calloc(1, sizeof *snapshot);
    if (!snapshot)
        return error_no_memory();
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_BEGIN_SNAPSHOT, NULL);
    pipeline_add(&pipeline, SQL_NEXT_XID, NULL); /* the first query is what takes the snapshot */
    TRY(database_begin(pg_region(commit->parts->region)->database, &pipeline,
                       &(waiting_t){.patience = commit->patience}, &snapshot->connection));
    snapshot->readers = commit->count;
    for (size_t i = 0; i < commit->count; i++) {
        pg_reader_t *reader = (pg_reader_t *)commit->parts[i].reader;
        thaw(reader);
        reader->snapshot = snapshot;
    }
    snapshot = NULL;
    return ST_OK;
}

static status_t count_in_order(reader_t *reader, int64_t *count)
{
    STACK_BUF(successor, ENGINE_KEY_MAX + 1);
    bool standard_nulls = pg_settings(reader->region).standard_nulls;
    span_t span = {.range = NODE_KEYS, .ask = ASK_VALUE};
    for (*count = 0;; ++*count) {
        entry_t entry;
        TRY(pg_seek(reader, &span, &entry));
        if (entry.key.len == 0)
            return ST_OK;
        TRY(buf_set(&successor, entry.key));
        key_collate(&successor, standard_nulls);
        if (!bytes_equal(buf_bytes(&successor), entry.key))
            return error_set(ST_DAMAGED, "%s is damaged: a key is not in its null collation",
                             reader->region->name);
        buf_add_byte(&successor, 0);
        span.range.from = buf_bytes(&successor);
    }
}

/* Reads every node through the index, and sees that the table has no others. */
status_t pg_check(region_t *region)
{
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(reader_open(region, &reader));
    reader->may_reuse = true;
    commit_part_t part = {.region = region, .reader = reader};
    TRY(pg_freeze(&(commit_t){.parts = &part, .count = 1, .patience = ENDLESS_PATIENCE}));
    int64_t nodes = 0;
    TRY(count_in_order(reader, &nodes));
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_COUNT_ROWS, &pg_region(region)->tables);
    TRY(ask((pg_reader_t *)reader, &pipeline));
    long long rows = cell_number(pipeline_result(&pipeline, 0), 0, 0);
    if (rows != nodes)
        return error_set(
            ST_DAMAGED, "%s is damaged: its table has %lld rows, but its index leads to %lld nodes",
            region->name, rows, (long long)nodes);
    return ST_OK;
}
