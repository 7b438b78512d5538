/* Reads, writes and closes open files. */
#include "calls/file.h"

#include "inodes/invalidate.h"
#include "mount/process.h"
#include "text/key.h"

/* A relaxed mount is not told of opens. */
static status_t read_unopened(request_t *request, uint64_t offset, size_t size, buf_t *reply)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    TRY(entry_state(request, &key, &state));
    if (state.type != NODE_FILE)
        return request_errno(request, ESTALE);
    request->inode->pages = state_hash(&state);
    TRY(contents_slice(reply, state.bytes, offset, size));
    if (state.newline && offset <= state.bytes.len && reply->len < size)
        buf_add_byte(reply, '\n');
    return buf_status(reply);
}

status_t file_read(request_t *request, handle_t *handle, off_t offset, size_t size, buf_t *reply)
{
    if (!handle)
        return read_unopened(request, (uint64_t)offset, size, reply);
    version_t *version = handle->opener.version;
    TRY(version_mend(version));
    open_file_note_page(handle->inode);
    return contents_slice(reply, buf_bytes(&version->contents), (uint64_t)offset, size);
}

/* Any offset past the longest value is as bad as another, and this one cannot overflow. */
static size_t clamp_offset(off_t offset)
{
    return offset < INT32_MAX ? (size_t)offset : INT32_MAX;
}

/* After a change to the handle's version: brings the kernel's caches in step. */
static void publish(const handle_t *handle)
{
    version_t *version = handle->opener.version;
    inode_t *inode = handle->inode;
    version_mend(version); /* if that fails, the next use of the contents tries again */
    open_file_update_all(version->node);
    STACK_BUF(key, KEY_BUF_SIZE);
    if (version_key(version).len == 0 || buf_set(&key, version_key(version)) != ST_OK)
        return;
    /* The node may have another inode, which is the one that the kernel finds by its name. */
    if (inode->outdated || !inode_is_cached(inode) || version != open_file_version(inode))
        invalidate_node(inode->tree, buf_bytes(&key), CHANGE_ZKILL, NULL);
    else if (version->state == VERSION_CLEAN)
        invalidate_if_not_shown(inode, buf_bytes(&key));
}

static status_t commit(request_t *request, handle_t *handle)
{
    if (handle->opener.version->state == VERSION_CLEAN)
        return ST_OK;
    if (handle->opener.version->cut_writer == &handle->opener)
        version_note_cut(&handle->opener, 0, 0);
    status_t status = version_commit(request, handle->opener.version);
    publish(handle);
    return status;
}

/* Commits if `due`. Also fails if the handle's writes were dropped, by whoever's commit. */
static status_t commit_and_tell(request_t *request, handle_t *handle, bool due)
{
    opener_t *opener = &handle->opener;
    status_t status = due && !opener->barred ? commit(request, handle) : ST_OK;
    if (status == ST_OK && opener->failure != ST_OK)
        status = request_errno(request, status_errno(opener->failure));
    if (!opener->barred)
        opener->failure = ST_OK;
    return status;
}

/* Who has written through a handle. A zeroed one stands for anybody. */
typedef struct {
    uint64_t owner;
    pid_t pid;
    bool is_somebody;
} author_t;

/* The kernel names the process for a write that bypasses the page cache, and else only the thread.
 */
static bool is_author(const handle_t *handle, const caller_t *caller)
{
    const author_t *authors = (const author_t *)handle->authors.ptr;
    for (size_t i = 0; i < handle->authors.len / sizeof *authors; i++)
        if (!authors[i].is_somebody ||
            (authors[i].owner && caller->owner ? authors[i].owner == caller->owner
                                               : process_has_both(caller->pid, authors[i].pid)))
            return true;
    return false;
}

/* Call it before the write. Without memory, the commit waits for the last close. */
static void note_author(handle_t *handle, const caller_t *caller)
{
    if (!handle->opener.wrote)
        buf_clear(&handle->authors);
    author_t author = {0};
    if (caller)
        author = (author_t){caller->owner, caller->pid, true};
    const author_t *authors = (const author_t *)handle->authors.ptr;
    for (size_t i = 0; i < handle->authors.len / sizeof *authors; i++)
        if (authors[i].owner == author.owner && authors[i].pid == author.pid &&
            authors[i].is_somebody == author.is_somebody)
            return;
    buf_add(&handle->authors, bytes_of(&author, sizeof author));
}

/* The kernel writes a mapped page back through any descriptor that has mapped the inode. */
static void note_mappers(const inode_t *inode)
{
    for (handle_t *handle = inode->opened->handles; handle; handle = handle->next) {
        if ((handle->opener.flags & O_ACCMODE) == O_RDWR) {
            note_author(handle, NULL);
            handle->opener.wrote = true;
        }
    }
}

/* Shells ignore what close() says, so a full disk has to be found now. */
static status_t make_room(request_t *request, const version_t *version)
{
    region_t *region;
    if (version_key(version).len == 0 || file_tree_is_view(request->tree))
        return ST_OK;
    size_t len = version->contents.len + 2 * (size_t)KEY_BUF_SIZE;
    TRY(db_region_of(request->mount->db, version_key(version), &region));
    file_tree_unlock(request->tree);
    status_t status = region_make_room(region, len);
    file_tree_lock(request->tree);
    return status;
}

bool file_write_begins_edit(const handle_t *handle)
{
    version_state_t state = handle->opener.version->state;
    return state != VERSION_TRUNCATED && state != VERSION_EDITED;
}

static status_t commit_others_appends(request_t *request, const opener_t *opener)
{
    return version_commit_shown_appends(request, version_key(opener->version), opener->version,
                                        opener->pid);
}

/*
 * How long the rest of a write is worth waiting for, if this may be a piece (V7); or else 0. The
 * kernel cuts a long write, and one that begins inside a page that it has not read. Half an edit is
 * soon made whole by its writer's commit, but a torn append stays torn.
 */
static int64_t patience_for_rest(const opener_t *opener, write_kind_t kind, off_t offset,
                                 bytes_t bytes)
{
    size_t page = (size_t)getpagesize();
    bool is_cached = flags_read(opener->flags);
    if (bytes.len > WRITE_MAX / 2 ||
        (is_cached && bytes.len < page && ((size_t)offset + bytes.len) % page == 0))
        return kind == WRITE_AT_END ? SECOND : UNFINISHED_PATIENCE;
    /* It also cuts a writev() of many buffers. So many whole writes look alike that this is brief.
     */
    bool may_be_buffers = !is_cached && kind == WRITE_AT_END && bytes.len >= WRITE_PAGES &&
                          bytes.ptr[bytes.len - 1] != '\n';
    return may_be_buffers ? UNFINISHED_PATIENCE / 4 : 0;
}

/* Rules V6 and V7. */
static status_t let_earlier_writes_finish(request_t *request, handle_t *handle, write_kind_t kind)
{
    opener_t *opener = &handle->opener;
    version_t *version = opener->version;
    if (file_write_begins_edit(handle) && kind != WRITE_AT_END)
        TRY(commit_others_appends(request, opener));
    else if (file_write_begins_edit(handle) && version->cut_writer != opener)
        TRY(version_commit_earlier_appends(request, version));
    /* On one inode, the kernel keeps write() calls apart itself. */
    bool may_cut_in = kind != WRITE_FROM_MAPPING && version->cut_writer &&
                      handle_of(version->cut_writer)->inode != handle->inode;
    return may_cut_in ? version_await_rest(request, version) : ST_OK;
}

status_t file_write(request_t *request, handle_t *handle, write_kind_t kind, off_t offset,
                    bytes_t bytes)
{
    opener_t *opener = &handle->opener;
    version_t *version = opener->version;
    bool is_cached = flags_read(opener->flags);
    int64_t patience = patience_for_rest(opener, kind, offset, bytes);
    /* Pages stay locked until our reply: this write's, or those of one that awaits its rest. */
    request->holds_pages = is_cached || patience;
    TRY(let_earlier_writes_finish(request, handle, kind));
    if (kind == WRITE_FROM_MAPPING)
        note_mappers(handle->inode);
    else
        note_author(handle, &request->caller);
    status_t status = kind == WRITE_AT_END ? version_append(opener, bytes)
                                           : version_write(opener, clamp_offset(offset), bytes);
    if (kind != WRITE_FROM_MAPPING && status != ST_INTERRUPTED)
        version_note_cut(opener, request->caller.pid, status == ST_OK ? patience : 0);
    bool where_expected =
        kind != WRITE_AT_END || (size_t)offset + bytes.len == version->contents.len;
    if (is_cached && bytes.len >= (size_t)getpagesize())
        open_file_note_page(handle->inode);
    if (status == ST_OK)
        open_file_note_written(handle, where_expected);
    publish(handle);
    request->hurries = is_cached && !open_file_has_old_pages(version, request->notices);
    TRY(status);
    status = make_room(request, version);
    if (status != ST_OK) {
        version_refuse(opener, bytes.len, status);
        publish(handle);
        return status;
    }
    /* Through the page cache, the kernel sends the fsync itself. */
    return (opener->flags & O_DSYNC) && !is_cached ? file_sync(request, handle) : ST_OK;
}

static status_t resize(request_t *request, handle_t *handle, off_t size)
{
    TRY(commit_others_appends(request, &handle->opener));
    note_author(handle, &request->caller);
    status_t status = version_resize(&handle->opener, clamp_offset(size));
    if (status == ST_OK)
        open_file_note_written(handle, true);
    publish(handle);
    return status;
}

status_t file_resize(request_t *request, handle_t *handle, off_t size)
{
    if (handle)
        return resize(request, handle, size);
    opening_t own = {.flags = size == 0 ? O_WRONLY | O_TRUNC : O_WRONLY};
    TRY(file_open(request, &own));
    status_t status = resize(request, own.descriptor, size);
    if (status == ST_OK)
        status = commit(request, own.descriptor);
    request_report(request, status);
    status_t released = file_release(request, own.descriptor);
    return status == ST_OK ? released : status;
}

status_t file_make(request_t *request, const char *name, dir_entry_t *entry)
{
    opening_t own = {.flags = O_RDONLY | O_CREAT | O_EXCL};
    TRY(file_open_new(request, name, &own, entry));
    return file_release(request, own.descriptor);
}

status_t file_commit(request_t *request, handle_t *handle)
{
    const version_t *version = handle->opener.version;
    return commit_and_tell(request, handle,
                           version_is_blank(version)
                               ? version->touched && flags_write(handle->opener.flags)
                               : handle->opener.wrote);
}

status_t file_flush(request_t *request, handle_t *handle)
{
    const opener_t *opener = &handle->opener;
    bool is_due = opener->wrote || (opener->failure != ST_OK && !opener->barred);
    bool is_bystander = is_due && !is_author(handle, &request->caller);
    status_t status = is_bystander ? ST_OK : file_commit(request, handle);
    range_lock_drop_owner(handle, request->caller.owner);
    return status;
}

status_t file_sync(request_t *request, handle_t *handle)
{
    if (handle && flags_write(handle->opener.flags))
        TRY(commit_and_tell(request, handle, true));
    return request_sync(request);
}

static status_t finish_writing(request_t *request, handle_t *handle)
{
    opener_t *opener = &handle->opener;
    version_t *version = opener->version;
    bool written = opener->wrote && !version_is_blank(version);
    bool refused = opener->barred || opener->failure != ST_OK;
    request->outlasts_stop = true;
    /* It stays among the openers, as one that no longer writes, so that its inode is updated. */
    opener->closing = true;
    if (written || !version_has_writers(version))
        TRY(commit(request, handle));
    if (!refused || !version->reserved || version_has_writers(version))
        return ST_OK;
    status_t status = version_cancel_reservation(request, version);
    publish(handle);
    return status;
}

status_t file_release(request_t *request, handle_t *handle)
{
    bool may_commit = flags_write(handle->opener.flags) && file_tree_check(request->tree) == ST_OK;
    status_t status = may_commit ? finish_writing(request, handle) : ST_OK;
    range_lock_drop_handle(handle);
    descriptor_close(&handle->descriptor);
    return status;
}
