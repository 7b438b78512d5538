#include "engine_postgres/waiting.h"

status_t thread_start_quiet(pthread_t *thread, void *(*run)(void *argument), void *argument)
{
    DEFER_SIGNALS;
    int error = pthread_create(thread, NULL, run, argument);
    return error ? error_system(error, "cannot start a thread") : ST_OK;
}

void wait_on_condition(pthread_cond_t *condition, pthread_mutex_t *mutex, int64_t deadline)
{
    DEFER_CANCEL;
    struct timespec until = clock_timespec(deadline);
    bool were_deferred = signals_program_mask() != NULL;
    signals_resume(&were_deferred);
    pthread_cond_clockwait(condition, mutex, CLOCK_MONOTONIC, &until);
    if (were_deferred)
        signals_defer();
}

void sleep_for(int64_t duration)
{
    DEFER_CANCEL;
    bool were_deferred = signals_program_mask() != NULL;
    signals_resume(&were_deferred);
    clock_sleep(duration);
    if (were_deferred)
        signals_defer();
}

int wait_on_socket(struct pollfd *socket, int64_t duration)
{
    struct timespec longest = clock_timespec(duration);
    return ppoll(socket, 1, &longest, signals_program_mask());
}
