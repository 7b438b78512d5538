/*
 * Exact invalidation. A change names a key; the inodes on the way to that key are compared with
 * what they should now show, and only those that differ are expired. Missing names are never
 * cached, so a new node makes nothing stale but its directory.
 */
#include "inodes/invalidate.h"

#include "inodes/listing_offsets.h"
#include "inodes/notifier.h"
#include "inodes/open_file.h"
#include "mount/modes.h"
#include "text/key.h"

static notifier_t *notifier_of(const inode_t *inode)
{
    return inode->tree->mount->notifier;
}

static void expire_entry(const inode_t *inode, inode_id_t child)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(name, 256);
    if (inode_key(inode, &key) != ST_OK || key.len == 0)
        return;
    inode_spell(&name, buf_bytes(&key), inode->spelling);
    if (!name.failed)
        notify_entry(notifier_of(inode), inode_id(inode->parent), buf_bytes(&name), child);
}

static void expire(inode_t *inode)
{
    notify_attributes(notifier_of(inode), inode_id(inode));
    expire_entry(inode, inode_id(inode));
}

void invalidate_inode(inode_t *inode)
{
    inode->outdated = true;
    if (inode->in_table && inode_is_cached(inode))
        expire(inode);
}

void invalidate_after_removals(inode_t *inode)
{
    inode->outdated = true;
    expire(inode);
}

void invalidate_entry_again(const inode_t *inode)
{
    if (inode->in_table && inode_is_cached(inode))
        expire_entry(inode, 0);
}

static bool shows(const inode_t *inode, const node_state_t *state)
{
    if (inode->is_dir || state->type != NODE_FILE)
        return inode->is_dir && state->type == NODE_DIR;
    const version_t *version = open_file_version(inode);
    if (version)
        return version_is_current(version, state);
    if (state_size(state) != inode->size || state->mtime != inode->mtime)
        return false;
    /* A value can change and keep its size and mtime. Usually the next open sees to that. */
    return !inode->tree->mount->options->relaxed || !inode->pages ||
           inode->pages == state_hash(state);
}

/* For a file whose contents are those of `state`. Its times may have changed. */
static void update_times(inode_t *inode, const node_state_t *state)
{
    version_t *version = open_file_version(inode);
    if (!version)
        open_file_measure(inode, state);
    else if (version_follow(version, state, NULL) == ST_OK)
        open_file_update(inode);
}

void invalidate_if_changed(inode_t *inode, const node_state_t *state)
{
    if (inode->removed || (inode->outdated && !inode->is_dir))
        return;
    if (!shows(inode, state)) {
        if (!inode->outdated)
            invalidate_inode(inode);
    } else if (inode->is_dir) {
        inode->outdated = false;
    } else {
        update_times(inode, state);
    }
}

typedef enum { SAME_TYPE, OTHER_TYPE, UNREAD } revised_t;

/* What cannot be read now is compared when the kernel next asks about it, which it is told to. */
static revised_t revise(inode_t *inode, bytes_t key)
{
    node_state_t state;
    if (shown_state(inode->tree, key, inode->spelling, &state) != ST_OK) {
        if (inode->in_table && inode_is_cached(inode) && (inode->is_dir || inode->attributes_told))
            expire(inode);
        inode->attributes_told = false;
        return UNREAD;
    }
    version_note_state(inode->tree, key, &state);
    invalidate_if_changed(inode, &state);
    return state.type == (inode->is_dir ? NODE_DIR : NODE_FILE) ? SAME_TYPE : OTHER_TYPE;
}

void invalidate_if_not_shown(inode_t *inode, bytes_t key)
{
    if (revise(inode, key) == OTHER_TYPE)
        invalidate_node(inode->tree, key, CHANGE_ZKILL, NULL);
}

void invalidate_enlist(inode_t *inode, bytes_t key)
{
    node_state_t state;
    if (!inode_is_removed(inode) &&
        shown_state(inode->tree, key, inode->spelling, &state) == ST_OK && shows(inode, &state))
        inode_enlist(inode);
}

static void note_new_entries(inode_t *dir, const inode_t *known)
{
    dir->mtime = clock_read(CLOCK_REALTIME);
    if (dir != known && dir->attributes_told)
        notify_attributes(notifier_of(dir), inode_id(dir));
    dir->attributes_told &= dir == known;
}

static void revise_children(inode_t *dir, buf_t *key);

/* `key` is that of the child's directory, and is that again afterwards. */
static void revise_subtree(inode_t *child, buf_t *key)
{
    if (child->spelling != SPELT_PLAIN && child->spelling != SPELT_VALUE)
        return;
    size_t len = key->len;
    buf_add(key, bytes_of(child->part, child->part_len));
    if (key->failed)
        invalidate_inode(child);
    else if (revise(child, buf_bytes(key)) != SAME_TYPE)
        note_new_entries(child->parent, NULL);
    if (child->is_dir)
        revise_children(child, key);
    key->len = len;
}

static void revise_children(inode_t *dir, buf_t *key)
{
    offsets_note_change(dir);
    for (inode_t *child = NULL; (child = inode_next_child(dir, child));)
        revise_subtree(child, key);
}

void invalidate_region(file_tree_t *tree, size_t region)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    offsets_note_change(tree->root);
    for (inode_t *child = NULL; (child = inode_next_child(tree->root, child));)
        if (modes_region_of(tree->mount->modes, bytes_of(child->part, child->part_len)) == region)
            revise_subtree(child, &key);
}

static bool is_at_or_above(const inode_t *dir, const inode_t *inode)
{
    while (inode && inode != dir)
        inode = inode->parent;
    return inode;
}

/* Deals with the entry of `dir` that leads to `key`. Returns it, if it is a directory. */
static inode_t *step_toward(inode_t *dir, bytes_t *dir_key, bytes_t key, change_kind_t kind,
                            const inode_t *known)
{
    bool arrived = dir_key->len == key.len;
    bytes_t child_key = arrived ? key : key_child_toward(*dir_key, key);
    inode_t *child = inode_find(
        (slot_t){dir, arrived ? SPELT_VALUE : SPELT_PLAIN, bytes_after(child_key, dir_key->len)});
    *dir_key = child_key;
    offsets_note_change(dir);

    /*
     * Two common changes need no read to know that a directory is still one: a new value beneath
     * it, and a removal through this mount, which keeps the directory that it empties.
     */
    bool stays = child && child->is_dir && !child->outdated &&
                 (kind == CHANGE_SET || (is_at_or_above(child, known) && inode_is_cached(known)));
    bool was_outdated = child && child->outdated;
    revised_t revised = stays ? SAME_TYPE : child ? revise(child, child_key) : OTHER_TYPE;
    if (revised == OTHER_TYPE || (revised == UNREAD && kind != CHANGE_SET) || was_outdated)
        note_new_entries(dir, known);
    return child && child->is_dir ? child : NULL;
}

void invalidate_node(file_tree_t *tree, bytes_t key, change_kind_t kind, inode_t *known)
{
    if (known && !inode_is_cached(known))
        known->mtime = clock_read(CLOCK_REALTIME);
    if (file_tree_is_view(tree))
        return;
    bytes_t dir_key = bytes_head(key, 0);
    for (inode_t *dir = tree->root; dir; dir = step_toward(dir, &dir_key, key, kind, known)) {
        if (dir_key.len == key.len && kind == CHANGE_KILL) {
            STACK_BUF(path, KEY_BUF_SIZE);
            buf_add(&path, key);
            revise_children(dir, &path);
        }
    }
}

static void visit_all(inode_t *inode, void (*visit)(inode_t *))
{
    visit(inode);
    for (inode_t *child = NULL; inode->is_dir && (child = inode_next_child(inode, child));)
        visit_all(child, visit);
}

static void drop_attributes(inode_t *inode)
{
    notify_attributes(notifier_of(inode), inode_id(inode));
    if (inode->is_dir)
        offsets_note_change(inode);
}

void invalidate_attributes(inode_t *inode)
{
    visit_all(inode, drop_attributes);
}

void invalidate_variables(file_tree_t *tree)
{
    for (inode_t *child = NULL; (child = inode_next_child(tree->root, child));)
        expire(child);
}

void invalidate_entries(inode_t *inode)
{
    visit_all(inode, expire);
}
