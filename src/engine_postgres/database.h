/*
 * A PostgreSQL database as one process sees it: a pool of connections, which all of its regions and
 * threads share. A connection that breaks is dropped, and the next call makes another.
 */
#pragma once

#include "engine_postgres/connection.h"

typedef struct database {
    database_address_t address;
    _Atomic uint64_t next_token; /* it starts at random */
    /* The registry's mutex guards these. */
    LIST_ENTRY(database) in_registry;
    size_t references;
    bool is_inherited; /* from the parent process */

    pthread_mutex_t mutex; /* guards the rest, and is never held while the server is asked */
    pthread_cond_t given_back;
    LIST_HEAD(, connection) pool;
    size_t pool_size;
    char identity[sizeof((connection_t *)NULL)->identity];
    bool is_up;   /* no call has given up on the server since it last answered */
    bool is_slow; /* a brief question went unanswered, and nothing has been answered since */
    hold_t last_hold;
    /* M's locks all belong to one connection, outside the pool. They are lost if it is NULL. */
    connection_t *locker;
    bool locker_is_taken;
    size_t lock_count;

    buf_t regions;   /* pointers, each to be freed; region.c fills it */
    buf_t unsynced;  /* see outcome.c */
    buf_t unsettled; /* the tokens of the commits whose outcome was reported as unknown */
} database_t;

/* Finds the database among those that are open, or connects to it. It may take over `address`. */
status_t database_open(database_address_t *address, database_t **database);
void database_retain(database_t *database);
void database_close(database_t *database);
DEFINE_AUTO(database_t, database_close)

/*
 * For a process that is exiting, perhaps in a signal handler that has interrupted a call: gives up
 * M's locks in every database. The other connections need nothing but to be closed by the exit.
 */
void database_leave_all(void);
bool database_has_left_all(void);

/* Lends a connection. It comes back with any transaction rolled back, or else is closed. */
status_t database_take(database_t *database, waiting_t *waiting, connection_t **connection);
/* Likewise the connection of M's locks. ST_LOCKS_LOST until those of a broken one are released. */
status_t database_take_locker(database_t *database, waiting_t *waiting, connection_t **connection);
/* That connection while it has locks, so that a write cannot outlive them. Otherwise any. */
status_t database_take_writer(database_t *database, waiting_t *waiting, connection_t **connection);
void database_give_back(database_t *database, connection_t *connection);

/*
 * Whether a try that ended with `*status` is worth another, after a pause that this takes. If the
 * caller's patience is what ends the tries, `*status` says so.
 */
bool database_should_retry(database_t *database, waiting_t *waiting, status_t *status);
/* Runs a pipeline that does no harm if it runs twice, on any connection, with such tries. */
status_t database_ask(database_t *database, pipeline_t *pipeline, waiting_t *waiting);
/*
 * The same for a pipeline that begins a transaction. On success the connection stays with the
 * caller.
 */
status_t database_begin(database_t *database, pipeline_t *pipeline, waiting_t *waiting,
                        connection_t **connection);
