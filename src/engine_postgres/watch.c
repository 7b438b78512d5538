/*
 * A thread polls the table of changes, and keeps the new rows until they are drained. NOTIFY would
 * make all commits queue for one lock, and let a slow listener stop them; nor has a standby any.
 *
 * Commits become visible out of the order of their xids, so the watch remembers the set of xids
 * that it is through with, and asks for the gaps. A commit gets its xid once it has its locks, so
 * the xids' order is a serial one.
 */
#include <endian.h>

#include "engine_postgres/changes.h"
#include "engine_postgres/outcome.h"

#define POLL_PERIOD (40 * MILLISECOND)
/* With no answer for this long, the watch says that it is late, and again as often. */
#define LATE_AFTER (160 * MILLISECOND)

enum { POLL_ROWS = 10000, POLL_BYTES = 8 << 20, UNKNOWN_UPDATES = -1 };

typedef struct {
    watch_t base;
    const pg_region_t *region;
    pthread_t thread;
    /* The thread's own. */
    ranges_t through;   /* xids, as 8 big-endian bytes */
    int64_t connection; /* the number of the one that answered last; 0 to start anew */

    pthread_mutex_t mutex; /* guards the rest */
    pthread_cond_t changed;
    buf_t rows;          /* for each commit: origin:8, length:8 or UNKNOWN_UPDATES, updates */
    bool is_behind;      /* the next drain must end with CHANGE_LATE */
    int64_t polled;      /* all commits before this time are among the rows, or were drained */
    int64_t late_at;     /* when to say so, unless a poll is answered first */
    int64_t poll_wanted; /* when the next poll is due */
    bool is_draining, is_woken;
    _Atomic bool is_closing;
} pg_watch_t;

static status_t pass(pg_watch_t *watch, int64_t from, int64_t to)
{
    uint64_t ends[] = {htobe64((uint64_t)from), htobe64((uint64_t)to)};
    range_t range = {bytes_of(&ends[0], sizeof *ends), bytes_of(&ends[1], sizeof *ends)};
    return from < to ? ranges_add(&watch->through, range) : ST_OK;
}

static status_t pass_finished(pg_watch_t *watch, const PGresult *unfinished)
{
    int64_t from = 0;
    for (int row = 0; row < pq.ntuples(unfinished); row++) {
        TRY(pass(watch, from, cell_number(unfinished, row, 0)));
        from = cell_number(unfinished, row, 0) + 1;
    }
    return ST_OK;
}

/* Adds SQL_CHANGES for the gaps, and SQL_TRIMMED for the first of them. */
static void ask_for_gaps(const pg_watch_t *watch, pipeline_t *pipeline)
{
    AUTO_ARRAY array_t starts = {0};
    AUTO_ARRAY array_t ends = {0};
    omap_cursor_t first = omap_from(&watch->through.map, BYTES(""));
    for (omap_cursor_t at = first; at.leaf;) {
        array_add_bytes(&starts, ranges_at(at).to);
        omap_next(&at);
        array_add_bytes(&ends, at.leaf ? ranges_at(at).from : BYTES("\x7f\0\0\0\0\0\0\0"));
    }
    pipeline_add(pipeline, SQL_CHANGES, &watch->region->tables);
    pipeline_array(pipeline, &starts, ARRAY_OF_XIDS);
    pipeline_array(pipeline, &ends, ARRAY_OF_XIDS);
    pipeline_number(pipeline, POLL_ROWS);
    pipeline_number(pipeline, POLL_BYTES);
    pipeline_add(pipeline, SQL_TRIMMED, &watch->region->tables);
    pipeline_bytes(pipeline, ranges_at(first).to);
}

static void keep_rows(pg_watch_t *watch, const PGresult *changes)
{
    GUARD(&watch->mutex);
    for (int row = 0; row < pq.ntuples(changes); row++) {
        bytes_t updates = cell_bytes(changes, row, 2);
        bool is_unknown = pq.getisnull(changes, row, 2);
        if (updates.len == 0 && !is_unknown)
            continue;
        bool is_news = outcome_was_unknown(watch->region->database, cell_number(changes, row, 4));
        wire_add_number(&watch->rows, is_news ? 0 : cell_number(changes, row, 1), 8);
        wire_add_number(&watch->rows, is_unknown ? UNKNOWN_UPDATES : (int64_t)updates.len, 8);
        buf_add(&watch->rows, updates);
    }
}

static bool is_closing(void *watch)
{
    return ((pg_watch_t *)watch)->is_closing;
}

static status_t ask(pg_watch_t *watch, pipeline_t *pipeline)
{
    waiting_t waiting = {.patience = {NO_DEADLINE, {is_closing, watch}}};
    connection_t *connection = NULL;
    TRY(database_begin(watch->region->database, pipeline, &waiting, &connection));
    watch->connection = connection->number;
    database_give_back(watch->region->database, connection);
    return ST_OK;
}

/*
 * Sets `*is_complete` unless more rows wait. If the last poll's session is gone, the server may
 * have crashed or been replaced, and then commits that were reported may have been undone.
 */
static status_t poll_once(pg_watch_t *watch, bool keeps_rows, bool *is_complete)
{
    enum { UNFINISHED, CHANGES, TRIMMED, SURVIVES };
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_UNFINISHED, NULL);
    ask_for_gaps(watch, &pipeline);
    pipeline_add(&pipeline, SQL_SURVIVES, NULL);
    pipeline_number(&pipeline, watch->connection);
    TRY(ask(watch, &pipeline));
    if (pq.ntuples(pipeline_result(&pipeline, TRIMMED)) > 0 ||
        !cell_number(pipeline_result(&pipeline, SURVIVES), 0, 0))
        return error_set(ST_IO, "lost track of the changes to %s", watch->region->name);

    const PGresult *changes = pipeline_result(&pipeline, CHANGES);
    int count = pq.ntuples(changes);
    if (keeps_rows)
        keep_rows(watch, changes);
    for (int row = 0; row < count; row++)
        TRY(pass(watch, cell_number(changes, row, 0), cell_number(changes, row, 0) + 1));
    *is_complete = count == 0 || !cell_number(changes, count - 1, 3);
    return *is_complete ? pass_finished(watch, pipeline_result(&pipeline, UNFINISHED)) : ST_OK;
}

/* A standby does not say which recent commits are over, so their rows are read and dropped. */
static status_t start_at_present(pg_watch_t *watch)
{
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_UNFINISHED, NULL);
    TRY(ask(watch, &pipeline));
    omap_clear(&watch->through.map);
    TRY(pass_finished(watch, pipeline_result(&pipeline, 0)));
    for (bool is_complete = false; !is_complete;)
        TRY(poll_once(watch, false, &is_complete));
    return ST_OK;
}

/* Returns false once the watch is closing. Rows that nobody drains are left on the server. */
static bool await_next_poll(pg_watch_t *watch)
{
    GUARD(&watch->mutex);
    while (!watch->is_closing &&
           (clock_monotonic() < watch->poll_wanted || watch->rows.len >= POLL_BYTES))
        wait_on_condition(&watch->changed, &watch->mutex,
                          watch->rows.len >= POLL_BYTES ? NO_DEADLINE : watch->poll_wanted);
    watch->poll_wanted = clock_monotonic() + POLL_PERIOD;
    return !watch->is_closing;
}

static void *follow(void *argument)
{
    pg_watch_t *watch = argument;
    size_t unknown = outcome_count_unknown(watch->region->database);
    while (await_next_poll(watch)) {
        int64_t began = clock_monotonic();
        bool starts_anew = watch->connection == 0;
        bool is_complete = true;
        status_t status =
            starts_anew ? start_at_present(watch) : poll_once(watch, true, &is_complete);
        size_t unknown_before = unknown;
        unknown = outcome_count_unknown(watch->region->database);
        GUARD(&watch->mutex);
        watch->is_behind |= unknown != unknown_before;
        if (status != ST_OK) {
            watch->connection = 0;
            continue;
        }
        if (starts_anew) {
            wire_add_number(&watch->rows, 0, 8);
            wire_add_number(&watch->rows, UNKNOWN_UPDATES, 8);
        }
        if (is_complete) {
            watch->polled = began;
            watch->late_at = began + LATE_AFTER;
        } else {
            watch->poll_wanted = 0;
        }
        pthread_cond_broadcast(&watch->changed);
    }
    return NULL;
}

static void destroy(pg_watch_t *watch)
{
    omap_clear(&watch->through.map);
    buf_free(&watch->rows);
    free(watch);
}

status_t pg_watch_open(region_t *region, watch_t **watch)
{
    pg_watch_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    made->region = pg_region(region);
    pthread_mutex_init(&made->mutex, NULL);
    pthread_cond_init(&made->changed, NULL);
    status_t status = start_at_present(made);
    made->late_at = clock_monotonic() + LATE_AFTER;
    if (status == ST_OK)
        status = thread_start_quiet(&made->thread, follow, made);
    if (status == ST_OK)
        *watch = &made->base;
    else
        destroy(made);
    return status;
}

void pg_watch_close(watch_t *base)
{
    pg_watch_t *watch = (pg_watch_t *)base;
    watch->is_closing = true;
    pg_watch_wake(base);
    pthread_join(watch->thread, NULL);
    destroy(watch);
}

static bool has_news(const pg_watch_t *watch)
{
    return watch->rows.len > 0 || watch->rows.failed || watch->is_behind ||
           clock_monotonic() >= watch->late_at;
}

bool pg_watch_pending(const watch_t *base)
{
    pg_watch_t *watch = (pg_watch_t *)base;
    GUARD(&watch->mutex);
    return watch->is_draining || has_news(watch);
}

static void report_commit(bytes_t *rows, change_visitor_t report, void *context)
{
    static const change_kind_t kinds[] = {
        [OP_SET] = CHANGE_SET, [OP_ZKILL] = CHANGE_ZKILL, [OP_KILL] = CHANGE_KILL};
    uint32_t origin = (uint32_t)wire_take_number(rows, 8);
    int64_t len = wire_take_number(rows, 8);
    bytes_t updates = bytes_head(*rows, len == UNKNOWN_UPDATES ? 0 : (size_t)len);
    *rows = bytes_after(*rows, updates.len);
    op_t op;
    while (changes_take(&updates, &op)) {
        report(context, &(change_t){.kind = kinds[op.kind],
                                    .key = op.key,
                                    .origin = origin,
                                    .value = op.value.bytes});
        if (updates.len == 0)
            return;
    }
    report(context, &(change_t){.kind = CHANGE_UNKNOWN});
}

void pg_watch_drain(watch_t *base, change_visitor_t report, void *context)
{
    pg_watch_t *watch = (pg_watch_t *)base;
    pthread_mutex_lock(&watch->mutex);
    AUTO_BUF buf_t rows = watch->rows;
    watch->rows = (buf_t){0};
    bool is_late = watch->is_behind || clock_monotonic() >= watch->late_at;
    if (is_late)
        watch->late_at = clock_monotonic() + LATE_AFTER;
    watch->is_behind = false;
    watch->is_draining = true;
    pthread_cond_broadcast(&watch->changed);
    pthread_mutex_unlock(&watch->mutex);

    for (bytes_t rest = buf_bytes(&rows); !rows.failed && rest.len > 0;)
        report_commit(&rest, report, context);
    if (rows.failed || is_late)
        report(context, &(change_t){.kind = rows.failed ? CHANGE_UNKNOWN : CHANGE_LATE});
    GUARD(&watch->mutex);
    watch->is_draining = false;
}

void pg_watch_refresh(watch_t *base)
{
    pg_watch_t *watch = (pg_watch_t *)base;
    GUARD(&watch->mutex);
    int64_t asked = clock_monotonic();
    watch->poll_wanted = 0;
    pthread_cond_broadcast(&watch->changed);
    while (watch->polled < asked && clock_monotonic() < asked + LATE_AFTER)
        wait_on_condition(&watch->changed, &watch->mutex, asked + LATE_AFTER);
    watch->is_behind |= watch->polled < asked;
}

void pg_watch_wait(watch_t *base, int64_t deadline)
{
    pg_watch_t *watch = (pg_watch_t *)base;
    GUARD(&watch->mutex);
    while (!watch->is_woken && !has_news(watch) && clock_monotonic() < deadline)
        wait_on_condition(&watch->changed, &watch->mutex,
                          deadline < watch->late_at ? deadline : watch->late_at);
    watch->is_woken = false;
}

void pg_watch_wake(watch_t *base)
{
    pg_watch_t *watch = (pg_watch_t *)base;
    GUARD(&watch->mutex);
    watch->is_woken = true;
    pthread_cond_broadcast(&watch->changed);
}
