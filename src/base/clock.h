/* Time, in nanoseconds. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <time.h>

#define MILLISECOND INT64_C(1000000)
#define SECOND INT64_C(1000000000)
#define NO_DEADLINE INT64_MAX

static inline int64_t clock_read(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

/* The clock of deadlines. */
static inline int64_t clock_monotonic(void)
{
    return clock_read(CLOCK_MONOTONIC);
}

static inline struct timespec clock_timespec(int64_t duration)
{
    return (struct timespec){duration / SECOND, duration % SECOND};
}

/* A signal handler ends it early. */
static inline void clock_sleep(int64_t duration)
{
    struct timespec time = clock_timespec(duration);
    nanosleep(&time, NULL);
}

/* Lets a caller end a long wait: the waiter calls `requested`, if set, several times a second. */
typedef struct {
    bool (*requested)(void *context);
    void *context;
} interrupt_t;

static inline bool interrupt_requested(interrupt_t interrupt)
{
    return interrupt.requested && interrupt.requested(interrupt.context);
}

/* For an exit. It fails if a signal handler has interrupted this very thread with the mutex. */
static inline bool lock_soon(pthread_mutex_t *mutex)
{
    struct timespec until = clock_timespec(clock_monotonic() + 100 * MILLISECOND);
    return pthread_mutex_clocklock(mutex, CLOCK_MONOTONIC, &until) == 0;
}
