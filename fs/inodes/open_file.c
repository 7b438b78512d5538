/* Keeps an open inode's contents, size and page cache in step. */
#include "inodes/open_file.h"

#include "base/hash.h"
#include "inodes/invalidate.h"
#include "inodes/notifier.h"
#include "text/key.h"

/* Up to this size, sending the contents with the open is cheaper than being asked for them. */
enum { SENT_AHEAD_MAX = 32 << 10 };

bytes_t contents_of(const inode_t *inode)
{
    const opened_t *opened = inode->opened;
    return buf_bytes(opened->draft ? &opened->draft->contents : &opened->copy);
}

status_t contents_slice(buf_t *reply, bytes_t contents, uint64_t offset, size_t size)
{
    bytes_t rest = bytes_after(contents, offset < contents.len ? offset : contents.len);
    buf_add(reply, bytes_head(rest, size < rest.len ? size : rest.len));
    return buf_status(reply);
}

uint64_t contents_hash(const node_state_t *state)
{
    return hash_bytes(state->bytes, state->newline) | 1;
}

status_t contents_add_reader(inode_t *inode, const node_state_t *state, bool *keep)
{
    opened_t *opened = inode->opened;
    if (opened->readers == 0 && !opened->draft)
        TRY(state_copy(state, &opened->copy));
    opened->readers++;

    uint64_t hash = contents_hash(state);
    bytes_t contents = contents_of(inode);
    if (inode->pages != hash && !opened->handles && contents.len > 0 &&
        contents.len <= SENT_AHEAD_MAX &&
        notify_contents(inode->tree->mount->notifier, inode_id(inode), contents))
        inode->pages = hash;
    /* Otherwise the kernel drops the pages, but only some time after our reply. */
    *keep = inode->pages == hash;
    if (!*keep)
        inode->pages = 0;
    if (!opened->handles)
        opened->filling = hash;
    return ST_OK;
}

void contents_distrust_pages(inode_t *inode)
{
    inode->pages = inode->opened->filling = 0;
}

static void take_measures(inode_t *inode, const node_state_t *state)
{
    inode->size = (uint32_t)state_size(state);
    inode->mtime = state->mtime;
}

/* Makes the inode show the node's value, in place, and tells the kernel if that is news to it. */
static void show_node(inode_t *inode)
{
    opened_t *opened = inode->opened;
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    if (inode_is_removed(inode))
        return;
    if (inode_key(inode, &key) != ST_OK ||
        state_of(inode->tree, buf_bytes(&key), SPELT_VALUE, &state) != ST_OK ||
        state.type != NODE_FILE) {
        invalidate_inode(inode);
        return;
    }
    bool new_pages = opened->readers > 0 && !state_equals(&state, contents_of(inode));
    if (opened->readers > 0 && state_copy(&state, &opened->copy) != ST_OK) {
        invalidate_inode(inode);
        return;
    }
    opened->draft = NULL;

    notifier_t *notifier = inode->tree->mount->notifier;
    if (state_size(&state) != inode->size || state.mtime != inode->mtime)
        notify_attributes(notifier, inode_id(inode));
    take_measures(inode, &state);
    if (new_pages) {
        contents_distrust_pages(inode);
        notify_pages(notifier, inode_id(inode));
    }
}

void contents_follow(inode_t *inode, draft_t *draft)
{
    contents_distrust_pages(inode);
    if (draft->state == DRAFT_CLEAN) {
        show_node(inode);
    } else {
        node_state_t state = state_of_draft(draft);
        inode->opened->draft = draft;
        take_measures(inode, &state);
    }
    /* The node may have another inode, under its plain name. */
    if (draft->node && (inode->outdated || !inode_is_cached(inode))) {
        STACK_BUF(key, KEY_BUF_SIZE);
        if (buf_set(&key, buf_bytes(&draft->node->key)) == ST_OK)
            invalidate_node(inode->tree, buf_bytes(&key), CHANGE_ZKILL, NULL);
    }
}

void contents_renew(inode_t *inode)
{
    const draft_t *draft = inode->opened->draft;
    if (!draft || draft->state == DRAFT_CLEAN || draft_is_blank(draft))
        show_node(inode);
}

void contents_drop_draft(inode_t *inode, const draft_t *draft)
{
    opened_t *opened = inode->opened;
    if (opened->draft != draft)
        return;
    opened->draft = NULL;
    if (opened->readers > 0 && buf_set(&opened->copy, buf_bytes(&draft->contents)) != ST_OK)
        invalidate_inode(inode);
}

bool contents_measure(inode_t *inode, const node_state_t *state)
{
    opened_t *opened = inode->opened;
    if (opened && opened->draft) {
        node_state_t own = state_of_draft(opened->draft);
        take_measures(inode, &own);
    } else if (opened && opened->readers > 0) {
        if (state_extends(state, contents_of(inode)) && state_copy(state, &opened->copy) == ST_OK)
            take_measures(inode, state);
    } else if (state->type == NODE_FILE) {
        take_measures(inode, state);
    }
    return opened || state->type == NODE_FILE;
}

/* Returns whether another descriptor on the inode has the same draft. */
static bool leave_inode(const handle_t *handle)
{
    bool shared = false;
    for (handle_t **link = &handle->inode->opened->handles; *link;) {
        if (*link == handle) {
            *link = handle->next;
        } else {
            shared |= (*link)->writer.draft == handle->writer.draft;
            link = &(*link)->next;
        }
    }
    return shared;
}

static void destroy(descriptor_t *descriptor)
{
    handle_t *handle = (handle_t *)descriptor;
    inode_t *inode = handle->inode;
    opened_t *opened = inode->opened;
    opened->readers -= handle->cached;
    bool shared = leave_inode(handle);
    if (handle->writer.draft && !shared)
        contents_drop_draft(inode, handle->writer.draft);
    if (handle->writer.draft) {
        draft_leave(&handle->writer);
        draft_release(handle->writer.draft);
    }
    if (!opened->handles) {
        inode->pages = opened->filling;
        buf_free(&opened->copy);
        free(TAKE(inode->opened));
    }
    lock_owner_close_auto(&handle->locker);
    buf_free(&handle->copy);
    free(handle);
    inode->tree->view.users--;
    inode_release(inode, 1);
}

status_t handle_open(request_t *request, inode_t *inode, int flags, handle_t **handle)
{
    AUTO_FREE handle_t *made = malloc(sizeof *made);
    if (made && !inode->opened)
        inode->opened = calloc(1, sizeof *inode->opened);
    if (!made || !inode->opened)
        return error_no_memory();
    *made = (handle_t){.inode = inode, .pid = request->caller.pid, .flags = flags};
    descriptor_add(request->tree, &made->descriptor, destroy);
    inode->references++;
    request->tree->view.users++;
    *handle = TAKE(made);
    return ST_OK;
}
