/* One connection to a server, which serves one thread at a time. */
#pragma once

#include <sys/queue.h>

#include "engine_postgres/pipeline.h"
#include "engine_postgres/waiting.h"

typedef struct connection {
    PGconn *pg;
    const database_address_t *address;
    /* Random and even. Others find its session by the advisory lock of this number. */
    int64_t number;
    char identity[256]; /* of the running server, the database and the role */
    int64_t next_xid;   /* no later transaction of its own gets a lower xid than this */
    int64_t next_xid_time;
    int64_t answered; /* when a pipeline last ended */
    bool is_broken;   /* it can only be closed */
    bool went_silent; /* that is how it broke */
    bool was_warned;  /* during the last pipeline */
    bool is_probe;    /* it asks about another connection, and nothing asks about it */
    buf_t prepared;   /* a byte for each statement of each region */
    LIST_ENTRY(connection) in_process;
    /* For database.c. */
    LIST_ENTRY(connection) in_pool;
    bool is_taken;
    hold_t hold;
} connection_t;

/* Call it once, before any is opened. A forked child then has none of its parent's connections. */
void connection_watch_forks(void);
/* The address must outlive it. */
status_t connection_open(const database_address_t *address, waiting_t *waiting,
                         connection_t **connection);
void connection_close(connection_t *connection);

/*
 * Sends the pipeline and takes in its results. If that breaks the connection (ST_UNREACHABLE,
 * ST_INTERRUPTED or ST_TIMEOUT, as a rule), the pipeline may or may not take effect. After any
 * other failure it has had none. ST_LOCK_TAKEN means that it is worth sending again.
 */
status_t connection_run(connection_t *connection, pipeline_t *pipeline, waiting_t *waiting);
/* False if the server has closed an idle connection. It asks nothing of the server. */
bool connection_is_alive(connection_t *connection);
/* Then it is as good as sure to be alive, and to check would cost a busy client 2% of its time. */
bool connection_has_just_answered(const connection_t *connection);
/* Ends the session, and waits briefly until it is over. Another thread may be using it. */
void connection_hang_up(const connection_t *connection);
/* Rolls back any open transaction, or else breaks the connection. error_text() stays as it is. */
void connection_end_transaction(connection_t *connection);
/* Runs SQL_COPY on rows in COPY's binary format. */
status_t connection_copy(connection_t *connection, const tables_t *tables, bytes_t rows,
                         waiting_t *waiting);
