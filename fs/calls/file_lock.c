/*
 * Locks on open files. flock() is the database's lock on the node, and fcntl() locks hold within
 * the mount. With either, a descriptor moves to the latest value when it locks, and commits when it
 * unlocks, so each holder finds what the last one wrote.
 */
#include "calls/file.h"

#include <sys/file.h>

#include "inodes/follower.h"
#include "inodes/invalidate.h"
#include "inodes/notifier.h"
#include "text/key.h"

/* When the last of those who have only just begun to read the version stops being waited for. */
static int64_t last_passing_reader(const handle_t *locker)
{
    int64_t until = 0;
    for (opener_t *opener = locker->opener.version->openers; opener; opener = opener->next) {
        const handle_t *other = handle_of(opener);
        if (flags_read(opener->flags) && other->reading_since > until &&
            (opener->pid == 0 || opener->pid != locker->opener.pid))
            until = other->reading_since;
    }
    return until + UNFINISHED_PATIENCE;
}

/* The change reaches all who share the version, so a `cat` that is halfway through goes first. */
static status_t renew(request_t *request, handle_t *handle)
{
    version_t *version = handle->opener.version;
    for (;;) {
        node_state_t state;
        TRY(version_latest(request, version, &state));
        if (state.type != NODE_FILE || state_equals(&state, buf_bytes(&version->contents)))
            break;
        /* From now on nobody else comes to share it. */
        version_note_state(request->tree, version_key(version), &state);
        int64_t until = last_passing_reader(handle);
        if (clock_monotonic() >= until) {
            TRY(version_renew(version, &state));
            open_file_update_all(version->node);
            break;
        }
        TRY(request_wait(request, until));
    }
    handle->reading_since = clock_monotonic();
    return ST_OK;
}

static status_t acquire(request_t *request, lock_owner_t *locker, bytes_t key, int operation)
{
    lock_name_t name = {.key = key, .shared = operation & LOCK_SH};
    file_tree_unlock(request->tree);
    status_t status = lock_acquire(locker, request->mount->db, name, (lock_wait_t){0});
    if (status == ST_LOCK_TAKEN && !(operation & LOCK_NB)) {
        lock_wait_t wait = {.deadline = NO_DEADLINE, .interrupt = request_interrupt(request)};
        request->mount->kernel.step_aside();
        status = lock_acquire(locker, request->mount->db, name, wait);
    }
    if (status == ST_OK)
        follower_refresh(request->mount->follower, request);
    file_tree_lock(request->tree);
    return status == ST_LOCK_TAKEN ? request_errno(request, EWOULDBLOCK) : status;
}

/* Before it drops a page, the kernel writes back what was stored there through a mapping. */
static void collect_mapped_writes(request_t *request, const handle_t *handle)
{
    notifier_t *notifier = request->mount->notifier;
    if ((handle->opener.flags & O_ACCMODE) != O_RDWR)
        return;
    notify_pages(notifier, inode_id(handle->inode));
    file_tree_unlock(request->tree);
    notifier_await(notifier, notifier_queued(notifier), clock_monotonic() + NOTICE_PATIENCE);
    file_tree_lock(request->tree);
}

static status_t commit_before_unlocking(request_t *request, handle_t *handle, bool was_exclusive)
{
    if (was_exclusive)
        collect_mapped_writes(request, handle);
    status_t status = handle->opener.wrote ? file_commit(request, handle) : ST_OK;
    request_end_turn(request);
    return status;
}

static void release(request_t *request, handle_t *handle)
{
    handle->lock = 0;
    file_tree_unlock(request->tree);
    lock_release_all(handle->locker);
    file_tree_lock(request->tree);
}

status_t file_flock(request_t *request, handle_t *handle, int operation)
{
    int wanted = operation & (LOCK_SH | LOCK_EX);
    handle->reading_since = 0;
    if (wanted == handle->lock)
        return ST_OK;
    if (handle->lock) {
        status_t status = commit_before_unlocking(request, handle, handle->lock == LOCK_EX);
        release(request, handle);
        TRY(status);
    }
    if (!wanted)
        return ST_OK;

    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(buf_set(&key, version_key(handle->opener.version)));
    if (key.len == 0)
        TRY(inode_key(handle->inode, &key));
    if (!handle->locker)
        TRY(lock_owner_open(&handle->locker));
    request->any_signal_ends_wait = true;
    TRY(acquire(request, handle->locker, buf_bytes(&key), operation));
    request->any_signal_ends_wait = false;
    handle->lock = wanted;
    status_t status = REQUEST_RUN(request, renew(request, handle));
    if (status != ST_OK)
        release(request, handle);
    return status;
}

status_t file_lock_range(request_t *request, handle_t *handle, const range_lock_t *lock, bool waits)
{
    handle->reading_since = 0;
    bool gives_up_writing = lock->type != F_WRLCK && range_lock_owner_may_write(lock);
    if (lock->type == F_UNLCK) {
        status_t status = commit_before_unlocking(request, handle, gives_up_writing);
        TRY(range_lock_set(lock));
        return status;
    }
    if (gives_up_writing)
        TRY(commit_before_unlocking(request, handle, true));
    if (range_lock_find_conflict(lock) && !waits)
        return request_errno(request, EAGAIN);
    request->any_signal_ends_wait = true;
    if (range_lock_find_conflict(lock))
        TRY(range_lock_await(request, lock));
    request->any_signal_ends_wait = false;
    TRY(range_lock_set(lock));
    request_refresh(request);
    request->notices = 0; /* the last holder's may have been queued before this request began */
    return REQUEST_RUN(request, renew(request, handle));
}
