/* mkdir, rmdir and unlink. */
#include "calls/directory.h"

#include "inodes/invalidate.h"

status_t directory_make(request_t *request, const char *name, dir_entry_t *entry)
{
    resolved_name_t target;
    node_state_t state;
    TRY(resolve_name_to_change(request, request->inode, name, &target));
    TRY(resolve_check_new(request, &target, true));
    TRY(shown_state(request->tree, target.key, target.slot.spelling, &state));
    if (state.type != NODE_ABSENT)
        return request_errno(request, EEXIST);

    TRY(pending_keep_dir(request->tree, target.key));
    invalidate_node(request->tree, target.key, CHANGE_SET, request->inode);
    TRY(entry_make(target.slot, target.key, &(node_state_t){.type = NODE_DIR}, entry));
    inode_t *made = entry->inode;
    made->mtime = clock_read(CLOCK_REALTIME);
    entry_note_creator(request, made);
    entry_describe(made, target.key, entry);
    return ST_OK;
}

/*
 * The key of the directory to keep when `target` goes; empty for none. An alias is there anyway, so
 * a node that has a value may go back to being a file, and the directory above is kept instead.
 */
static status_t find_dir_to_keep(file_tree_t *tree, const resolved_name_t *target, bytes_t *key)
{
    *key = bytes_head(target->key, target->key.len - target->slot.part.len);
    bool loses_child = target->slot.spelling != SPELT_VALUE;
    for (const inode_t *dir = target->slot.parent; dir->spelling == SPELT_ALIAS;
         dir = dir->parent) {
        bool has_value = true;
        if (loses_child)
            TRY(shown_has_value(tree, *key, &has_value));
        if (!has_value)
            break;
        *key = key_parent(*key);
        loses_child = true;
    }
    return ST_OK;
}

static status_t keep_dir(file_tree_t *tree, bytes_t key)
{
    return key.len ? pending_keep_dir(tree, key) : ST_OK;
}

status_t directory_take_away(request_t *request, const resolved_name_t *target, bool several_steps,
                             update_t body, void *context)
{
    bytes_t kept;
    TRY(find_dir_to_keep(request->tree, target, &kept));
    TRY(keep_dir(request->tree, kept));
    status_t status = body ? request_update(request, several_steps, body, context) : ST_OK;
    /* The watcher may have dropped it meanwhile. Failing to keep it again cannot undo the update.
     */
    if (status == ST_OK)
        keep_dir(request->tree, kept);
    /* If that cannot be read, the directory stays kept, which hides nothing. */
    if (status != ST_INTERRUPTED)
        REQUEST_RUN(request, pending_drop_stored_dirs(request->tree, kept));
    return status;
}

static void forget_name(request_t *request, const resolved_name_t *target)
{
    inode_t *inode = inode_find(target->slot);
    if (inode)
        inode_remove(inode);
    invalidate_node(request->tree, target->key, CHANGE_ZKILL, request->inode);
}

status_t directory_remove(request_t *request, const char *name)
{
    resolved_name_t target;
    bool has_entries;
    TRY(resolve_name_to_change(request, request->inode, name, &target));
    TRY(shown_has_children(request->tree, target.key, &has_entries));
    if (!has_entries)
        TRY(shown_has_value(request->tree, target.key, &has_entries));
    if (has_entries)
        return request_errno(request, ENOTEMPTY);

    const pending_node_t *node = pending_find(request->tree, target.key);
    if (node && node->kept_dir)
        TRY(directory_take_away(request, &target, false, NULL, NULL));
    else if (target.slot.spelling != SPELT_ALIAS)
        return request_errno(request, ENOENT);
    pending_drop_dir(request->tree, target.key);
    forget_name(request, &target);
    return ST_OK;
}

static status_t remove_value(const scope_t *scope, void *context)
{
    const resolved_name_t *target = context;
    return node_zkill(scope, target->key);
}

status_t directory_unlink(request_t *request, const char *name)
{
    resolved_name_t target;
    bool is_dir = false;
    bool has_value;
    TRY(request_take_turn(request));
    TRY(resolve_name_to_change(request, request->inode, name, &target));
    if (target.slot.spelling != SPELT_VALUE)
        TRY(shown_is_dir(request->tree, target.key, &is_dir));
    if (is_dir)
        return request_errno(request, EISDIR);
    TRY(shown_has_value(request->tree, target.key, &has_value));
    if (!has_value)
        return request_errno(request, ENOENT);

    TRY(directory_take_away(request, &target, false, remove_value, &target));
    pending_orphan_files(request->tree, target.key);
    forget_name(request, &target);
    return ST_OK;
}
