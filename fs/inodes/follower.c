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
    GUARD(&tree->lock);
    if (is_vague || buf_set(&key, change->key) != ST_OK) {
        revise_everything(tree, (size_t)(feed - feed->follower->feeds));
        return;
    }
    key_collate(&key, true);
    if (change->kind == CHANGE_SET)
        pending_drop_stored_dirs(tree, key_parent(buf_bytes(&key)));
    invalidate_node(tree, buf_bytes(&key), change->kind, NULL);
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
    size_t count = gld_region_count(db_gld(mount->db));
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
