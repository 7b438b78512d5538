#include "engine_postgres/waiting.h"

#include <signal.h>

status_t thread_start_quiet(pthread_t *thread, void *(*run)(void *argument), void *argument)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    int error = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error ? error_system(error, "cannot start a thread") : ST_OK;
}

void wait_on_condition(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline)
{
    DEFER_CANCEL;
    struct timespec until = clock_timespec(deadline);
    pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &until);
}

void sleep_for(int64_t duration)
{
    DEFER_CANCEL;
    clock_sleep(duration);
}
