/* The queue of notices to the kernel, and the thread that sends them. */
#include "inodes/notifier.h"

#include <stdatomic.h>

#include "base/buf.h"
#include "mount/thread.h"

#define USUAL_TIME (MILLISECOND / 5)

struct notifier {
    kernel_t kernel;
    pthread_t thread;
    _Atomic uint64_t queued;
    _Atomic uint64_t last_of_pages;
    _Atomic uint64_t sent; /* changes under the lock */
    atomic_bool stopping;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t has_work;
    pthread_cond_t progressed;
    buf_t queue; /* each notice_t, followed by its name */
    buf_t batch; /* the same, being sent. Only the thread changes its length */
};

typedef struct {
    inode_id_t parent; /* 0 to drop pages */
    inode_id_t id;
    size_t name_len;
    size_t size; /* of a file that has grown, whose last byte is in place of a name; or 0 */
} notice_t;

/*
 * The kernel ignores a size in a reply that crossed a notice, though fstat() reports it, and a
 * mapping of that size would then fault. Storing the last byte is sure to raise the size. A write
 * may have changed that byte since, so it is dropped again.
 */
static void raise_size(const kernel_t *kernel, notice_t notice, bytes_t last_byte)
{
    kernel->store_pages(kernel->context, notice.id, notice.size - 1, last_byte);
    kernel->drop_pages(kernel->context, notice.id);
}

static void send_notice(notifier_t *notifier, notice_t notice, bytes_t name)
{
    if (!notice.parent) {
        notifier->kernel.drop_pages(notifier->kernel.context, notice.id);
        if (notice.size)
            raise_size(&notifier->kernel, notice, name);
        return;
    }
    /*
     * The directory's lock makes this wait for any reply that is still on its way to becoming the
     * child's inode, whose attributes could not be dropped before it existed.
     */
    notifier->kernel.expire_entry(notifier->kernel.context, notice.parent, name);
    if (notice.id)
        notify_attributes(notifier, notice.id);
}

static notice_t notice_at(const buf_t *notices, size_t at)
{
    notice_t notice;
    memcpy(&notice, notices->ptr + at, sizeof notice);
    return notice;
}

/* Lets go of the lock for each notice. */
static void send_batch(notifier_t *notifier)
{
    const buf_t *batch = &notifier->batch;
    for (size_t at = 0; at < batch->len && !atomic_load(&notifier->stopping);) {
        notice_t notice = notice_at(batch, at);
        pthread_mutex_unlock(&notifier->lock);
        send_notice(notifier, notice, bytes_of(batch->ptr + at + sizeof notice, notice.name_len));
        pthread_mutex_lock(&notifier->lock);
        at += sizeof notice + notice.name_len;
        notifier->sent++;
        pthread_cond_broadcast(&notifier->progressed);
    }
}

static void *run(void *argument)
{
    notifier_t *notifier = argument;
    GUARD(&notifier->lock);
    while (!atomic_load(&notifier->stopping)) {
        if (notifier->queue.len == 0)
            thread_wait(&notifier->has_work, &notifier->lock, NO_DEADLINE);
        notifier->batch = notifier->queue;
        notifier->queue = (buf_t){0};
        send_batch(notifier);
        buf_free(&notifier->batch);
    }
    return NULL;
}

/* Without memory the notice is lost, but the next request on that inode finds it stale. */
static void enqueue(notifier_t *notifier, notice_t notice, bytes_t name)
{
    GUARD(&notifier->lock);
    if (atomic_load(&notifier->stopping) ||
        !buf_reserve(&notifier->queue, sizeof notice + name.len))
        return;
    buf_add(&notifier->queue, bytes_of(&notice, sizeof notice));
    buf_add(&notifier->queue, name);
    if (!notice.parent)
        notifier->last_of_pages = notifier->queued + 1;
    atomic_fetch_add(&notifier->queued, 1);
    pthread_cond_signal(&notifier->has_work);
}

void notify_attributes(notifier_t *notifier, inode_id_t id)
{
    notifier->kernel.drop_attributes(notifier->kernel.context, id);
}

void notify_pages(notifier_t *notifier, inode_id_t id)
{
    enqueue(notifier, (notice_t){.id = id}, BYTES(""));
}

void notify_growth(notifier_t *notifier, inode_id_t id, bytes_t contents)
{
    enqueue(notifier, (notice_t){.id = id, .name_len = 1, .size = contents.len},
            bytes_after(contents, contents.len - 1));
}

static void cancel_growth(const buf_t *notices, inode_id_t id)
{
    for (size_t at = 0; at < notices->len;) {
        notice_t notice = notice_at(notices, at);
        notice.size = notice.id == id ? 0 : notice.size;
        memcpy(notices->ptr + at, &notice, sizeof notice);
        at += sizeof notice + notice.name_len;
    }
}

void notifier_cancel_growth(notifier_t *notifier, inode_id_t id)
{
    GUARD(&notifier->lock);
    cancel_growth(&notifier->batch, id);
    cancel_growth(&notifier->queue, id);
}

void notify_entry(notifier_t *notifier, inode_id_t parent, bytes_t name, inode_id_t child)
{
    enqueue(notifier, (notice_t){.parent = parent, .id = child, .name_len = name.len}, name);
}

bool notify_contents(notifier_t *notifier, inode_id_t id, bytes_t contents)
{
    return notifier->kernel.store_pages(notifier->kernel.context, id, 0, contents);
}

uint64_t notifier_queued(notifier_t *notifier)
{
    return atomic_load(&notifier->queued);
}

uint64_t notifier_last_of_pages(notifier_t *notifier)
{
    return atomic_load(&notifier->last_of_pages);
}

bool notifier_has_sent(notifier_t *notifier, uint64_t count)
{
    return atomic_load(&notifier->sent) >= count;
}

static bool await_sent(notifier_t *notifier, uint64_t count, int64_t deadline)
{
    GUARD(&notifier->lock);
    while (notifier->sent < count && !atomic_load(&notifier->stopping) &&
           thread_wait(&notifier->progressed, &notifier->lock, deadline))
        continue;
    return notifier->sent >= count;
}

void notifier_await(notifier_t *notifier, uint64_t count, int64_t deadline)
{
    if (await_sent(notifier, count, clock_monotonic() + USUAL_TIME))
        return;
    /* The notice may be waiting for a request that nobody is serving. */
    notifier->kernel.step_aside();
    await_sent(notifier, count, deadline);
}

status_t notifier_start(const kernel_t *kernel, notifier_t **notifier)
{
    AUTO_FREE notifier_t *made = malloc(sizeof *made);
    if (!made)
        return error_no_memory();
    *made = (notifier_t){
        .kernel = *kernel,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .has_work = PTHREAD_COND_INITIALIZER,
        .progressed = PTHREAD_COND_INITIALIZER,
    };
    TRY(thread_start(&made->thread, run, made));
    *notifier = TAKE(made);
    return ST_OK;
}

void notifier_stop(notifier_t *notifier)
{
    pthread_mutex_lock(&notifier->lock);
    atomic_store(&notifier->stopping, true);
    pthread_cond_signal(&notifier->has_work);
    pthread_cond_broadcast(&notifier->progressed);
    pthread_mutex_unlock(&notifier->lock);
    pthread_join(notifier->thread, NULL);
}

void notifier_free(notifier_t *notifier)
{
    buf_free(&notifier->queue);
    free(notifier);
}
