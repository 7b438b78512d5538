/* How long one call of the engine waits for a server, over all of its tries. */
#pragma once

#include <poll.h>

#include "base/signals.h"
#include "engine/commit.h"
#include "engine_postgres/address.h"

typedef struct {
    patience_t patience;
    int64_t give_up; /* when to stop trying to reach the server; 0 until there is trouble */
} waiting_t;

#define ENDLESS_WAITING (&(waiting_t){.patience = ENDLESS_PATIENCE})
/* Waits for WAIT_GRACE, and no longer. */
#define BRIEF_WAITING (&(waiting_t){.patience.deadline = 0})

/* How often a wait looks at its patience. */
#define WAIT_SLICE (100 * MILLISECOND)
/*
 * Giving up a pipeline costs its connection, so even an impatient caller gives the server this long
 * to answer. It is more than the lock_timeout of our sessions, which ends a pipeline cleanly.
 */
#define WAIT_GRACE (750 * MILLISECOND)

/* ST_INTERRUPTED or ST_TIMEOUT, once the caller has had enough. */
static inline status_t waiting_check(const waiting_t *waiting)
{
    if (interrupt_requested(waiting->patience.interrupt))
        return error_set(ST_INTERRUPTED, "the wait for PostgreSQL was interrupted");
    if (clock_monotonic() >= waiting->patience.deadline)
        return error_set(ST_TIMEOUT, "the time limit passed while waiting for PostgreSQL");
    return ST_OK;
}

static inline void waiting_note_trouble(waiting_t *waiting, const database_address_t *address,
                                        int64_t since)
{
    if (!waiting->give_up)
        waiting->give_up = since + address->longest_wait * SECOND;
}

static inline bool waiting_has_given_up(const waiting_t *waiting)
{
    return waiting->give_up && clock_monotonic() >= waiting->give_up;
}

/* Starts a thread that leaves all signals to the program's own. */
status_t thread_start_quiet(pthread_t *thread, void *(*run)(void *argument), void *argument);

/* These let deferred signals in. The deadline is one of base/clock.h. */
void wait_on_condition(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline);
void sleep_for(int64_t duration);
int wait_on_socket(struct pollfd *socket, int64_t duration);
