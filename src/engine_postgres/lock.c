/*
 * M's locks, as advisory locks of one connection. Those are only shared or exclusive, and M's need
 * four modes. So a client shows what it has with "marks", which are all shared locks: one on the
 * node, and one on each of its ancestors. Before it takes them it probes for the marks of others
 * that stand in the way. A lock on the variable makes the probing and the marking one step.
 */
#include "base/hash.h"
#include "engine_postgres/commit_locks.h"
#include "text/key.h"

/* A wait this long is shown to others, so that whoever closes a circle of waits can see it. */
#define LONG_WAIT (20 * MILLISECOND)

/* These numbers go into hashes that all clients share, and so can never change. */
typedef enum {
    MARK_EXCLUSIVE = 0,
    MARK_SHARED = 1,
    MARK_EXCLUSIVE_BELOW = 2,
    MARK_SHARED_BELOW = 3,
    MARK_TURN = 4, /* not a mark: the lock under which a variable's marks are probed and taken */
} mark_t;

enum { DEPTH_MAX = KEY_SUBSCRIPTS_MAX + 1, WAITING_FOR = 1 };

typedef struct {
    size_t count;
    int64_t numbers[2 * DEPTH_MAX + 2];
} marks_t;

typedef struct {
    database_t *database;
    int64_t turn;
    marks_t own, rivals;
    int64_t waiting_on; /* the number of the connection that shows our wait, or 0 */
} locking_t;

static int64_t mark_number(uint64_t node, mark_t mark)
{
    return (int64_t)(hash_bytes(bytes_of(&(uint8_t){mark}, 1), node) & ~UINT64_C(1));
}

static void add_mark(marks_t *marks, uint64_t node, mark_t mark)
{
    marks->numbers[marks->count++] = mark_number(node, mark);
}

static void plan(locking_t *locking, const region_t *region, lock_name_t name)
{
    *locking = (locking_t){.database = pg_region(region)->database};
    uint64_t node =
        hash_bytes(name.local ? BYTES("local") : BYTES("global"), pg_region(region)->seed);
    for (bytes_t parent = {0}; parent.len < name.key.len;) {
        bytes_t child = key_child_toward(parent, name.key);
        node = hash_bytes(bytes_after(child, parent.len), node);
        if (parent.len == 0)
            locking->turn = mark_number(node, MARK_TURN) + LOCK_EXCLUSIVE;
        add_mark(&locking->rivals, node, MARK_EXCLUSIVE);
        if (!name.shared)
            add_mark(&locking->rivals, node, MARK_SHARED);
        if (child.len < name.key.len)
            add_mark(&locking->own, node, name.shared ? MARK_SHARED_BELOW : MARK_EXCLUSIVE_BELOW);
        parent = child;
    }
    add_mark(&locking->own, node, name.shared ? MARK_SHARED : MARK_EXCLUSIVE);
    add_mark(&locking->rivals, node, MARK_EXCLUSIVE_BELOW);
    if (!name.shared)
        add_mark(&locking->rivals, node, MARK_SHARED_BELOW);
}

static void add_numbers(pipeline_t *pipeline, statement_t statement, const int64_t *numbers,
                        size_t count)
{
    AUTO_ARRAY array_t array = {0};
    for (size_t i = 0; i < count; i++)
        array_add_number(&array, numbers[i]);
    pipeline_add(pipeline, statement, NULL);
    pipeline_array(pipeline, &array, ARRAY_OF_NUMBERS);
}

/* A mark that cannot be given up must not stay, so then the connection goes. */
static void unmark(connection_t *connection, const marks_t *marks)
{
    AUTO_PIPELINE pipeline_t pipeline = {0};
    add_numbers(&pipeline, SQL_UNMARK, marks->numbers, marks->count);
    if (connection_run(connection, &pipeline, ENDLESS_WAITING) != ST_OK)
        connection->is_broken = true;
}

/* Ends a pipeline with the taking of marks, and runs it. A rollback would not undo those. */
static status_t mark(connection_t *connection, pipeline_t *pipeline, marks_t marks,
                     waiting_t *waiting)
{
    size_t first = pipeline_count(pipeline);
    for (size_t i = 0; i < marks.count; i++) {
        pipeline_add(pipeline, SQL_MARK, NULL);
        pipeline_number(pipeline, marks.numbers[i]);
    }
    status_t status = connection_run(connection, pipeline, waiting);
    if (status == ST_OK || connection->is_broken || pipeline->queries.failed)
        return status;
    size_t taken = 0;
    while (taken < marks.count && pipeline_result(pipeline, first + taken))
        taken++;
    marks.count = taken;
    connection_end_transaction(connection); /* a failed one refuses every statement */
    unmark(connection, &marks);
    return status;
}

static marks_t waits_of(const locking_t *locking)
{
    marks_t waits = locking->rivals;
    for (size_t i = 0; i < waits.count; i++)
        waits.numbers[i] += WAITING_FOR;
    return waits;
}

static status_t show_wait(locking_t *locking, connection_t *connection, waiting_t *waiting)
{
    AUTO_PIPELINE pipeline_t showing = {0};
    pipeline_add(&showing, SQL_BEGIN, NULL);
    add_numbers(&showing, SQL_TAKE_LOCKS, &(int64_t){DEADLOCK_TURN}, 1);
    TRY(mark(connection, &showing, waits_of(locking), waiting));
    locking->waiting_on = connection->number;
    AUTO_PIPELINE pipeline_t search = {0};
    pipeline_add(&search, SQL_FIND_DEADLOCK, NULL);
    pipeline_add(&search, SQL_COMMIT, NULL);
    TRY(connection_run(connection, &search, waiting));
    return pq.ntuples(pipeline_result(&search, 0)) > 0 ? ST_DEADLOCK : ST_OK;
}

static void end_wait(const locking_t *locking)
{
    connection_t *connection = NULL;
    if (database_take_locker(locking->database, ENDLESS_WAITING, &connection) != ST_OK)
        return;
    marks_t waits = waits_of(locking);
    if (connection->number == locking->waiting_on)
        unmark(connection, &waits);
    database_give_back(locking->database, connection);
}

static void count_locks(database_t *database, int change)
{
    GUARD(&database->mutex);
    database->lock_count += (size_t)change;
}

static status_t try_once(locking_t *locking, bool shows_wait, waiting_t *waiting, bool *is_ours)
{
    connection_t *connection = NULL;
    TRY(database_take_locker(locking->database, waiting, &connection));
    AUTO_PIPELINE pipeline_t pipeline = {0};
    add_numbers(&pipeline, SQL_TAKE_LOCKS, &locking->turn, 1);
    add_numbers(&pipeline, SQL_PROBE_MARKS, locking->rivals.numbers, locking->rivals.count);
    status_t status = mark(connection, &pipeline, locking->own, waiting);
    *is_ours = status == ST_OK && pq.ntuples(pipeline_result(&pipeline, 1)) == 0;
    if (*is_ours)
        count_locks(locking->database, 1);
    else if (status == ST_OK && shows_wait && locking->waiting_on != connection->number)
        status = show_wait(locking, connection, waiting);
    database_give_back(locking->database, connection);
    return status;
}

static status_t obtain(locking_t *locking, bool detects_deadlock, lock_wait_t wait)
{
    int64_t began = clock_monotonic();
    for (int64_t pause = 0;;) {
        /* The deadline is for other holders. A slow server is not a taken lock. */
        waiting_t waiting = {.patience = {NO_DEADLINE, wait.interrupt}};
        bool shows_wait = detects_deadlock && clock_monotonic() - began >= LONG_WAIT;
        bool is_ours = false;
        status_t status;
        do
            status = try_once(locking, shows_wait, &waiting, &is_ours);
        while (database_should_retry(locking->database, &waiting, &status));
        if (status != ST_OK || is_ours)
            return status;
        TRY(lock_pause(wait, &pause));
    }
}

status_t pg_lock(region_t *region, lock_name_t name, lock_wait_t wait)
{
    /* A standby's advisory locks exclude nobody on the primary. */
    TRY(pg_check_writable(region));
    locking_t locking;
    plan(&locking, region, name);
    status_t status = obtain(&locking, lock_detects_deadlock(name, wait), wait);
    if (locking.waiting_on)
        end_wait(&locking);
    return status;
}

void pg_unlock(region_t *region, lock_name_t name)
{
    if (database_has_left_all())
        return;
    locking_t locking;
    plan(&locking, region, name);
    connection_t *connection = NULL;
    if (database_take_locker(locking.database, ENDLESS_WAITING, &connection) == ST_OK)
        unmark(connection, &locking.own);
    count_locks(locking.database, -1);
    if (connection)
        database_give_back(locking.database, connection);
}
