/* The queue of notices to the kernel, and the thread that sends them. */
#include "cache/notify.h"

#include <stdatomic.h>

#include "base/buf.h"
#include "thread.h"

struct notifier {
    struct fuse_session *fuse;
    pthread_t thread;
    _Atomic uint64_t queued;
    atomic_bool stopping;

    pthread_mutex_t lock; /* for the rest */
    pthread_cond_t has_work;
    pthread_cond_t progressed;
    buf_t queue; /* each notice_t, followed by its name */
    uint64_t sent;
};

typedef struct {
    fuse_ino_t parent; /* 0 to drop pages */
    fuse_ino_t id;
    size_t name_len;
} notice_t;

/*
 * Invalidating an entry would break getcwd() beneath it; expiring it does not. libfuse has had no
 * call for that, and then two that differ, so this is the kernel's own message. Before Linux 6.2
 * the flag is ignored, and the entry invalidated.
 */
static void expire_entry(struct fuse_session *fuse, fuse_ino_t parent, bytes_t name)
{
    enum { NOTIFY_INVAL_ENTRY = 3, EXPIRE_ONLY = 1 };
    struct {
        uint32_t len;
        int32_t code;
        uint64_t unique;
        uint64_t parent;
        uint32_t name_len;
        uint32_t flags;
    } head = {sizeof head + name.len + 1, NOTIFY_INVAL_ENTRY, 0, parent, name.len, EXPIRE_ONLY};
    struct iovec parts[] = {{&head, sizeof head}, {(void *)name.ptr, name.len}, {"", 1}};
    if (writev(fuse_session_fd(fuse), parts, COUNT_OF(parts)) < 0)
        return; /* the kernel had no such entry */
}

static void send_notice(notifier_t *notifier, notice_t notice, bytes_t name)
{
    if (!notice.parent) {
        fuse_lowlevel_notify_inval_inode(notifier->fuse, notice.id, 0, 0);
        return;
    }
    /*
     * The directory's lock makes this wait for any reply that is still on its way to becoming the
     * child's inode, whose attributes could not be dropped before it existed.
     */
    expire_entry(notifier->fuse, notice.parent, name);
    if (notice.id)
        notify_attributes(notifier, notice.id);
}

static void send_batch(notifier_t *notifier, bytes_t batch)
{
    while (batch.len && !atomic_load(&notifier->stopping)) {
        notice_t notice;
        memcpy(&notice, batch.ptr, sizeof notice);
        send_notice(notifier, notice, bytes_of(batch.ptr + sizeof notice, notice.name_len));
        batch = bytes_after(batch, sizeof notice + notice.name_len);

        GUARD(&notifier->lock);
        notifier->sent++;
        pthread_cond_broadcast(&notifier->progressed);
    }
}

static bool take_batch(notifier_t *notifier, buf_t *batch)
{
    GUARD(&notifier->lock);
    while (notifier->queue.len == 0 && !atomic_load(&notifier->stopping))
        thread_wait(&notifier->has_work, &notifier->lock, NO_DEADLINE);
    *batch = notifier->queue;
    notifier->queue = (buf_t){0};
    return !atomic_load(&notifier->stopping);
}

static void *run(void *argument)
{
    for (;;) {
        AUTO_BUF buf_t batch = {0};
        if (!take_batch(argument, &batch))
            return NULL;
        send_batch(argument, buf_bytes(&batch));
    }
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
    atomic_fetch_add(&notifier->queued, 1);
    pthread_cond_signal(&notifier->has_work);
}

void notify_attributes(notifier_t *notifier, fuse_ino_t id)
{
    fuse_lowlevel_notify_inval_inode(notifier->fuse, id, -1, 0);
}

void notify_pages(notifier_t *notifier, fuse_ino_t id)
{
    enqueue(notifier, (notice_t){.id = id}, BYTES(""));
}

void notify_entry(notifier_t *notifier, fuse_ino_t parent, bytes_t name, fuse_ino_t child)
{
    enqueue(notifier, (notice_t){parent, child, name.len}, name);
}

bool notify_contents(notifier_t *notifier, fuse_ino_t id, bytes_t contents)
{
    struct fuse_bufvec vector = FUSE_BUFVEC_INIT(contents.len);
    vector.buf[0].mem = (void *)contents.ptr;
    return fuse_lowlevel_notify_store(notifier->fuse, id, 0, &vector, FUSE_BUF_NO_SPLICE) == 0;
}

uint64_t notifier_queued(notifier_t *notifier)
{
    return atomic_load(&notifier->queued);
}

void notifier_await(notifier_t *notifier, uint64_t count, int64_t deadline)
{
    GUARD(&notifier->lock);
    while (notifier->sent < count && !atomic_load(&notifier->stopping) &&
           thread_wait(&notifier->progressed, &notifier->lock, deadline))
        continue;
}

status_t notifier_start(struct fuse_session *fuse, notifier_t **notifier)
{
    AUTO_FREE notifier_t *made = malloc(sizeof *made);
    if (!made)
        return error_no_memory();
    *made = (notifier_t){
        .fuse = fuse,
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
