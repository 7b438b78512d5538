/* The released API's sleeps and timers. The library has no signal handlers, so a timer is a thread.
 */
#include <linux/futex.h>
#include <signal.h>
#include <sys/syscall.h>

#include "api/released/released.h"

typedef struct alarm {
    struct alarm *next;
    intptr_t id;
    int64_t deadline;
    bool cancelled;
    ydb_funcptr_retvoid_t handler;
    unsigned data_len;
    _Alignas(max_align_t) char data[];
} alarm_t;

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t cancelled;
    alarm_t *pending; /* each belongs to its thread */
} alarms = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL};

/* Counts the handlers that have run. A futex, because a wait on one ends for a signal too. */
static _Atomic uint32_t rung;

/* False if it was cancelled. */
static bool await(alarm_t *alarm)
{
    struct timespec until = clock_timespec(alarm->deadline);
    GUARD(&alarms.mutex);
    while (!alarm->cancelled && clock_monotonic() < alarm->deadline)
        pthread_cond_clockwait(&alarms.cancelled, &alarms.mutex, CLOCK_MONOTONIC, &until);
    alarm_t **link = &alarms.pending;
    while (*link != alarm)
        link = &(*link)->next;
    *link = alarm->next;
    return !alarm->cancelled;
}

static void *ring(void *context)
{
    AUTO_FREE alarm_t *alarm = context;
    if (await(alarm)) {
        alarm->handler(alarm->id, alarm->data_len, alarm->data_len ? alarm->data : NULL);
        rung++;
        syscall(SYS_futex, &rung, FUTEX_WAKE_PRIVATE, INT32_MAX, NULL, NULL, 0);
    }
    return NULL;
}

/* The thread takes none of the program's signals. */
static int start_thread(alarm_t *alarm)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    pthread_t thread;
    int failure = pthread_create(&thread, NULL, ring, alarm);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!failure)
        pthread_detach(thread);
    return failure;
}

static status_t start(call_t *call, intptr_t id, unsigned long long delay,
                      ydb_funcptr_retvoid_t handler, bytes_t data)
{
    TRY(released_check_time(call, delay));
    if (!handler || (data.len && !data.ptr))
        return error_set(ST_INVALID, "the handler or its data is NULL");
    AUTO_FREE alarm_t *alarm = malloc(sizeof *alarm + data.len);
    if (!alarm)
        return error_no_memory();

    GUARD(&alarms.mutex);
    *alarm =
        (alarm_t){alarms.pending, id, clock_monotonic() + (int64_t)delay, false, handler, data.len};
    bytes_copy(alarm->data, data);
    int failure = start_thread(alarm);
    if (failure)
        return error_system(failure, "cannot start a timer");
    alarms.pending = TAKE(alarm);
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
    GUARD(&alarms.mutex);
    for (alarm_t *each = alarms.pending; each; each = each->next)
        each->cancelled |= each->id == timer_id;
    pthread_cond_broadcast(&alarms.cancelled);
}

void ydb_timer_cancel_t(uint64_t tptoken, ydb_buffer_t *errstr, intptr_t timer_id)
{
    (void)tptoken;
    (void)errstr;
    ydb_timer_cancel(timer_id);
}

int ydb_hiber_start(unsigned long long sleep_nsec)
{
    int code = SINGLE(released_check_time, sleep_nsec);
    if (code == YDB_OK) {
        struct timespec until = clock_timespec(clock_monotonic() + (int64_t)sleep_nsec);
        while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) == EINTR)
            continue;
    }
    return code;
}

int ydb_hiber_start_wait_any(unsigned long long sleep_nsec)
{
    uint32_t before = rung;
    int code = SINGLE(released_check_time, sleep_nsec);
    if (code == YDB_OK) {
        struct timespec duration = clock_timespec((int64_t)sleep_nsec);
        syscall(SYS_futex, &rung, FUTEX_WAIT_PRIVATE, before, &duration, NULL, 0);
    }
    return code;
}

/* The child of a fork() has none of the threads. */
static void in_child(void)
{
    pthread_mutex_init(&alarms.mutex, NULL);
    pthread_cond_init(&alarms.cancelled, NULL);
    alarms.pending = NULL;
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, in_child);
}
