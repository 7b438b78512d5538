/* Threads, in the terms of src/base. */
#pragma once

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/status.h"

static inline status_t thread_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    int number = pthread_create(thread, NULL, run, argument);
    return number ? error_system(number, "cannot start a thread") : ST_OK;
}

/* Waits on a condition. False if the deadline has passed. */
static inline bool thread_wait(pthread_cond_t *condition, pthread_mutex_t *lock, int64_t deadline)
{
    if (deadline == NO_DEADLINE)
        return pthread_cond_wait(condition, lock) == 0;
    struct timespec until = clock_timespec(deadline);
    return pthread_cond_clockwait(condition, lock, CLOCK_MONOTONIC, &until) == 0;
}
