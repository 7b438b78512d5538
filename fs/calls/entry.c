/* Lookups and attributes. */
#include "calls/entry.h"

#include "base/hash.h"
#include "inodes/invalidate.h"
#include "inodes/open_file.h"
#include "mount/modes.h"
#include "text/file_name.h"

/* Every change is announced, so this is only a bound on the harm of a lost notice. */
#define CACHE_SECONDS 86400.0

uint64_t entry_serial(const file_tree_t *tree, bytes_t key, spelling_t spelling)
{
    uint64_t seed = tree->seed + (spelling == SPELT_ALIAS ? SPELT_PLAIN : spelling);
    return (hash_bytes(key, seed) >> 2) + 1;
}

static struct timespec time_of(int64_t time)
{
    int64_t fraction = (time % SECOND + SECOND) % SECOND;
    return (struct timespec){(time - fraction) / SECOND, fraction};
}

static void describe_owner(const inode_t *inode, bytes_t key, struct stat *attributes)
{
    const file_tree_t *tree = inode->tree;
    modes_fill(tree->mount->modes, key, inode->is_dir, attributes);
    if (file_tree_is_view(tree) && key.len == 0) {
        attributes->st_uid = tree->view.uid;
        attributes->st_mode = inode->is_dir ? S_IFDIR | 0700 : S_IFREG | 0600;
    } else if (inode->spelling == SPELT_CONTROL) {
        attributes->st_mode |= (attributes->st_mode & 0444) >> 1; /* `get` is written, too */
    }
}

void entry_describe(inode_t *inode, bytes_t key, dir_entry_t *entry)
{
    bool removed = inode_is_removed(inode);
    bool cached =
        !inode->outdated && !removed && inode->spelling != SPELT_CONTROL && inode_is_cached(inode);
    struct timespec time = time_of(inode->mtime);
    *entry = (dir_entry_t){
        .inode = inode,
        .cache_seconds = cached ? CACHE_SECONDS : 0,
        .attr.st_ino = entry_serial(inode->tree, key, inode->spelling),
        .attr.st_nlink = !removed, /* for a directory, 1 tells tools that there is no count */
        .attr.st_size = inode->size,
        .attr.st_blocks = (inode->size + 511) / 512,
        .attr.st_atim = time,
        .attr.st_mtim = time,
        .attr.st_ctim = time,
    };
    describe_owner(inode, key, &entry->attr);
    inode->attributes_told = true;
}

status_t entry_make(slot_t slot, bytes_t key, const node_state_t *state, dir_entry_t *entry)
{
    inode_t *inode = inode_find(slot);
    if (inode)
        invalidate_if_changed(inode, state);
    if (inode && !inode->outdated) {
        inode->references++;
        entry_describe(inode, key, entry);
        return ST_OK;
    }

    inode_t *old = inode;
    TRY(inode_make(slot, old, state->type == NODE_DIR, &inode));
    if (!inode->is_dir) {
        inode->size = (uint32_t)state_size(state);
        inode->mtime = state->mtime;
    }
    /* Someone may be working in it, and no later change can find what is cached there. */
    if (old && old->is_dir && inode_is_cached(old))
        for (inode_t *child = NULL; (child = inode_next_child(old, child));)
            invalidate_entries(child);
    entry_describe(inode, key, entry);
    return ST_OK;
}

static status_t look_up_node(request_t *request, const char *name, dir_entry_t *entry)
{
    resolved_name_t target;
    node_state_t state;
    TRY(resolve_name(request, request->inode, name, &target));
    TRY(state_of(request->tree, target.key, target.slot.spelling, &state));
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
    if (status == ST_NO_FILE ||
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
    if (!inode_is_removed(inode))
        TRY(state_of(request->tree, buf_bytes(key), inode->spelling, state));
    invalidate_if_changed(inode, state);
    return ST_OK;
}

status_t entry_attributes(request_t *request, dir_entry_t *entry)
{
    inode_t *inode = request->inode;
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    if (inode->spelling == SPELT_CONTROL || !inode->parent) {
        entry_describe(inode, BYTES(""), entry);
        return ST_OK;
    }
    bool was_outdated = inode->outdated;
    TRY(entry_state(request, &key, &state));
    if (was_outdated && inode->outdated)
        invalidate_entry_again(inode);

    /* On ESTALE the kernel looks the path up afresh. */
    if (inode->outdated && !inode->is_dir && !contents_measure(inode, &state))
        return request_errno(request, ESTALE);
    if (inode->outdated && inode->is_dir && !inode_is_removed(inode))
        return request_errno(request, state.type == NODE_FILE ? ESTALE : ENOENT);
    entry_describe(inode, buf_bytes(&key), entry);
    return ST_OK;
}
