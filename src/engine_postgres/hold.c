/*
 * A hold is an open transaction that has the region's gate (commit_locks.h), on a connection of its
 * own. The server ends it at its deadline, even if this process is stopped.
 */
#include <inttypes.h>
#include <stdio.h>

#include "engine_postgres/commit_locks.h"

/* Commits that are under way have the gate too, so even one who will not wait must, a little. */
#define SHORTEST_WAIT (50 * MILLISECOND)

static void add_timeout(pipeline_t *pipeline, const char *name, int64_t duration)
{
    int64_t milliseconds = duration > 0 ? duration / MILLISECOND + 1 : 1;
    char text[24];
    snprintf(text, sizeof text, "%" PRId64, milliseconds > INT32_MAX ? 0 : milliseconds);
    pipeline_add(pipeline, SQL_SET_LOCAL, NULL);
    pipeline_text(pipeline, name);
    pipeline_text(pipeline, text);
}

static void add_deadline(pipeline_t *pipeline, int64_t deadline)
{
    add_timeout(pipeline, "idle_in_transaction_session_timeout", deadline - clock_monotonic());
}

status_t pg_hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold)
{
    database_t *database = pg_region(region)->database;
    AUTO_PIPELINE pipeline_t pipeline = {0};
    AUTO_ARRAY array_t locks = {0};
    array_add_number(&locks, commit_lock_gate(pg_region(region)) + LOCK_EXCLUSIVE);
    pipeline_add(&pipeline, SQL_BEGIN, NULL);
    if (patience.deadline <= clock_monotonic())
        add_timeout(&pipeline, "lock_timeout", SHORTEST_WAIT);
    pipeline_add(&pipeline, SQL_TAKE_LOCKS, NULL);
    pipeline_array(&pipeline, &locks, ARRAY_OF_NUMBERS);
    add_deadline(&pipeline, deadline);
    connection_t *connection = NULL;
    int64_t asked = clock_monotonic();
    TRY(database_begin(database, &pipeline, &(waiting_t){.patience = patience}, &connection));
    pthread_mutex_lock(&database->mutex);
    database->last_hold = database->last_hold % UINT32_MAX + 1;
    *hold = connection->hold = database->last_hold;
    pthread_mutex_unlock(&database->mutex);
    /* The time that was left has shrunk during a long wait. */
    if (deadline != NO_DEADLINE && clock_monotonic() - asked > SHORTEST_WAIT)
        pg_hold_set_deadline(region, *hold, deadline);
    return ST_OK;
}

static connection_t *connection_of(database_t *database, hold_t hold)
{
    GUARD(&database->mutex);
    connection_t *connection = LIST_FIRST(&database->pool);
    while (connection->hold != hold)
        connection = LIST_NEXT(connection, in_pool);
    return connection;
}

/* If this fails the hold ends early, which costs only a conflict: a commit checks all the same. */
void pg_hold_set_deadline(region_t *region, hold_t hold, int64_t deadline)
{
    AUTO_PIPELINE pipeline_t pipeline = {0};
    add_deadline(&pipeline, deadline);
    (void)connection_run(connection_of(pg_region(region)->database, hold), &pipeline,
                         BRIEF_WAITING);
}

void pg_hold_release(region_t *region, hold_t hold)
{
    database_t *database = pg_region(region)->database;
    database_give_back(database, connection_of(database, hold));
}
