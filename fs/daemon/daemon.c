/* Sets the mount up, serves it, and takes it down. */
#include "daemon/daemon.h"

#include <stdio.h>

#include "base/hash.h"
#include "control/views.h"
#include "daemon/preflight.h"
#include "daemon/upkeep.h"
#include "db/command.h"
#include "engine/engine.h"
#include "inodes/follower.h"
#include "inodes/notifier.h"
#include "kernel/channel.h"
#include "kernel/loop.h"
#include "mount/modes.h"
#include "tree/version.h"

static status_t adapt_options(db_t *db, options_t *options)
{
    for (size_t i = 0; i < gld_region_count(db_gld(db)); i++) {
        region_t *region;
        TRY(db_region(db, i, &region));
        if (!region_is_foreign(region))
            continue;
        command_follow_gtm_charset();
        /* The kernel refuses the writes, and has no words for why. */
        if (options_adapt_to_foreign(options))
            fprintf(stderr,
                    "ydbfs: this mount is read-only; to change %s, mount it with -o write\n",
                    region->name);
    }
    return ST_OK;
}

static status_t survey_engines(mount_t *mount)
{
    for (size_t i = 0; i < gld_region_count(db_gld(mount->db)); i++) {
        region_t *region;
        TRY(db_region(mount->db, i, &region));
        mount->has_remote |= !region->path;
        mount->lacks_feed |= !region->engine->watch_open;
        mount->lacks_stamps |= !region->engine->keeps_stamps;
    }
    if (mount->lacks_stamps && mount->options->newline == NEWLINE_TYPED &&
        !mount->options->read_only)
        return error_set(ST_INVALID,
                         "newline=typed would lose newlines, since this database cannot "
                         "keep one beside a value: use newline=always or newline=raw");
    return ST_OK;
}

static status_t open_database(mount_t *mount, options_t *options, buf_t *mountpoint)
{
    if (options_mount_on_descriptor(options)) {
        buf_add_string(mountpoint, options->mountpoint);
    } else {
        TRY(preflight_mountpoint(options->mountpoint, mountpoint));
        TRY(preflight_device());
    }
    TRY(db_open(options->gld, &mount->db));
    TRY(preflight_cover(mount->db, buf_string(mountpoint)));
    TRY(modes_open(mount->db, &mount->modes));
    TRY(adapt_options(mount->db, options));
    TRY(survey_engines(mount));
    TRY(file_tree_open(mount, NULL, &mount->tree));
    TRY(inode_make_root(mount->tree));
    return views_open(&mount->views);
}

/*
 * The kernel drops the releases that are still queued at an unmount, and with them the commits of
 * empty files. A written version, though, is of a file that a forced unmount has cut short.
 */
static status_t commit_leftovers(mount_t *mount)
{
    request_t request = request_enter(mount->tree, NULL);
    request.outlasts_stop = true;
    status_t status = version_commit_all(&request, true);
    request_leave(&request);
    return status;
}

/* A notice may be waiting for a request, so requests are served until the notifier has stopped. */
static status_t serve(mount_t *mount, struct fuse_session *fuse, void (*ready)(void))
{
    loop_t *loop = NULL;
    TRY(notifier_start(&mount->kernel, &mount->notifier));
    status_t status = follower_start(mount, &mount->follower);
    if (status == ST_OK)
        status = loop_start(fuse, mount->alarm, &loop);
    if (status == ST_OK) {
        ready();
        status = upkeep_run(mount, fuse);
    }
    bool unmounted = channel_has_ended(fuse);
    views_end_all(mount);
    mount->stopped = clock_monotonic();
    notifier_stop(mount->notifier);
    if (loop)
        loop_stop(loop);
    if (mount->follower)
        follower_close(mount->follower);
    if (status == ST_OK && unmounted)
        status = commit_leftovers(mount);
    return status == ST_OK ? db_sync(mount->db) : status;
}

static status_t run(mount_t *mount, options_t *options, void (*ready)(void))
{
    AUTO_BUF buf_t mountpoint = {0};
    if (mount->alarm < 0)
        return error_system(errno, "cannot make an eventfd");
    TRY(open_database(mount, options, &mountpoint));
    struct fuse_session *fuse;
    TRY(channel_open(mount, &fuse));
    status_t status = channel_attach(mount, fuse, buf_string(&mountpoint));
    if (status == ST_OK) {
        status = serve(mount, fuse, ready);
        channel_detach(fuse);
    }
    channel_close(fuse);
    return status;
}

static void take_down(mount_t *mount)
{
    if (mount->views)
        views_close(mount->views);
    if (mount->tree) {
        inode_free_all(mount->tree);
        file_tree_close(mount->tree);
    }
    if (mount->notifier)
        notifier_free(mount->notifier);
    free(mount->modes);
    db_close_auto(&mount->db);
    close_auto(&mount->alarm);
}

status_t daemon_run(options_t *options, void (*ready)(void))
{
    int64_t unique[] = {getpid(), clock_read(CLOCK_REALTIME)};
    mount_t mount = {
        .options = options,
        .uid = getuid(),
        .origin = (uint32_t)hash_bytes(bytes_of(unique, sizeof unique), 0) | 1,
        .generation = (unsigned)unique[1],
        .errors.lock = PTHREAD_MUTEX_INITIALIZER,
        .name_max = NAME_LONGEST_ON_OLD_KERNELS,
        .alarm = eventfd(0, EFD_CLOEXEC),
    };
    upkeep_block_signals();
    status_t status = run(&mount, options, ready);
    take_down(&mount);
    return status;
}
