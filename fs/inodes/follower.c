/* One watch and one thread for each region. */
#include "inodes/follower.h"

#include "inodes/invalidate.h"
#include "mount/thread.h"
#include "text/key.h"

/* Waking us costs a writer a system call, so a busy one is left alone for this long. */
#define PAUSE (5 * MILLISECOND)

typedef struct {
    follower_t *follower;
    watch_t *watch;
    pthread_mutex_t draining; /* taken before the tree's lock */
    pthread_t thread;
    bool running;
} feed_t;

struct follower {
    mount_t *mount;
    atomic_bool closing;
    size_t count;
    feed_t feeds[];
};

static void revise_everything(file_tree_t *tree, size_t region)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    for (const pending_node_t *node = pending_next(tree, BYTES(""), NULL);
         node && buf_set(&key, buf_bytes(&node->key)) == ST_OK;) {
        node = pending_next(tree, BYTES(""),
                            node); /* only this node and those above it can be freed */
        pending_drop_stored_dirs(tree, buf_bytes(&key));
    }
    invalidate_region(tree, region);
}

static void apply(void *context, const change_t *change)
{
    const feed_t *feed = context;
    const mount_t *mount = feed->follower->mount;
    file_tree_t *tree = mount->tree;
    bool is_vague = change->kind == CHANGE_UNKNOWN || change->kind == CHANGE_LATE;
    if (!is_vague && change->origin == mount->origin)
        return;
    STACK_BUF(key, KEY_BUF_SIZE);
    request_t request = request_enter(tree, NULL);
    stored_forget(tree, false);
    if (is_vague || buf_set(&key, change->key) != ST_OK) {
        revise_everything(tree, (size_t)(feed - feed->follower->feeds));
    } else {
        key_collate(&key, true);
        invalidate_node(tree, buf_bytes(&key), change->kind, NULL);
        if (change->kind == CHANGE_SET)
            REQUEST_RUN(&request, pending_drop_stored_dirs(tree, key_parent(buf_bytes(&key))));
    }
    request_leave(&request);
}

static void drain(feed_t *feed)
{
    if (!watch_pending(feed->watch))
        return;
    GUARD(&feed->draining);
    watch_drain(feed->watch, apply, feed);
    mount_note_activity(feed->follower->mount);
}

void follower_catch_up(follower_t *follower)
{
    for (size_t i = 0; i < follower->count; i++)
        drain(&follower->feeds[i]);
}

void follower_refresh(follower_t *follower, request_t *request)
{
    mount_t *mount = follower->mount;
    for (size_t i = 0; i < follower->count; i++)
        watch_refresh(follower->feeds[i].watch);
    follower_catch_up(follower);
    /* The notices that matter may have been queued before the request began. */
    request->notices = 0;
    if (!mount->has_remote)
        return;
    file_tree_lock(mount->tree);
    stored_forget(mount->tree, true);
    int64_t lapse = mount->lacks_feed ? stored_stop_caching(mount->tree) : 0;
    if (clock_monotonic() < lapse)
        mount->kernel.step_aside();
    while (clock_monotonic() < lapse)
        file_tree_wait(mount->tree, lapse);
    file_tree_unlock(mount->tree);
}

static void *follow(void *argument)
{
    feed_t *feed = argument;
    const struct timespec pause = clock_timespec(PAUSE);
    while (!atomic_load(&feed->follower->closing)) {
        watch_wait(feed->watch, NO_DEADLINE);
        drain(feed);
        nanosleep(&pause, NULL);
    }
    return NULL;
}

status_t follower_start(mount_t *mount, follower_t **follower)
{
    size_t count = mount->lacks_feed ? 0 : gld_region_count(db_gld(mount->db));
    follower_t *made = *follower = calloc(1, sizeof *made + count * sizeof *made->feeds);
    if (!made)
        return error_no_memory();
    made->mount = mount;
    while (made->count < count) {
        feed_t *feed = &made->feeds[made->count];
        region_t *region;
        *feed = (feed_t){.follower = made, .draining = PTHREAD_MUTEX_INITIALIZER};
        TRY(db_region(mount->db, made->count, &region));
        TRY(watch_open(region, &feed->watch));
        made->count++;
        TRY(thread_start(&feed->thread, follow, feed));
        feed->running = true;
    }
    return ST_OK;
}

void follower_close(follower_t *follower)
{
    atomic_store(&follower->closing, true);
    for (size_t i = 0; i < follower->count; i++)
        watch_wake(follower->feeds[i].watch);
    for (size_t i = 0; i < follower->count; i++) {
        if (follower->feeds[i].running)
            pthread_join(follower->feeds[i].thread, NULL);
        watch_close(follower->feeds[i].watch);
    }
    free(follower);
}
