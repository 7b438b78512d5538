/* flock() on a file is the database's lock on its node. */
#include "calls/file.h"

#include <sys/file.h>

#include "calls/entry.h"

static status_t acquire(request_t *request, lock_owner_t *locker, bytes_t key, int operation)
{
    lock_name_t name = {.key = key, .shared = operation & LOCK_SH};
    pthread_mutex_unlock(&request->tree->lock);
    status_t status = lock_acquire(locker, request->mount->db, name, (lock_wait_t){0});
    if (status == ST_LOCK_TAKEN && !(operation & LOCK_NB)) {
        lock_wait_t wait = {.deadline = NO_DEADLINE, .interrupt = request_interrupt(request)};
        request->mount->kernel.step_aside();
        status = lock_acquire(locker, request->mount->db, name, wait);
    }
    file_tree_lock(request->tree);
    return status == ST_LOCK_TAKEN ? request_errno(request, EWOULDBLOCK) : status;
}

/* A file is opened before it is locked, and must then show what the last holder left in it. */
static status_t renew(request_t *request, handle_t *handle)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    TRY(entry_state(request, &key, &state));
    if (state.type != NODE_FILE)
        return ST_OK;
    if (!handle->cached && !handle->writer.draft)
        TRY(state_copy(&state, &handle->copy));
    if (handle->inode->outdated)
        contents_renew(handle->inode);
    return ST_OK;
}

status_t file_flock(request_t *request, handle_t *handle, int operation)
{
    int wanted = operation & (LOCK_SH | LOCK_EX);
    if (wanted == handle->lock)
        return ST_OK;
    if (handle->lock) {
        /* The next holder must find what this one wrote. */
        status_t status = handle->writer.wrote ? file_flush(request, handle) : ST_OK;
        request_end_turn(request);
        lock_release_all(handle->locker);
        handle->lock = 0;
        TRY(status);
    }
    if (!wanted)
        return ST_OK;

    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(handle->inode, &key));
    if (!handle->locker)
        TRY(lock_owner_open(&handle->locker));
    TRY(acquire(request, handle->locker, buf_bytes(&key), operation));
    handle->lock = wanted;
    return renew(request, handle);
}
