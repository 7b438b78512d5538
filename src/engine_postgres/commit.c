/*
 * A commit is one pipeline: take the locks (commit_locks.h), check the answers, record the commit
 * (changes.h), and write. So the server never has a lock while it waits for a client to decide.
 */
#include "engine/overlay.h"
#include "engine_postgres/changes.h"
#include "engine_postgres/commit_locks.h"
#include "engine_postgres/outcome.h"
#include "text/key.h"
#include "text/zwr.h"

/* What SQL_CHECK expects of a range. To EXPECT_VALUE is added the value's newline bit. */
typedef enum { EXPECT_NOTHING = 0, EXPECT_SOMETHING = 1, EXPECT_VALUE = 2 } expectation_t;

static void expect(rows_t *checks, range_t range, int expectation, bytes_t value)
{
    if (range_is_empty(range))
        return;
    array_add_bytes(&checks->columns[0], range.from);
    array_add_bytes(&checks->columns[1], range.to);
    array_add_number(&checks->columns[2], expectation);
    array_add_bytes(&checks->columns[3], value);
    rows_next(checks);
}

/* An answer holds if what it found is still there, and there is still nothing on the way to it. */
static status_t expect_answer(rows_t *checks, const answer_t *answer)
{
    const span_t *span = &answer->span;
    const entry_t *entry = &answer->entry;
    if (entry->key.len == 0 || span->ask == ASK_ANY) {
        expect(checks, span->range, entry->key.len ? EXPECT_SOMETHING : EXPECT_NOTHING, BYTES(""));
        return ST_OK;
    }
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t found;
    if (span->ask == ASK_CHILD)
        TRY(range_of_prefix(key_child_toward(bytes_head(entry->key, span->parent_len), entry->key),
                            &end, &found));
    else
        TRY(range_of_key(entry->key, &end, &found));
    found.from = bytes_compare(found.from, span->range.from) < 0 ? span->range.from : found.from;
    found.to = bytes_compare(found.to, span->range.to) > 0 ? span->range.to : found.to;
    range_t passed = span->backward ? (range_t){found.to, span->range.to}
                                    : (range_t){span->range.from, found.from};
    expect(checks, passed, EXPECT_NOTHING, BYTES(""));
    if (span->ask == ASK_VALUE)
        expect(checks, found, EXPECT_VALUE + stamp_newline(entry->value.stamp), entry->value.bytes);
    else
        expect(checks, found, EXPECT_SOMETHING, BYTES(""));
    return ST_OK;
}

static bytes_t answers_of(const commit_part_t *part)
{
    return part->reader ? buf_bytes(&part->reader->answers) : BYTES("");
}

static status_t add_checks(pipeline_t *pipeline, const commit_t *commit)
{
    for (const commit_part_t *part = commit->parts; part < commit->parts + commit->count; part++) {
        __attribute__((cleanup(rows_finish))) rows_t checks = {
            pipeline, SQL_CHECK, &pg_region(part->region)->tables,
            .types = {ARRAY_OF_BYTES, ARRAY_OF_BYTES, ARRAY_OF_NUMBERS, ARRAY_OF_BYTES}};
        for (bytes_t answers = answers_of(part); answers.len > 0;) {
            answer_t answer = answers_take(&answers);
            TRY(expect_answer(&checks, &answer));
        }
    }
    return ST_OK;
}

static status_t find_conflict(const pipeline_t *pipeline)
{
    for (size_t i = 0; i < pipeline_count(pipeline); i++) {
        const query_t *query = pipeline_query(pipeline, i);
        if (query->statement != SQL_CHECK || pq.ntuples(query->result) == 0)
            continue;
        bytes_t key = cell_bytes(query->result, 0, 0);
        while (key.len > 0 && !key_is_valid(key))
            key.len--;
        return error_set(ST_RESTART, "conflict: another commit has changed %s",
                         key.len > 0 ? GLOBAL_LABEL(key) : "the list of globals");
    }
    return ST_OK;
}

/* Without updates, one snapshot does what the locks would. */
static status_t check_only(database_t *database, const commit_t *commit)
{
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_BEGIN_SNAPSHOT, NULL);
    TRY(add_checks(&pipeline, commit));
    if (pipeline_count(&pipeline) == 1)
        return ST_OK;
    pipeline_add(&pipeline, SQL_COMMIT, NULL);
    TRY(database_ask(database, &pipeline, &(waiting_t){.patience = commit->patience}));
    return find_conflict(&pipeline);
}

/* One statement cannot write a row twice, so the server gets the updates' net effect. */
static status_t add_updates(pipeline_t *pipeline, const commit_part_t *part)
{
    const tables_t *tables = &pg_region(part->region)->tables;
    overlay_t overlay = {0};
    status_t status = ST_OK;
    op_t op;
    for (bytes_t ops = part->ops; status == ST_OK && ops_take(&ops, &op);)
        status = overlay_apply(&overlay, &op);

    rows_t removals = {pipeline, SQL_REMOVE, tables, .types = {ARRAY_OF_BYTES, ARRAY_OF_BYTES}};
    for (omap_cursor_t at = omap_from(&overlay.hidden.map, BYTES("")); at.leaf; omap_next(&at)) {
        array_add_bytes(&removals.columns[0], ranges_at(at).from);
        array_add_bytes(&removals.columns[1], ranges_at(at).to);
        rows_next(&removals);
    }
    rows_finish(&removals);
    rows_t sets = rows_of_sets(pipeline, tables);
    for (omap_cursor_t at = omap_from(&overlay.sets, BYTES("")); at.leaf; omap_next(&at))
        rows_add_set(&sets, overlay_entry(at));
    rows_finish(&sets);
    overlay_clear(&overlay, 0);
    return status;
}

/* A plain set is the commonest commit, and the server spends most of its time on each statement. */
static bool add_lone_set(pipeline_t *pipeline, const commit_t *commit, int64_t token)
{
    const commit_part_t *part = commit->parts;
    bytes_t rest = part->ops;
    op_t op;
    if (commit->count > 1 || answers_of(part).len > 0 || !ops_take(&rest, &op) ||
        op.kind != OP_SET || rest.len > 0)
        return false;
    int64_t locks[SET_ONE_LOCKS_MAX];
    size_t count = commit_locks_of_set(part, op.key, locks);
    if (count == 0)
        return false;
    pipeline_add(pipeline, statement_set_one(count, commit->durable),
                 &pg_region(part->region)->tables);
    changes_add_record(pipeline, token, commit->origin, &part->ops);
    pipeline_bytes(pipeline, op.key);
    pipeline_bytes(pipeline, op.value.bytes);
    pipeline_number(pipeline, op.value.stamp);
    pipeline_number(pipeline, op.value.ctime);
    for (size_t i = 0; i < count; i++)
        pipeline_number(pipeline, locks[i]);
    return true;
}

static status_t build(pipeline_t *pipeline, const commit_t *commit, int64_t token)
{
    if (add_lone_set(pipeline, commit, token))
        return ST_OK;
    pipeline_add(pipeline, SQL_TAKE_LOCKS, NULL);
    commit_locks_add(pipeline, commit);
    TRY(add_checks(pipeline, commit));
    for (const commit_part_t *part = commit->parts; part < commit->parts + commit->count; part++) {
        if (part->ops.len == 0)
            continue;
        TRY(pg_check_writable(part->region));
        pipeline_add(pipeline, SQL_RECORD, &pg_region(part->region)->tables);
        changes_add_record(pipeline, token, commit->origin, &part->ops);
        TRY(add_updates(pipeline, part));
    }
    if (commit->durable)
        pipeline_add(pipeline, SQL_BE_DURABLE, NULL);
    return ST_OK;
}

typedef struct {
    pipeline_t pipeline;
    receipt_t receipt;
    waiting_t waiting;
    bool durable;
} sending_t;

static status_t send_once(sending_t *sending)
{
    database_t *database = sending->receipt.region->database;
    waiting_t *waiting = &sending->waiting;
    connection_t *connection = NULL;
    TRY(database_take_writer(database, waiting, &connection));
    status_t status = receipt_prepare(&sending->receipt, connection, waiting);
    bool is_in_doubt = false;
    if (status == ST_OK) {
        status = connection_run(connection, &sending->pipeline, waiting);
        is_in_doubt = connection->is_broken;
        status = status == ST_OK ? find_conflict(&sending->pipeline) : status;
    }
    /* If the wait for a standby is cancelled, the server only warns, and reports success. */
    bool is_durable = sending->durable && !connection->was_warned;
    if (status == ST_OK)
        outcome_note(&sending->receipt, is_durable);
    database_give_back(database, connection);
    if (status == ST_OK && sending->durable && !is_durable &&
        pg_sync((region_t *)sending->receipt.region) != ST_OK) {
        outcome_note_unknown(&sending->receipt);
        return error_set(ST_OUTCOME_UNKNOWN, "committed, but perhaps not durably: %s",
                         error_text());
    }
    bool is_done = false;
    if (is_in_doubt)
        TRY(outcome_settle(&sending->receipt, status, waiting, &is_done));
    return is_done ? ST_OK : status;
}

status_t pg_commit(const commit_t *commit)
{
    database_t *database = pg_region(commit->parts->region)->database;
    const commit_part_t *end = commit->parts + commit->count;
    const commit_part_t *written = commit->parts;
    while (written < end && written->ops.len == 0)
        written++;
    if (written == end)
        return check_only(database, commit);
    TRY(pg_check_writable(written->region));

    DEFER_SIGNALS;
    sending_t sending = {.waiting.patience = commit->patience, .durable = commit->durable};
    sending.receipt = receipt_make(pg_region(written->region));
    status_t status = build(&sending.pipeline, commit, sending.receipt.token);
    if (status == ST_OK) {
        do
            status = send_once(&sending);
        while (database_should_retry(database, &sending.waiting, &status));
    }
    pipeline_free(&sending.pipeline);
    for (; status == ST_OK && written < end; written++) {
        if (written->ops.len > 0)
            changes_trim(pg_region(written->region), sending.receipt.token, written->ops.len);
    }
    return status;
}
