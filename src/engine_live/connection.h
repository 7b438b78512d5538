/* One M process of ours, and the socket to it. It serves one thread at a time. */
#pragma once

#include <stdatomic.h>

#include "base/omap.h"
#include "engine/commit.h"
#include "engine_live/installation.h"
#include "engine_live/wire.h"

enum { MARK_LEN = 32 };

typedef struct {
    const installation_t *installation;
    _Atomic int socket; /* -1 while there is no process */
    pid_t pid;
    char mark[MARK_LEN + 1];
    bool owes_reply; /* to a caller that has stopped waiting */
    buf_t unread;    /* what has come of that reply */

    omap_t locks;        /* kept by lock.c: the locks that the program believes it has */
    bool lost_locks;     /* the process that held them has ended */
    atomic_bool retired; /* the program is exiting, and starts no more processes */
} connection_t;

typedef enum {
    ONLY_READS, /* it can be asked again, and its reply can be ignored */
    LOCKS,      /* its effect ends with the process */
    UPDATES,    /* it is sent once at most, and never after locks were lost */
} effect_t;

typedef struct {
    request_t request;
    effect_t effect;
    patience_t patience;
    buf_t reply;
    bytes_t body; /* inside the reply */
} exchange_t;

#define AUTO_EXCHANGE __attribute__((cleanup(exchange_free)))
exchange_t exchange_new(const char *verb, effect_t effect, patience_t patience);
void exchange_free(exchange_t *exchange);

/*
 * Sends the request and waits for the reply, starting a process if there is none. An error of M's
 * comes back as a status. If the process ends, or patience does, while an update is under way, that
 * is ST_OUTCOME_UNKNOWN.
 */
status_t connection_exchange(connection_t *connection, exchange_t *exchange);

/* ST_OK, unless the locks are lost. */
status_t connection_check_locks(const connection_t *connection);
/* Whether a new request would have to wait for an old one. */
bool connection_is_behind(const connection_t *connection);

/* Lets the process end, and waits some seconds for it to leave the database. From any thread. */
void connection_retire(connection_t *connection);
void connection_free(connection_t *connection);

/* Around fork(): the child must not keep a socket open, or M would outlive the parent. */
void connections_before_fork(void);
void connections_after_fork(void);
void connection_disown(connection_t *connection);
