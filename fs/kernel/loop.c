/*
 * The request loop, in place of libfuse's fuse_session_loop_mt(). It buys two things:
 *
 * - Order. close() does not wait for the release that stores an empty file or frees a lock. Here
 *   the closer's next request comes after that release; in a pool of threads it may overtake it.
 * - Speed. Waking a thread costs more than most requests do. On 5,000 small files and two busy
 *   cores, libfuse's loop took 1.9 times as long for `cp -r`, and 1.2 for `grep -r` and `rm -r`.
 *
 * So one thread, the leader, serves every request, and polls briefly before it sleeps. A standby
 * watches `step`, which is odd while the leader serves a request, and takes the lead by raising it.
 * The old leader then finishes its request, and becomes a spare or ends.
 */
#include "kernel/loop.h"

#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <poll.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/eventfd.h>

#include "base/bytes.h"
#include "mount/thread.h"

enum { SPARES_MAX = 3 };
#define POLL_TIME (MILLISECOND / 10)
#define CPU_LOST (MILLISECOND / 2)
#define STANDBY_TICK (3 * MILLISECOND)
/*
 * close() does not wait for its release, which may commit a file or free a lock. The closer's next
 * request must not overtake it just because the machine is busy.
 */
#define RELEASE_PATIENCE (500 * MILLISECOND)

struct loop {
    struct fuse_session *fuse;
    int ended;
    int stop; /* an eventfd, to wake a leader that sleeps */
    _Atomic uint64_t step;
    atomic_bool releasing; /* the current request is a release */
    atomic_bool parked;    /* the standby sleeps until the next request */
    atomic_bool stopping;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t standby_woken;
    pthread_cond_t threads_changed;
    unsigned threads;
    unsigned spares; /* the standby included */
    bool has_standby;
    bool vacant; /* nobody leads */
};

/* The request that this thread is serving. */
static _Thread_local struct {
    loop_t *loop;
    uint64_t step;
} serving;

static bool end_step(loop_t *loop, uint64_t step)
{
    return atomic_compare_exchange_strong(&loop->step, &step, step + 1);
}

void loop_step_aside(void)
{
    loop_t *loop = serving.loop;
    if (!loop || !end_step(loop, serving.step))
        return;
    GUARD(&loop->lock);
    loop->vacant = true;
    pthread_cond_signal(&loop->standby_woken);
}

static void sleep_until_request(const loop_t *loop)
{
    struct pollfd events[] = {{.fd = fuse_session_fd(loop->fuse), .events = POLLIN},
                              {.fd = loop->stop, .events = POLLIN}};
    poll(events, COUNT_OF(events), -1);
}

/* Whether to poll for the next request, as opposed to sleeping until it comes. */
typedef struct {
    bool brisk;         /* the last one came soon enough */
    int64_t not_before; /* polling has lately lost the CPU to other work */
    int64_t pause;      /* how long it last stopped for */
} pace_t;

/* A thread that polls is not woken by a request, so on a busy machine it answers late. */
static void poll_once(pace_t *pace, int64_t now)
{
    sched_yield(); /* the next request may come from a process that needs this CPU */
    int64_t lost = clock_monotonic() - now;
    if (lost <= CPU_LOST)
        return;
    /* One loss may be chance. If they come as soon as polling resumes, the pauses grow. */
    bool again = now - pace->not_before < 10 * lost;
    int64_t pause = 4 * (again && pace->pause > lost ? pace->pause : lost);
    pace->pause = pause < SECOND ? pause : SECOND;
    pace->not_before = now + lost + pace->pause;
}

/* False when there will be no more. */
static bool receive(loop_t *loop, struct fuse_buf *request, pace_t *pace)
{
    int64_t start = 0;
    for (;;) {
        int len = fuse_session_receive_buf(loop->fuse, request);
        if (len > 0) {
            pace->brisk = !start || clock_monotonic() - start < POLL_TIME;
            return true;
        }
        if (len != -EAGAIN && len != -EINTR) {
            fuse_session_exit(loop->fuse);
            eventfd_write(loop->ended, 1);
            return false;
        }
        if (atomic_load(&loop->stopping))
            return false;
        int64_t now = clock_monotonic();
        start = start ? start : now;
        if (pace->brisk && now - start < POLL_TIME && now >= pace->not_before)
            poll_once(pace, now);
        else
            sleep_until_request(loop);
    }
}

/* Every request of the kernel's begins with its length and its opcode. */
static bool is_release(const struct fuse_buf *request)
{
    enum { OPCODE_RELEASE = 18 };
    return ((const uint32_t *)request->mem)[1] == OPCODE_RELEASE;
}

/* Returns whether this thread lost the lead, as opposed to running out of requests. */
static bool lead(loop_t *loop, struct fuse_buf *request)
{
    pace_t pace = {0};

    while (receive(loop, request, &pace)) {
        atomic_store_explicit(&loop->releasing, is_release(request), memory_order_relaxed);
        serving.step = atomic_fetch_add(&loop->step, 1) + 1;
        if (atomic_load(&loop->parked) && atomic_exchange(&loop->parked, false)) {
            GUARD(&loop->lock);
            pthread_cond_signal(&loop->standby_woken);
        }
        fuse_session_process_buf(loop->fuse, request);
        if (!end_step(loop, serving.step))
            return true;
    }
    return false;
}

static void park(loop_t *loop, uint64_t step)
{
    atomic_store(&loop->parked, true);
    if (atomic_load(&loop->step) == step)
        thread_wait(&loop->standby_woken, &loop->lock, NO_DEADLINE);
    atomic_store(&loop->parked, false);
}

/* Returns when the lead is this thread's, or false when the loop stops. */
static bool stand_by(loop_t *loop)
{
    uint64_t step = 0;
    int64_t since = clock_monotonic();
    while (!loop->vacant && !atomic_load(&loop->stopping)) {
        int64_t now = clock_monotonic();
        uint64_t seen = atomic_load(&loop->step);
        since = seen == step ? since : now;
        step = seen;
        bool overdue = now - since >= (loop->releasing ? RELEASE_PATIENCE : STANDBY_TICK);
        if (step % 2 == 1 && overdue && end_step(loop, step))
            return true;
        if (step % 2 == 0 && now - since >= STANDBY_TICK)
            park(loop, step);
        else
            thread_wait(&loop->standby_woken, &loop->lock, now + STANDBY_TICK);
    }
    bool taken = loop->vacant;
    loop->vacant = false;
    return taken;
}

static void *work(void *argument);

static status_t add_spare(loop_t *loop)
{
    pthread_t thread;
    TRY(thread_start(&thread, work, loop));
    pthread_detach(thread);
    loop->threads++;
    loop->spares++;
    return ST_OK;
}

/* For a thread that is counted as a spare, which it then no longer is. */
static bool await_lead(loop_t *loop)
{
    GUARD(&loop->lock);
    while (loop->has_standby)
        thread_wait(&loop->threads_changed, &loop->lock, NO_DEADLINE);
    loop->has_standby = true;
    bool leads = stand_by(loop);
    loop->has_standby = false;
    loop->spares--;
    pthread_cond_broadcast(&loop->threads_changed);
    if (leads && loop->spares == 0)
        add_spare(loop); /* failing that, the first thread to finish stands by */
    return leads;
}

static bool become_spare(loop_t *loop)
{
    GUARD(&loop->lock);
    if (loop->spares >= SPARES_MAX)
        return false;
    loop->spares++;
    return true;
}

static void *work(void *argument)
{
    loop_t *loop = serving.loop = argument;
    struct fuse_buf request = {0};
    while (await_lead(loop) && lead(loop, &request) && become_spare(loop))
        continue;
    free(request.mem);

    GUARD(&loop->lock);
    loop->threads--;
    pthread_cond_broadcast(&loop->threads_changed);
    return NULL;
}

static status_t start_first_thread(loop_t *loop)
{
    int device = fuse_session_fd(loop->fuse);
    if (loop->stop < 0 || fcntl(device, F_SETFL, fcntl(device, F_GETFL) | O_NONBLOCK) < 0)
        return error_system(errno, "cannot set up the request loop");
    GUARD(&loop->lock);
    return add_spare(loop);
}

status_t loop_start(struct fuse_session *fuse, int ended, loop_t **loop)
{
    *loop = malloc(sizeof **loop);
    if (!*loop)
        return error_no_memory();
    **loop = (loop_t){
        .fuse = fuse,
        .ended = ended,
        .stop = eventfd(0, EFD_CLOEXEC),
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .standby_woken = PTHREAD_COND_INITIALIZER,
        .threads_changed = PTHREAD_COND_INITIALIZER,
        .vacant = true,
    };
    status_t status = start_first_thread(*loop);
    if (status != ST_OK)
        loop_stop(TAKE(*loop));
    return status;
}

void loop_stop(loop_t *loop)
{
    pthread_mutex_lock(&loop->lock);
    atomic_store(&loop->stopping, true);
    eventfd_write(loop->stop, 1);
    pthread_cond_signal(&loop->standby_woken);
    while (loop->threads > 0)
        thread_wait(&loop->threads_changed, &loop->lock, NO_DEADLINE);
    pthread_mutex_unlock(&loop->lock);
    close_auto(&loop->stop);
    free(loop);
}
