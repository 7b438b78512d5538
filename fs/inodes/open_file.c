/* Keeps an open inode's size and page cache in step with its version. */
#include "inodes/open_file.h"

#include "inodes/invalidate.h"
#include "inodes/notifier.h"

/* Up to this size, sending the contents with the open is cheaper than being asked for them. */
enum { SENT_AHEAD_MAX = 32 << 10 };

status_t contents_slice(buf_t *reply, bytes_t contents, uint64_t offset, size_t size)
{
    bytes_t rest = bytes_after(contents, offset < contents.len ? offset : contents.len);
    buf_add(reply, bytes_head(rest, size < rest.len ? size : rest.len));
    return buf_status(reply);
}

static void distrust_pages(inode_t *inode)
{
    inode->pages = inode->opened->filling = 0;
}

void open_file_set_attributes(inode_t *inode, const node_state_t *state)
{
    inode->size = (uint32_t)state_size(state);
    inode->mtime = state->mtime;
    inode->ctime = state->ctime;
}

void open_file_measure(inode_t *inode, const node_state_t *state)
{
    bool differs = state_size(state) != inode->size || state->mtime != inode->mtime ||
                   state->ctime != inode->ctime;
    inode->size_untold |= state_size(state) != inode->size;
    if (differs && inode->attributes_told) {
        notify_attributes(inode->tree->mount->notifier, inode_id(inode));
        inode->attributes_told = false;
    }
    open_file_set_attributes(inode, state);
}

bool open_file_update(inode_t *inode)
{
    opened_t *opened = inode->opened;
    version_t *version = open_file_version(inode);
    node_state_t state = version_state(version);
    bool changed = opened->revision != version->revision;
    bool has_grown = state.bytes.len > inode->size;
    opened->revision = version->revision;
    /*
     * Only a reply can lower the kernel's size, and not one that crosses a notice or an unlink: the
     * reader would find zeros. So later changes to the node must not reach this inode.
     */
    if (state.bytes.len < inode->size && opened->readers > 0) {
        invalidate_after_removals(inode);
        open_file_note_page(inode); /* so that the reply waits */
    }
    open_file_measure(inode, &state);
    if (changed)
        distrust_pages(inode);
    if (!(changed || has_grown) || opened->readers == 0)
        return false;
    notifier_t *notifier = inode->tree->mount->notifier;
    if (has_grown)
        notify_growth(notifier, inode_id(inode), state.bytes);
    else
        notify_pages(notifier, inode_id(inode));
    opened->notice = notifier_queued(notifier);
    if (opened->emptied == UINT64_MAX)
        opened->emptied = opened->notice;
    return true;
}

bool open_file_update_all(const open_node_t *node)
{
    bool dropped = false;
    for (const version_t *version = node->versions; version; version = version->next)
        for (opener_t *opener = version->openers; opener; opener = opener->next)
            dropped |= open_file_update(handle_of(opener)->inode);
    return dropped;
}

void open_file_note_written(const handle_t *handle, bool as_expected)
{
    inode_t *inode = handle->inode;
    version_t *version = handle->opener.version;
    distrust_pages(inode);
    /* A write that bypassed the page cache is news to those who read through it. */
    bool pages_are_right = flags_read(handle->opener.flags) || inode->opened->readers == 0;
    if (!as_expected || version != inode->opened->handles->opener.version ||
        inode->opened->revision + 1 != version->revision || !pages_are_right) {
        /* The kernel moves its size by itself, and perhaps not to the version's. */
        notify_attributes(inode->tree->mount->notifier, inode_id(inode));
        inode->size_untold = true;
        return;
    }
    node_state_t state = version_state(version);
    open_file_set_attributes(inode, &state);
    inode->opened->revision = version->revision;
    inode->attributes_told = false;
}

bool open_file_has_old_pages(const version_t *version, uint64_t since)
{
    notifier_t *notifier = version->tree->mount->notifier;
    for (opener_t *opener = version->openers; opener; opener = opener->next) {
        const opened_t *opened = handle_of(opener)->inode->opened;
        if (opened->notice > since && !notifier_has_sent(notifier, opened->emptied))
            return true;
    }
    return false;
}

void open_file_await_pages(request_t *request, const inode_t *inode)
{
    if (!open_file_version(inode) ||
        notifier_has_sent(request->mount->notifier, inode->opened->notice))
        return;
    request->notices = 0; /* another request may have queued it, before this one began */
    request->awaits_notices = true;
}

/* Returns whether the pages that the kernel has for a new reader are good. */
static bool prepare_pages(inode_t *inode, const node_state_t *state)
{
    opened_t *opened = inode->opened;
    bool is_first = !opened->handles->next;
    uint64_t hash = state_hash(state);
    bytes_t contents = buf_bytes(&open_file_version(inode)->contents);
    if (inode->pages != hash && is_first && !inode->single_use && contents.len > 0 &&
        contents.len <= SENT_AHEAD_MAX &&
        notify_contents(inode->tree->mount->notifier, inode_id(inode), contents))
        inode->pages = hash;
    /* Otherwise the kernel drops the pages, but only some time after our reply. */
    if (inode->pages != hash)
        inode->pages = 0;
    if (is_first)
        opened->filling = hash;
    return inode->pages == hash;
}

static void destroy(descriptor_t *descriptor)
{
    handle_t *handle = (handle_t *)descriptor;
    inode_t *inode = handle->inode;
    opened_t *opened = inode->opened;
    handle_t **link = &opened->handles;
    while (*link != handle)
        link = &(*link)->next;
    *link = handle->next;
    opened->readers -= flags_read(handle->opener.flags);
    if (!opened->handles) {
        notifier_t *notifier = inode->tree->mount->notifier;
        if (opened->notice && !notifier_has_sent(notifier, opened->notice))
            notifier_cancel_growth(notifier, inode_id(inode));
        inode->pages = opened->filling;
        free(TAKE(inode->opened));
        inode_hold_serial(inode, inode->odd_serial && !inode->removed);
    }
    version_close(&handle->opener);
    lock_owner_close_auto(&handle->locker);
    buf_free(&handle->authors);
    free(handle);
    inode->tree->view.users--;
    pthread_cond_broadcast(&inode->tree->changed);
    inode_release(inode, 1);
}

status_t open_file_add(const request_t *request, inode_t *inode, bytes_t key,
                       const node_state_t *state, version_t *shared, opening_t *opening)
{
    int flags = opening->flags;
    AUTO_FREE handle_t *handle = malloc(sizeof *handle);
    AUTO_FREE opened_t *opened = inode->opened ? NULL : calloc(1, sizeof *opened);
    if (!handle || (!opened && !inode->opened))
        return error_no_memory();
    *handle = (handle_t){.opener = {.pid = request->caller.pid, .flags = flags},
                         .inode = inode,
                         .reading_since = clock_monotonic()};
    TRY(version_open(request->tree, key, state, shared, &handle->opener));

    if (opened) {
        opened->revision = handle->opener.version->revision;
        inode->opened = TAKE(opened);
    } else
        inode->opened->mixed |= open_file_version(inode) != handle->opener.version;
    handle->next = inode->opened->handles;
    inode->opened->handles = handle;
    inode->opened->readers += flags_read(flags);
    inode->references++;
    request->tree->view.users++;
    descriptor_add(request->tree, &handle->descriptor, destroy);

    if (flags_write(flags))
        distrust_pages(inode);
    else
        opening->keep_cache = prepare_pages(inode, state);
    if (opening->keep_cache)
        open_file_note_page(inode);
    /* For a writer this also saves a request, about capabilities, before each write. */
    opening->direct_io = !flags_read(flags);
    opening->no_flush = !flags_write(flags) && request->tree->range_locks.len == 0;
    opening->descriptor = TAKE(handle);
    return ST_OK;
}
