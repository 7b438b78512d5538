/*
 * The sleeps and timers of libyottadb.h. The library installs no signal handler, so each timer is a
 * thread.
 */
#include <linux/futex.h>
#include <sys/syscall.h>

#include "api/libyottadb/arguments.h"
#include "base/signals.h"

typedef struct pending_timer {
    struct pending_timer *next;
    intptr_t id;
    int64_t deadline;
    bool cancelled;
    ydb_funcptr_retvoid_t handler;
    unsigned data_len;
    _Alignas(max_align_t) char data[];
} pending_timer_t;

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t cancelled;
    pending_timer_t *pending; /* each belongs to its thread */
} timers = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL};

/*
 * How many timer handlers have run. ydb_hiber_start_wait_any() sleeps on this as a futex, because
 * unlike a wait on a condition variable, that wait also ends when a signal arrives.
 */
static _Atomic uint32_t handlers_run;

/* Waits until the timer is due, and takes it off the list. Returns false if it was cancelled. */
static bool await(pending_timer_t *timer)
{
    struct timespec until = clock_timespec(timer->deadline);
    GUARD(&timers.mutex);
    while (!timer->cancelled && clock_monotonic() < timer->deadline)
        pthread_cond_clockwait(&timers.cancelled, &timers.mutex, CLOCK_MONOTONIC, &until);
    pending_timer_t **link = &timers.pending;
    while (*link != timer)
        link = &(*link)->next;
    *link = timer->next;
    return !timer->cancelled;
}

static void *run_timer(void *context)
{
    AUTO_FREE pending_timer_t *timer = context;
    if (await(timer)) {
        timer->handler(timer->id, timer->data_len, timer->data_len ? timer->data : NULL);
        handlers_run++;
        syscall(SYS_futex, &handlers_run, FUTEX_WAKE_PRIVATE, INT32_MAX, NULL, NULL, 0);
    }
    return NULL;
}

/* The thread takes none of the program's signals. */
static int start_thread(pending_timer_t *timer)
{
    DEFER_SIGNALS;
    pthread_t thread;
    int failure = pthread_create(&thread, NULL, run_timer, timer);
    if (!failure)
        pthread_detach(thread);
    return failure;
}

static status_t start(call_t *call, intptr_t id, unsigned long long delay,
                      ydb_funcptr_retvoid_t handler, bytes_t data)
{
    TRY(check_time(call, delay));
    if (!handler || (data.len && !data.ptr))
        return error_set(ST_INVALID, "the handler or its data is NULL");
    AUTO_FREE pending_timer_t *timer = malloc(sizeof *timer + data.len);
    if (!timer)
        return error_no_memory();

    GUARD(&timers.mutex);
    *timer = (pending_timer_t){timers.pending, id,      clock_monotonic() + (int64_t)delay,
                               false,          handler, data.len};
    bytes_copy(timer->data, data);
    int failure = start_thread(timer);
    if (failure)
        return error_system(failure, "cannot start a timer");
    timers.pending = TAKE(timer);
    return ST_OK;
}

int ydb_timer_start(intptr_t timer_id, unsigned long long limit_nsec, ydb_funcptr_retvoid_t handler,
                    unsigned int hdata_len, void *hdata)
{
    return SINGLE(start, timer_id, limit_nsec, handler, bytes_of(hdata, hdata_len));
}

int ydb_timer_start_t(uint64_t tptoken, ydb_buffer_t *errstr, intptr_t timer_id,
                      unsigned long long limit_nsec, ydb_funcptr_retvoid_t handler,
                      unsigned int hdata_len, void *hdata)
{
    return THREADED(tptoken, errstr, start, timer_id, limit_nsec, handler,
                    bytes_of(hdata, hdata_len));
}

void ydb_timer_cancel(intptr_t timer_id)
{
    GUARD(&timers.mutex);
    for (pending_timer_t *each = timers.pending; each; each = each->next)
        each->cancelled |= each->id == timer_id;
    pthread_cond_broadcast(&timers.cancelled);
}

void ydb_timer_cancel_t(uint64_t tptoken, ydb_buffer_t *errstr, intptr_t timer_id)
{
    (void)tptoken;
    (void)errstr;
    ydb_timer_cancel(timer_id);
}

int ydb_hiber_start(unsigned long long sleep_nsec)
{
    int code = SINGLE(check_time, sleep_nsec);
    if (code == YDB_OK) {
        struct timespec until = clock_timespec(clock_monotonic() + (int64_t)sleep_nsec);
        while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
            continue;
    }
    return code;
}

int ydb_hiber_start_wait_any(unsigned long long sleep_nsec)
{
    uint32_t before = handlers_run;
    int code = SINGLE(check_time, sleep_nsec);
    if (code == YDB_OK) {
        struct timespec duration = clock_timespec((int64_t)sleep_nsec);
        syscall(SYS_futex, &handlers_run, FUTEX_WAIT_PRIVATE, before, &duration, NULL, 0);
    }
    return code;
}

/* The child of a fork() has none of the threads. */
static void in_child(void)
{
    pthread_mutex_init(&timers.mutex, NULL);
    pthread_cond_init(&timers.cancelled, NULL);
    timers.pending = NULL;
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, in_child);
}
