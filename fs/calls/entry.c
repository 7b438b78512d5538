/* Lookups and attributes. */
#include "calls/entry.h"

#include "inodes/invalidate.h"
#include "inodes/open_file.h"
#include "inodes/retry.h"
#include "inodes/serial.h"
#include "mount/modes.h"
#include "text/file_name.h"

static struct timespec time_of(int64_t time)
{
    int64_t fraction = (time % SECOND + SECOND) % SECOND;
    return (struct timespec){(time - fraction) / SECOND, fraction};
}

static void describe_owner(const inode_t *inode, bytes_t key, struct stat *attributes)
{
    const file_tree_t *tree = inode->tree;
    modes_fill(tree->mount->modes, key, inode->is_dir, attributes);
    /* The kernel lets only a file's owner set its ACL, which `cp -p` insists on. */
    if (inode->creator)
        attributes->st_uid = inode->creator;
    if (file_tree_is_view(tree) && key.len == 0) {
        attributes->st_uid = tree->view.uid;
        attributes->st_mode = inode->is_dir ? S_IFDIR | 0700 : S_IFREG | 0600;
    } else if (inode->spelling == SPELT_CONTROL) {
        attributes->st_mode |= (attributes->st_mode & 0444) >> 1; /* `get` is written, too */
    }
}

void entry_describe(inode_t *inode, bytes_t key, dir_entry_t *entry)
{
    const version_t *version = open_file_version(inode);
    bool removed = version ? version_key(version).len == 0 : inode_is_removed(inode);
    bool cached =
        !inode->outdated && !removed && inode->spelling != SPELT_CONTROL && inode_is_cached(inode);
    bool guarded =
        inode->parent && !inode->parent->parent && modes_guard_variable(inode->tree->mount, key);
    double seconds = cached ? stored_cache_seconds(inode->tree) : 0;
    struct timespec time = time_of(inode->mtime);
    *entry = (dir_entry_t){
        .inode = inode,
        .attr_seconds = seconds,
        .name_seconds = guarded ? 0 : seconds,
        .attr.st_ino = serial_of_inode(inode, key),
        .attr.st_nlink = !removed, /* for a directory, 1 tells tools that there is no count */
        .attr.st_size = inode->size,
        .attr.st_blocks = (inode->size + 511) / 512,
        .attr.st_atim = time,
        .attr.st_mtim = time,
        .attr.st_ctim = inode->ctime ? time_of(inode->ctime) : time,
    };
    describe_owner(inode, key, &entry->attr);
    inode->attributes_told = cached;
}

status_t entry_find_inode(slot_t slot, bytes_t key, const node_state_t *state, inode_t **inode)
{
    inode_t *old = *inode = inode_find(slot);
    version_note_state(slot.parent->tree, key, state);
    if (old)
        invalidate_if_changed(old, state);
    if (old && !old->outdated) {
        old->references++;
        return ST_OK;
    }

    TRY(inode_make(slot, old, state->type == NODE_DIR, inode));
    if (state->type != NODE_DIR)
        open_file_set_attributes(*inode, state);
    /* Someone may be working in it, and no later change can find what is cached there. */
    if (old && old->is_dir && inode_is_cached(old))
        for (inode_t *child = NULL; (child = inode_next_child(old, child));)
            invalidate_entries(child);
    return ST_OK;
}

status_t entry_make(slot_t slot, bytes_t key, const node_state_t *state, dir_entry_t *entry)
{
    inode_t *inode;
    TRY(entry_find_inode(slot, key, state, &inode));
    entry_describe(inode, key, entry);
    return ST_OK;
}

void entry_note_creator(const request_t *request, inode_t *inode)
{
    if (request->caller.uid != request->mount->uid)
        inode->creator = request->caller.uid;
}

/*
 * The open() that follows cannot use a value that is still being written, and cannot be sent away
 * again. If the node has no other value it is missing, and the kernel creates it or not, as asked.
 * But with the pid 0 this may be the writer itself. Then the size is 0, which an open() can raise.
 */
static status_t make_for_retry(request_t *request, const resolved_name_t *target,
                               node_state_t state, dir_entry_t *entry)
{
    version_note_state(request->tree, target->key, &state);
    int64_t mtime = state.mtime;
    if (version_is_unfinished(state.version, request->caller.pid))
        TRY(state_of_stored(request->tree, target->key, &state));
    bool is_whole = state.type == NODE_FILE;
    if (!is_whole && request->caller.pid != 0)
        return request_errno(request, ENOENT);
    if (!is_whole)
        state = (node_state_t){.type = NODE_FILE, .mtime = mtime};
    TRY(retry_make_inode(target->slot, &state, is_whole, &entry->inode));
    entry_describe(entry->inode, target->key, entry);
    return ST_OK;
}

static status_t look_up_node(request_t *request, const char *name, dir_entry_t *entry)
{
    resolved_name_t target;
    node_state_t state;
    TRY(resolve_name(request, request->inode, name, &target));
    bool is_retry = retry_is_expected(request, target.key);
    if (is_retry)
        request_refresh(request); /* the open() may be a writer's, and may get this value */
    TRY(shown_state(request->tree, target.key, target.slot.spelling, &state));
    if (state.type == NODE_FILE && is_retry)
        return make_for_retry(request, &target, state, entry);
    if (state.type != NODE_ABSENT)
        return entry_make(target.slot, target.key, &state, entry);

    inode_t *inode = inode_find(target.slot);
    if (inode)
        invalidate_if_changed(inode, &state);
    return request_errno(request, ENOENT);
}

status_t entry_lookup(request_t *request, const char *name, dir_entry_t *entry)
{
    status_t status = look_up_node(request, name, entry);
    if (status == ST_OK || request->quiet)
        return status;
    /* A name that cannot exist does not, and it is for a creation to say why. */
    if ((status == ST_NO_FILE && file_tree_is_view(request->tree)) ||
        (status_errno(status) == EINVAL && !name_is_alias(bytes_of_string(name))))
        return request_errno(request, ENOENT);
    /* But after these there will be no creation, so this may be a write that has failed. */
    if (status_errno(status) == EINVAL || status_errno(status) == ENAMETOOLONG)
        request->intent = INTENT_CHANGE_NAME;
    return status;
}

void entry_forget(mount_t *mount, inode_id_t id, uint64_t count)
{
    if (id == ROOT_ID)
        return;
    inode_t *inode = inode_of(mount, id);
    file_tree_t *tree = inode->tree;
    file_tree_lock(tree);
    inode_release(inode, count);
    file_tree_unlock(tree);
    mount_note_activity(mount);
}

status_t entry_state(request_t *request, buf_t *key, node_state_t *state)
{
    inode_t *inode = request->inode;
    TRY(inode_key(inode, key));
    *state = (node_state_t){0};
    if (!inode_is_removed(inode)) {
        TRY(shown_state(request->tree, buf_bytes(key), inode->spelling, state));
        version_note_state(request->tree, buf_bytes(key), state);
    }
    invalidate_if_changed(inode, state);
    return ST_OK;
}

/* An open file grows with its node. */
static status_t follow_node(request_t *request, const opener_t *reader)
{
    version_t *version = open_file_version(request->inode);
    if (version->state != VERSION_CLEAN || version->superseded)
        return ST_OK;
    node_state_t state;
    version->users++; /* its descriptors may all be closed during the wait */
    status_t status = version_latest(request, version, &state);
    if (status == ST_OK)
        status = version_follow(version, &state, reader);
    version_release(version);
    return status;
}

status_t entry_find_gone(request_t *request, bytes_t key)
{
    return request->inode->single_use ? ST_OK : retry_ask(request, key);
}

/* An outdated file still has attributes, unless its node has gone and nobody has it open. */
static status_t measure_outdated(request_t *request, bytes_t key, const node_state_t *state,
                                 const opener_t *reader)
{
    inode_t *inode = request->inode;
    if (!inode->opened) {
        if (inode->single_use)
            retry_arrive(request);
        /* After a change of attributes, that has been done already. */
        if (state->type != NODE_FILE)
            return request->intent == INTENT_READ ? entry_find_gone(request, key) : ST_OK;
        free(TAKE(inode->snapshot));
        open_file_measure(inode, state);
        return ST_OK;
    }
    TRY(follow_node(request, reader));
    /* Dropping the attributes now would make the kernel ignore the reply. */
    inode->attributes_told = false;
    if (inode->opened)
        open_file_update_all(open_file_version(inode)->node);
    return ST_OK;
}

status_t entry_attributes(request_t *request, const handle_t *reader, dir_entry_t *entry)
{
    inode_t *inode = request->inode;
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    if (inode->spelling == SPELT_CONTROL || !inode->parent) {
        entry_describe(inode, BYTES(""), entry);
        return ST_OK;
    }
    bool was_outdated = inode->outdated;
    inode->attributes_told = false;
    TRY(entry_state(request, &key, &state));
    if (was_outdated && inode->outdated)
        invalidate_entry_again(inode);

    if (inode->outdated && !inode->is_dir)
        TRY(measure_outdated(request, buf_bytes(&key), &state, reader ? &reader->opener : NULL));
    if (inode->outdated && inode->is_dir && !inode_is_removed(inode))
        return request_errno(request, state.type == NODE_FILE ? ESTALE : ENOENT);
    open_file_await_pages(request, inode);
    entry_describe(inode, buf_bytes(&key), entry);
    return ST_OK;
}
