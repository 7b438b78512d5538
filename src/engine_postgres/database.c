#include "engine_postgres/database.h"

#include <stdatomic.h>

#include "base/system.h"

/* Past this many connections a thread first waits a moment for one. Twice as many are kept. */
enum { POOL_SIZE = 8 };
#define POOL_WAIT (50 * MILLISECOND)
#define RECONNECT_PAUSE (50 * MILLISECOND)

static pthread_mutex_t registry_mutex = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, database) registry;
static atomic_bool has_left_all;

static void before_fork(void)
{
    pthread_mutex_lock(&registry_mutex);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&registry_mutex);
}

static void after_fork_in_child(void)
{
    for (database_t *each = LIST_FIRST(&registry); each; each = LIST_NEXT(each, in_registry))
        each->is_inherited = true;
    has_left_all = false;
    pthread_mutex_unlock(&registry_mutex);
}

/* The later handler locks first, and the registry's mutex must come before the connections'. */
static void watch_forks(void)
{
    connection_watch_forks();
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

static bool is_same(database_t *database, const char *url, const char *identity)
{
    GUARD(&database->mutex);
    return strcmp(database->address.url, url) == 0 || strcmp(database->identity, identity) == 0;
}

/* Two URLs mean one database if they lead to the same running server, database and role. */
static database_t *find_or_add(const char *url, database_t *made)
{
    GUARD(&registry_mutex);
    database_t *found = LIST_FIRST(&registry);
    while (found && (found->is_inherited || !is_same(found, url, made ? made->identity : "")))
        found = LIST_NEXT(found, in_registry);
    if (!found && made) {
        found = made;
        LIST_INSERT_HEAD(&registry, found, in_registry);
    }
    if (found)
        found->references++;
    return found;
}

static void destroy(database_t *database)
{
    while (!LIST_EMPTY(&database->pool)) {
        connection_t *connection = LIST_FIRST(&database->pool);
        LIST_REMOVE(connection, in_pool);
        connection_close(connection);
    }
    if (database->locker)
        connection_close(database->locker);
    for (size_t i = 0; i < database->regions.len / sizeof(void *); i++)
        free(((void **)database->regions.ptr)[i]);
    buf_free(&database->regions);
    buf_free(&database->unsynced);
    buf_free(&database->unsettled);
    address_free(&database->address);
    free(database);
}

status_t database_open(database_address_t *address, database_t **database)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    *database = find_or_add(address->url, NULL);
    if (*database)
        return ST_OK;
    uint64_t first_token = 0;
    TRY(random_fill(&first_token, sizeof first_token));
    database_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    made->next_token = first_token;
    made->address = *address;
    *address = (database_address_t){0};
    pthread_mutex_init(&made->mutex, NULL);
    pthread_cond_init(&made->given_back, NULL);
    connection_t *connection = NULL;
    status_t status = database_take(made, ENDLESS_WAITING, &connection);
    if (status == ST_OK) {
        database_give_back(made, connection);
        *database = find_or_add(made->address.url, made);
    }
    if (*database != made)
        destroy(made);
    return status;
}

void database_retain(database_t *database)
{
    GUARD(&registry_mutex);
    database->references++;
}

static bool release(database_t *database)
{
    GUARD(&registry_mutex);
    if (--database->references > 0)
        return false;
    LIST_REMOVE(database, in_registry);
    return true;
}

void database_close(database_t *database)
{
    if (release(database))
        destroy(database);
}

void database_leave_all(void)
{
    has_left_all = true;
    if (!lock_soon(&registry_mutex))
        return;
    for (database_t *each = LIST_FIRST(&registry); each; each = LIST_NEXT(each, in_registry)) {
        if (each->is_inherited || !lock_soon(&each->mutex))
            continue;
        if (each->locker && each->lock_count > 0)
            connection_hang_up(each->locker);
        pthread_mutex_unlock(&each->mutex);
    }
    pthread_mutex_unlock(&registry_mutex);
}

bool database_has_left_all(void)
{
    return has_left_all;
}

static status_t connect_anew(database_t *database, waiting_t *waiting, bool is_locker,
                             connection_t **connection)
{
    TRY(connection_open(&database->address, waiting, connection));
    GUARD(&database->mutex);
    memcpy(database->identity, (*connection)->identity, sizeof database->identity);
    (*connection)->is_taken = true;
    if (is_locker) {
        database->locker = *connection;
    } else {
        LIST_INSERT_HEAD(&database->pool, *connection, in_pool);
        database->pool_size++;
    }
    return ST_OK;
}

static connection_t *take_idle(database_t *database)
{
    GUARD(&database->mutex);
    for (int64_t deadline = clock_monotonic() + POOL_WAIT;;) {
        connection_t *idle = LIST_FIRST(&database->pool);
        while (idle && idle->is_taken)
            idle = LIST_NEXT(idle, in_pool);
        if (idle)
            idle->is_taken = true;
        if (idle || database->pool_size < POOL_SIZE || clock_monotonic() >= deadline)
            return idle;
        wait_on_condition(&database->given_back, &database->mutex, deadline);
    }
}

status_t database_take(database_t *database, waiting_t *waiting, connection_t **connection)
{
    while ((*connection = take_idle(database))) {
        if (connection_has_just_answered(*connection) || connection_is_alive(*connection))
            return ST_OK;
        database_give_back(database, *connection);
    }
    return connect_anew(database, waiting, false, connection);
}

static status_t reserve_locker(database_t *database, waiting_t *waiting, connection_t **locker)
{
    GUARD(&database->mutex);
    for (int64_t began = clock_monotonic(); database->locker_is_taken;) {
        if (clock_monotonic() - began >= WAIT_GRACE)
            TRY(waiting_check(waiting));
        wait_on_condition(&database->given_back, &database->mutex, clock_monotonic() + WAIT_SLICE);
    }
    if (database->locker && !connection_is_alive(database->locker))
        connection_close(TAKE(database->locker));
    if (!database->locker && database->lock_count > 0)
        return error_set(ST_LOCKS_LOST,
                         "this program's locks were lost with its connection to %s; "
                         "it cannot write or lock until it has released them",
                         database->address.shown);
    database->locker_is_taken = true;
    *locker = database->locker;
    return ST_OK;
}

status_t database_take_locker(database_t *database, waiting_t *waiting, connection_t **connection)
{
    TRY(reserve_locker(database, waiting, connection));
    status_t status = *connection ? ST_OK : connect_anew(database, waiting, true, connection);
    if (status != ST_OK) {
        GUARD(&database->mutex);
        database->locker_is_taken = false;
        pthread_cond_broadcast(&database->given_back);
    }
    return status;
}

status_t database_take_writer(database_t *database, waiting_t *waiting, connection_t **connection)
{
    pthread_mutex_lock(&database->mutex);
    bool has_locks = database->lock_count > 0;
    pthread_mutex_unlock(&database->mutex);
    return (has_locks ? database_take_locker : database_take)(database, waiting, connection);
}

/* Returns whether the connection is still wanted. */
static bool put_back(database_t *database, connection_t *connection)
{
    GUARD(&database->mutex);
    pthread_cond_broadcast(&database->given_back);
    database->is_up |= !connection->is_broken;
    database->is_slow &= connection->is_broken;
    /* The others to that server are as dead, and each would take as long to show it. */
    for (connection_t *other = LIST_FIRST(&database->pool); other && connection->went_silent;
         other = LIST_NEXT(other, in_pool)) {
        if (!other->is_taken && strcmp(other->identity, connection->identity) == 0)
            other->is_broken = true;
    }
    connection->is_taken = false;
    connection->hold = NO_HOLD;
    if (connection == database->locker) {
        database->locker_is_taken = false;
        database->locker = connection->is_broken ? NULL : connection;
        return !connection->is_broken;
    }
    if (!connection->is_broken && database->pool_size <= 2 * POOL_SIZE)
        return true;
    LIST_REMOVE(connection, in_pool);
    database->pool_size--;
    return false;
}

void database_give_back(database_t *database, connection_t *connection)
{
    connection_end_transaction(connection);
    if (!put_back(database, connection))
        connection_close(connection);
}

/* A server that is known to be down gets one try for each call, so that calls fail quickly. */
static bool is_worth_reconnecting(database_t *database, const waiting_t *waiting)
{
    GUARD(&database->mutex);
    database->is_up &= !waiting_has_given_up(waiting);
    return database->is_up;
}

bool database_should_retry(database_t *database, waiting_t *waiting, status_t *status)
{
    if (*status != ST_LOCK_TAKEN && *status != ST_UNREACHABLE)
        return false;
    bool is_first_trouble = *status == ST_UNREACHABLE && !waiting->give_up;
    if (*status == ST_UNREACHABLE) {
        waiting_note_trouble(waiting, &database->address, clock_monotonic());
        if (!is_worth_reconnecting(database, waiting))
            return false;
    }
    status_t impatience = is_first_trouble ? ST_OK : waiting_check(waiting);
    if (impatience != ST_OK) {
        *status = impatience;
        return false;
    }
    /* After a lock's timeout, the pause lets another thread have the connection. */
    if (!is_first_trouble)
        sleep_for(*status == ST_UNREACHABLE ? RECONNECT_PAUSE : MILLISECOND);
    return true;
}

status_t database_begin(database_t *database, pipeline_t *pipeline, waiting_t *waiting,
                        connection_t **connection)
{
    status_t status;
    do {
        status = database_take(database, waiting, connection);
        if (status != ST_OK)
            continue;
        status = connection_run(*connection, pipeline, waiting);
        if (status != ST_OK)
            database_give_back(database, TAKE(*connection));
    } while (database_should_retry(database, waiting, &status));
    return status;
}

status_t database_ask(database_t *database, pipeline_t *pipeline, waiting_t *waiting)
{
    connection_t *connection = NULL;
    TRY(database_begin(database, pipeline, waiting, &connection));
    database_give_back(database, connection);
    return ST_OK;
}
