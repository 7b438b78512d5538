/* Syncs within a second, frees memory when idle, follows the files' modes, and awaits the end. */
#include "daemon/upkeep.h"

#include <malloc.h>
#include <poll.h>
#include <signal.h>
#include <sys/inotify.h>
#include <sys/signalfd.h>

#include "control/views.h"
#include "inodes/invalidate.h"
#include "mount/modes.h"

#define SYNC_INTERVAL (500 * MILLISECOND)

static sigset_t ending_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    return signals;
}

void upkeep_block_signals(void)
{
    sigset_t signals = ending_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

/* Without inotify, a change of modes shows at the next mount. */
static int watch_modes(const mount_t *mount)
{
    int watcher = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
    for (size_t i = 0; watcher >= 0 && i < gld_region_count(db_gld(mount->db)); i++) {
        region_t *region;
        if (db_region(mount->db, i, &region) == ST_OK && region->path)
            inotify_add_watch(watcher, region->path, IN_ATTRIB);
    }
    return watcher;
}

static void follow_modes(mount_t *mount, int watcher)
{
    char events[4096];
    while (read(watcher, events, sizeof events) > 0)
        continue;
    if (modes_reload(mount->modes)) {
        GUARD(&mount->tree->lock);
        invalidate_attributes(mount->tree->root);
        invalidate_variables(mount->tree);
    }
}

static void free_memory(const mount_t *mount)
{
    for (size_t i = 0; i < gld_region_count(db_gld(mount->db)); i++) {
        region_t *region;
        if (db_region(mount->db, i, &region) == ST_OK)
            region_trim(region);
    }
#ifdef __GLIBC__
    malloc_trim(0);
#endif
}

/* Returns when it is next due. */
static int64_t tick(mount_t *mount)
{
    int64_t now = clock_monotonic();
    views_free_unused(mount->views);
    if (!atomic_exchange(&mount->active, false)) {
        free_memory(mount);
        return NO_DEADLINE;
    }
    /* A remote region has no file to watch. */
    if (mount->has_remote && mount->options->allow_other)
        follow_modes(mount, -1);
    if (db_sync(mount->db) != ST_OK)
        errors_add(&mount->errors, mount->uid, "");
    return now + SYNC_INTERVAL;
}

static int milliseconds_until(int64_t deadline)
{
    if (deadline == NO_DEADLINE)
        return -1;
    int64_t left = deadline - clock_monotonic();
    return left > 0 ? (int)(left / MILLISECOND) + 1 : 0;
}

status_t upkeep_run(mount_t *mount, struct fuse_session *fuse)
{
    sigset_t signals = ending_signals();
    AUTO_CLOSE int ender = signalfd(-1, &signals, SFD_CLOEXEC);
    if (ender < 0)
        return error_system(errno, "cannot wait for signals");
    AUTO_CLOSE int watcher = watch_modes(mount);
    follow_modes(mount, watcher);

    int64_t due = NO_DEADLINE;
    while (!channel_has_ended(fuse)) {
        struct pollfd events[] = {
            {ender, POLLIN, 0}, {watcher, POLLIN, 0}, {mount->alarm, POLLIN, 0}};
        int64_t abandoned = views_end_abandoned(mount);
        poll(events, COUNT_OF(events), milliseconds_until(abandoned < due ? abandoned : due));
        eventfd_t count;
        if (events[0].revents)
            break;
        if (events[1].revents)
            follow_modes(mount, watcher);
        if (events[2].revents && eventfd_read(mount->alarm, &count) == 0 && due == NO_DEADLINE)
            due = clock_monotonic() + SYNC_INTERVAL;
        if (due <= clock_monotonic())
            due = tick(mount);
    }
    return ST_OK;
}
