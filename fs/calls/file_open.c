/* Opens and creates files: gives each descriptor the latest value, and a way to read it whole. */
#include "calls/file.h"

#include <fcntl.h>

#include "calls/entry.h"
#include "inodes/invalidate.h"

/* How long after another process's `>` a reader waits for the value, before it shows the gap. */
#define REPLACEMENT_TIME (200 * MILLISECOND)
enum { CONTENDED_SECONDS = 2 };

static bool writes(int flags)
{
    return (flags & O_ACCMODE) != O_RDONLY || (flags & O_TRUNC);
}

static uint32_t seconds_now(void)
{
    return (uint32_t)(clock_monotonic() / SECOND);
}

/*
 * On ESTALE the kernel looks the path up and opens it again, but only once. So we remember who got
 * one, and serve their next open on whatever inode it names.
 */
static status_t ask_for_retry(request_t *request)
{
    request->tree->retries[request->caller.pid % RETRY_SLOTS] =
        (struct retry){request->caller.pid, clock_monotonic()};
    return request_errno(request, ESTALE);
}

static bool is_retry(request_t *request)
{
    struct retry *retry = &request->tree->retries[request->caller.pid % RETRY_SLOTS];
    if (!retry->when || retry->pid != request->caller.pid)
        return false;
    int64_t when = retry->when;
    retry->when = 0;
    return clock_monotonic() - when < 5 * SECOND;
}

static status_t add_reader(handle_t *handle, const node_state_t *state, bool direct,
                           opening_t *file)
{
    inode_t *inode = handle->inode;
    bool contended = inode->contended_until && seconds_now() < inode->contended_until;
    /* The page cache would put an appended write where the kernel thinks that the end is. */
    bool appends = writes(handle->flags) && (handle->flags & O_APPEND);
    if (direct || contended || appends || inode->outdated) {
        contents_distrust_pages(inode);
        return writes(handle->flags) ? ST_OK : state_copy(state, &handle->copy);
    }
    bool keep;
    TRY(contents_add_reader(inode, state, &keep));
    handle->cached = true;
    file->keep_cache = keep;
    return ST_OK;
}

static status_t add_writer(request_t *request, handle_t *handle, bytes_t key)
{
    if (request->mount->options->read_only)
        return error_set(ST_READ_ONLY, "the mount is read-only");
    TRY(db_check_set(request->mount->db, key, 0));
    TRY(draft_open(request, key, handle->flags, &handle->writer));
    contents_distrust_pages(handle->inode);
    if (handle->flags & (O_TRUNC | O_CREAT))
        contents_follow(handle->inode, handle->writer.draft);
    return ST_OK;
}

/* With O_CREAT the file is missing. `direct` keeps a reader away from the page cache. */
static status_t open_inode(request_t *request, inode_t *inode, bytes_t key,
                           const node_state_t *state, bool direct, opening_t *file)
{
    handle_t *handle;
    TRY(handle_open(request, inode, file->flags, &handle));
    status_t status = ST_OK;
    if ((file->flags & O_ACCMODE) != O_WRONLY)
        status = add_reader(handle, state, direct, file);
    if (status == ST_OK && writes(file->flags))
        status = add_writer(request, handle, key);
    handle->next = inode->opened->handles;
    inode->opened->handles = handle;
    if (status != ST_OK) {
        file_release(request, handle);
        return status;
    }
    file->descriptor = handle;
    /* For a writer this also saves a request, about capabilities, before each write. */
    file->direct_io = !handle->cached;
    file->no_flush = !handle->writer.draft;
    return ST_OK;
}

static bool is_being_replaced(const request_t *request, const draft_t *draft)
{
    return draft && draft->replacing && draft->pid != request->caller.pid &&
           clock_monotonic() < draft->replacing + REPLACEMENT_TIME;
}

/* Waits out the gap after a `>`. If the next has begun by then, gives the value between them. */
static status_t await_replacement(request_t *request, buf_t *key, node_state_t *state, bool *direct)
{
    draft_t *draft = state->draft;
    if (!is_being_replaced(request, draft))
        return ST_OK;
    status_t status = ST_OK;
    int64_t began = draft->replacing;
    draft->users++;
    while (status == ST_OK && draft->replacing == began && is_being_replaced(request, draft))
        status = request_wait(request, began + REPLACEMENT_TIME);
    draft_release(draft);
    TRY(status);

    TRY(entry_state(request, key, state));
    *direct = is_being_replaced(request, state->draft);
    return *direct ? state_of_stored(request->tree, buf_bytes(key), state) : ST_OK;
}

/*
 * Truncating an inode empties it for all who read it. So one that other processes are reading is
 * left to them, and for a while readers of its successors get copies of their own.
 */
static void spare_other_readers(const request_t *request, bool retry)
{
    inode_t *inode = request->inode;
    for (const handle_t *other = inode->opened ? inode->opened->handles : NULL; other;
         other = other->next) {
        if (other->pid == request->caller.pid)
            continue;
        inode->contended_until = seconds_now() + CONTENDED_SECONDS;
        if (other->cached && !other->writer.draft && !retry && !inode->outdated)
            invalidate_inode(inode);
    }
}

/* Opening /proc/PID/fd/N names an inode however often it is tried. */
static bool state_of_removed(const inode_t *inode, node_state_t *state)
{
    const opened_t *opened = inode->opened;
    if (!opened || (opened->readers == 0 && !opened->draft))
        return false;
    *state = (node_state_t){.type = NODE_FILE, .bytes = contents_of(inode)};
    return true;
}

status_t file_open(request_t *request, opening_t *file)
{
    inode_t *inode = request->inode;
    bool retry = is_retry(request);
    bool direct = false;
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    TRY(entry_state(request, &key, &state));
    if (!writes(file->flags))
        TRY(await_replacement(request, &key, &state, &direct));
    if (file->flags & O_TRUNC)
        spare_other_readers(request, retry);
    if (inode->outdated && !retry)
        return ask_for_retry(request);

    if (inode_is_removed(inode) && (writes(file->flags) || !state_of_removed(inode, &state)))
        TRY(state_of(request->tree, buf_bytes(&key), inode->spelling, &state));
    if (state.type == NODE_DIR)
        return request_errno(request, writes(file->flags) ? EISDIR : ESTALE);
    if (state.type == NODE_ABSENT && !writes(file->flags))
        return request_errno(request, ENOENT);
    file->flags = (file->flags & ~(O_CREAT | O_EXCL)) | (state.type == NODE_ABSENT ? O_CREAT : 0);
    return open_inode(request, inode, buf_bytes(&key), &state, direct, file);
}

/* What a creation finds: an empty file, unless another process has just made one. */
static status_t check_creation(request_t *request, const resolved_name_t *target, int *flags,
                               node_state_t *state)
{
    TRY(resolve_check_new(request, target, false));
    TRY(state_of(request->tree, target->key, target->slot.spelling, state));
    if (state->type != NODE_ABSENT && (*flags & O_EXCL))
        return request_errno(request, EEXIST);
    if (state->type == NODE_DIR)
        return request_errno(request, EISDIR);
    if (state->type == NODE_FILE)
        *flags &= ~O_CREAT;
    else
        *state = (node_state_t){.type = NODE_FILE, .mtime = clock_read(CLOCK_REALTIME)};
    return ST_OK;
}

status_t file_open_new(request_t *request, const char *name, opening_t *file, dir_entry_t *entry)
{
    resolved_name_t target;
    node_state_t state;
    is_retry(request);
    TRY(resolve_name_to_change(request, request->inode, name, &target));
    TRY(check_creation(request, &target, &file->flags, &state));
    TRY(entry_make(target.slot, target.key, &state, entry));

    inode_t *inode = entry->inode;
    /* flock(1) creates what it locks, for reading. That is no reason to store a node. */
    bool stores = writes(file->flags);
    inode->outdated |= !stores && (file->flags & O_CREAT);
    status_t status = open_inode(request, inode, target.key, &state, false, file);
    if (status != ST_OK) {
        inode_release(inode, 1);
        return status;
    }
    if (stores) {
        invalidate_node(request->tree, target.key, CHANGE_SET, request->inode);
        request->inode->mtime = inode->mtime;
    }
    entry_describe(inode, target.key, entry);
    return ST_OK;
}

status_t file_make(request_t *request, const char *name, dir_entry_t *entry)
{
    opening_t file = {.flags = O_WRONLY | O_CREAT | O_EXCL};
    TRY(file_open_new(request, name, &file, entry));
    status_t status = file_release(request, file.descriptor);
    if (status != ST_OK)
        inode_release(entry->inode, 1);
    return status;
}
