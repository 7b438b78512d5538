/* Reads, writes and closes open files. */
#include "calls/file.h"

#include <fcntl.h>

#include "calls/entry.h"

/* A relaxed mount is not told of opens. */
static status_t read_unopened(request_t *request, uint64_t offset, size_t size, buf_t *reply)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    TRY(entry_state(request, &key, &state));
    if (state.type != NODE_FILE)
        return request_errno(request, ESTALE);
    request->inode->pages = contents_hash(&state);
    TRY(contents_slice(reply, state.bytes, offset, size));
    if (state.newline && offset <= state.bytes.len && reply->len < size)
        buf_add_byte(reply, '\n');
    return buf_status(reply);
}

/* At the end of its own copy, a reader gets what has been appended since. */
static status_t extend_copy(request_t *request, handle_t *handle)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    TRY(entry_state(request, &key, &state));
    if (state_size(&state) > handle->copy.len && state_extends(&state, buf_bytes(&handle->copy)) &&
        !(state.draft && state.draft->replacing))
        return state_copy(&state, &handle->copy);
    return ST_OK;
}

status_t file_read(request_t *request, handle_t *handle, off_t offset, size_t size, buf_t *reply)
{
    if (!handle)
        return read_unopened(request, (uint64_t)offset, size, reply);
    if (handle->cached)
        return contents_slice(reply, contents_of(handle->inode), (uint64_t)offset, size);
    if (handle->writer.draft)
        TRY(draft_update(handle->writer.draft));
    else if ((uint64_t)offset >= handle->copy.len && file_tree_check(request->tree) == ST_OK)
        TRY(extend_copy(request, handle));
    const buf_t *contents = handle->writer.draft ? &handle->writer.draft->contents : &handle->copy;
    return contents_slice(reply, buf_bytes(contents), (uint64_t)offset, size);
}

/* Any offset past the longest value is as bad as another, and this one cannot overflow. */
static size_t clamp_offset(off_t offset)
{
    return offset < INT32_MAX ? (size_t)offset : INT32_MAX;
}

static status_t commit(request_t *request, handle_t *handle)
{
    draft_t *draft = handle->writer.draft;
    if (!draft || draft->state == DRAFT_CLEAN)
        return ST_OK;
    status_t status = draft_commit(request, draft);
    contents_follow(handle->inode, draft);
    return status;
}

/* Commits if `due`. Also fails if the handle's writes were dropped, by whoever's commit. */
static status_t commit_and_tell(request_t *request, handle_t *handle, bool due)
{
    writer_t *writer = &handle->writer;
    status_t status = due && !writer->barred ? commit(request, handle) : ST_OK;
    if (status == ST_OK && writer->failure != ST_OK)
        status = request_errno(request, status_errno(writer->failure));
    if (!writer->barred)
        writer->failure = ST_OK;
    return status;
}

/* Shells ignore what close() says, so a full disk has to be found now. */
static status_t make_room(request_t *request, const draft_t *draft)
{
    region_t *region;
    if (!draft->node || file_tree_is_view(request->tree))
        return ST_OK;
    size_t len = draft->contents.len + 2 * (size_t)KEY_BUF_SIZE;
    TRY(db_region_of(request->mount->db, buf_bytes(&draft->node->key), &region));
    pthread_mutex_unlock(&request->tree->lock);
    status_t status = region_make_room(region, len);
    file_tree_lock(request->tree);
    return status;
}

status_t file_write(request_t *request, handle_t *handle, int flags, off_t offset, bytes_t bytes)
{
    writer_t *writer = &handle->writer;
    /* Each write brings its flags, which fcntl() may have changed since the open. */
    status_t status = flags & O_APPEND ? draft_append(writer, bytes)
                                       : draft_write(writer, clamp_offset(offset), bytes);
    contents_follow(handle->inode, writer->draft);
    TRY(status);
    status = make_room(request, writer->draft);
    if (status != ST_OK) {
        draft_refuse(writer, status);
        contents_follow(handle->inode, writer->draft);
        return status;
    }
    /* Through the page cache, the kernel sends the fsync itself. */
    return (handle->flags & O_DSYNC) && !handle->cached ? file_sync(request, handle) : ST_OK;
}

static status_t resize(handle_t *handle, off_t size)
{
    status_t status = draft_resize(&handle->writer, clamp_offset(size));
    contents_follow(handle->inode, handle->writer.draft);
    return status;
}

status_t file_resize(request_t *request, handle_t *handle, off_t size)
{
    if (handle)
        return resize(handle, size);
    opening_t own = {.flags = O_WRONLY};
    TRY(file_open(request, &own));
    status_t status = resize(own.descriptor, size);
    if (status == ST_OK)
        status = commit(request, own.descriptor);
    request_report(request, status);
    status_t released = file_release(request, own.descriptor);
    return status == ST_OK ? released : status;
}

status_t file_flush(request_t *request, handle_t *handle)
{
    const draft_t *draft = handle->writer.draft;
    if (!draft)
        return ST_OK;
    return commit_and_tell(request, handle,
                           draft_is_blank(draft) ? draft->touched : handle->writer.wrote);
}

status_t file_sync(request_t *request, handle_t *handle)
{
    if (handle)
        TRY(commit_and_tell(request, handle, true));
    return request_sync(request);
}

status_t file_release(request_t *request, handle_t *handle)
{
    status_t status = ST_OK;
    const draft_t *draft = handle->writer.draft;
    if (draft && file_tree_check(request->tree) == ST_OK) {
        bool written = handle->writer.wrote && !draft_is_blank(draft);
        draft_leave(&handle->writer);
        request->outlasts_stop = true;
        if (written || !draft->writers)
            status = commit(request, handle);
    }
    descriptor_close(&handle->descriptor);
    return status;
}
