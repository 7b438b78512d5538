/*
 * The table of inodes. It maps the parent's address, the spelling and the part to the inode's
 * address, so a directory's children lie together.
 */
#include "inodes/inode.h"

#include "inodes/descriptor.h"
#include "text/key.h"
#include "tree/pending.h"

typedef struct {
    uint8_t bytes[sizeof(inode_t *) + 1 + KEY_BUF_SIZE];
} index_t;

/* No part is longer than a key: resolve_name() has seen to that. */
static bytes_t index_of(index_t *index, slot_t slot)
{
    uint8_t *end = bytes_copy(index->bytes, bytes_of(&slot.parent, sizeof(inode_t *)));
    *end++ = slot.spelling;
    end = bytes_copy(end, slot.part);
    return bytes_of(index->bytes, (size_t)(end - index->bytes));
}

static slot_t slot_of(const inode_t *inode)
{
    return (slot_t){inode->parent, inode->spelling, bytes_of(inode->part, inode->part_len)};
}

inode_id_t inode_id(const inode_t *inode)
{
    return inode == inode->tree->mount->tree->root ? ROOT_ID : (uintptr_t)inode;
}

inode_t *inode_of(const mount_t *mount, inode_id_t id)
{
    return id == ROOT_ID ? mount->tree->root : (inode_t *)(uintptr_t)id;
}

status_t inode_key(const inode_t *inode, buf_t *key)
{
    size_t len = 0;
    for (const inode_t *at = inode; at; at = at->parent)
        len += at->part_len;
    buf_clear(key);
    if (!buf_reserve(key, len + 1))
        return error_no_memory();
    key->len = len;
    for (const inode_t *at = inode; at; at = at->parent) {
        len -= at->part_len;
        bytes_copy(key->ptr + len, bytes_of(at->part, at->part_len));
    }
    return ST_OK;
}

void inode_spell(buf_t *name, bytes_t key, spelling_t spelling)
{
    size_t last = key_parent(key).len;
    if (spelling == SPELT_VALUE) {
        buf_add_string(name, NAME_OF_VALUE);
    } else if (last == 0) {
        buf_add(name, key_name(key));
    } else {
        STACK_BUF(subscript, KEY_BUF_SIZE);
        key_read_subscript(key, last, &subscript);
        name_encode(name, buf_bytes(&subscript));
        name->failed |= subscript.failed;
    }
    if (spelling == SPELT_ALIAS)
        buf_add_string(name, NAME_ALIAS_SUFFIX);
}

bool inode_is_removed(const inode_t *inode)
{
    while (inode && !inode->removed)
        inode = inode->parent;
    return inode;
}

bool inode_is_cached(const inode_t *inode)
{
    if (file_tree_is_view(inode->tree))
        return false;
    while (inode && inode->spelling != SPELT_ALIAS)
        inode = inode->parent;
    return !inode;
}

inode_t *inode_find(slot_t slot)
{
    index_t index;
    return omap_get_pointer(&slot.parent->tree->inodes, index_of(&index, slot));
}

inode_t *inode_next_child(const inode_t *parent, const inode_t *after)
{
    index_t index;
    bytes_t from = after ? index_of(&index, slot_of(after)) : bytes_of(&parent, sizeof(inode_t *));
    omap_cursor_t cursor = omap_from(&parent->tree->inodes, from);
    if (cursor.leaf && bytes_equal(omap_key(cursor), from))
        omap_next(&cursor);
    inode_t *child = cursor.leaf ? omap_pointer(cursor) : NULL;
    return child && child->parent == parent ? child : NULL;
}

static void unlist(inode_t *inode)
{
    inode->in_table = false;
    LIST_INSERT_HEAD(&inode->tree->unlisted, inode, unlisted);
}

static void leave_table(inode_t *inode)
{
    index_t index;
    if (inode->in_table) {
        omap_remove(&inode->tree->inodes, index_of(&index, slot_of(inode)));
        unlist(inode);
    }
}

/* Puts an inode that is not in the table there, in place of any other with that slot. */
static status_t enter_table(inode_t *inode, slot_t slot)
{
    index_t index;
    TRY(omap_put_pointer(&inode->tree->inodes, index_of(&index, slot), inode));
    LIST_REMOVE(inode, unlisted);
    inode->in_table = true;
    return ST_OK;
}

static void free_part(inode_t *inode)
{
    if (inode->part != inode->first_part)
        free(inode->part);
}

/* `part` has room for the slot's. An earlier parent still counts a reference from the inode. */
static void take_name(inode_t *inode, slot_t slot, uint8_t *part)
{
    bytes_copy(part, slot.part);
    free_part(inode);
    inode->part = part;
    inode->part_len = (uint16_t)slot.part.len;
    inode->spelling = slot.spelling;
    inode->parent = slot.parent;
    slot.parent->references++;
}

static status_t allocate(file_tree_t *tree, bool is_dir, size_t part_len, inode_t **inode)
{
    size_t size = offsetof(inode_t, first_part) + part_len;
    *inode = malloc(size > sizeof **inode ? size : sizeof **inode);
    if (!*inode)
        return error_no_memory();
    **inode = (inode_t){.tree = tree,
                        .is_dir = is_dir,
                        .mtime = tree->born,
                        .generation = ++tree->mount->generation};
    unlist(*inode);
    return ST_OK;
}

size_t inode_count_holders(const file_tree_t *tree, uint64_t serial)
{
    size_t count = 0;
    bytes_t found;
    if (tree->serials.count && omap_get(&tree->serials, bytes_of(&serial, sizeof serial), &found))
        memcpy(&count, found.ptr, sizeof count);
    return count;
}

/* Without memory the serial is not held, and a later file may be given it too. */
void inode_hold_serial(inode_t *inode, bool holds)
{
    if (holds == inode->holds_serial)
        return;
    bytes_t serial = bytes_of(&inode->serial, sizeof inode->serial);
    size_t count = inode_count_holders(inode->tree, inode->serial) + (holds ? 1 : -1);
    if (count == 0)
        omap_remove(&inode->tree->serials, serial);
    else if (omap_put(&inode->tree->serials, serial, bytes_of(&count, sizeof count)) != ST_OK)
        holds = false;
    inode->holds_serial = holds;
}

static void destroy(inode_t *inode)
{
    inode_hold_serial(inode, false);
    if (!inode->in_table)
        LIST_REMOVE(inode, unlisted);
    if (inode->is_dir)
        free(inode->offsets);
    else if (inode->spelling == SPELT_CONTROL)
        free(inode->report);
    free(inode->snapshot);
    free_part(inode);
    free(inode);
}
DEFINE_AUTO(inode_t, destroy)

status_t inode_make(slot_t slot, inode_t *old, bool is_dir, inode_t **inode)
{
    AUTO(destroy) inode_t *made = NULL;
    TRY(allocate(slot.parent->tree, is_dir, slot.part.len, &made));
    TRY(enter_table(made, slot));
    take_name(made, slot, made->first_part);
    if (old) {
        unlist(old);
        old->removed = old->is_dir;
    }
    made->references = 1;
    *inode = TAKE(made);
    return ST_OK;
}

status_t inode_make_unlisted(slot_t slot, inode_t **inode)
{
    TRY(allocate(slot.parent->tree, false, slot.part.len, inode));
    take_name(*inode, slot, (*inode)->first_part);
    (*inode)->references = 1;
    return ST_OK;
}

void inode_enlist(inode_t *inode)
{
    inode_t *old = inode_find(slot_of(inode));
    if ((old && (old->is_dir || !old->outdated)) || enter_table(inode, slot_of(inode)) != ST_OK)
        return;
    if (old)
        unlist(old);
    inode->outdated = false;
}

void inode_release(inode_t *inode, uint64_t count)
{
    inode->references -= count;
    while (inode->references == 0 && inode->parent) {
        inode_t *parent = inode->parent;
        leave_table(inode);
        destroy(inode);
        inode = parent;
        inode->references--;
    }
}

void inode_remove(inode_t *inode)
{
    leave_table(inode);
    inode->removed = true;
    inode->outdated = true;
}

void inode_move(inode_t *inode, slot_t slot)
{
    inode_t *old_parent = inode->parent;
    inode_t *replaced = inode_find(slot);
    if (replaced && replaced != inode)
        inode_remove(replaced);
    leave_table(inode);
    AUTO_FREE uint8_t *part = malloc(slot.part.len + 1);
    if (!part || enter_table(inode, slot) != ST_OK) {
        inode_remove(inode);
        return;
    }
    take_name(inode, slot, TAKE(part));
    inode_release(old_parent, 1);
}

status_t inode_make_root(file_tree_t *tree)
{
    return allocate(tree, true, 0, &tree->root);
}

void inode_free_all(file_tree_t *tree)
{
    while (!LIST_EMPTY(&tree->descriptors))
        descriptor_close(LIST_FIRST(&tree->descriptors));
    pending_clear(tree);
    for (omap_cursor_t cursor = omap_from(&tree->inodes, BYTES("")); cursor.leaf;
         omap_next(&cursor))
        destroy(omap_pointer(cursor));
    omap_clear(&tree->inodes);
    for (inode_t *inode = LIST_FIRST(&tree->unlisted), *next; inode; inode = next) {
        next = LIST_NEXT(inode, unlisted);
        destroy(inode);
    }
    omap_clear(&tree->serials);
    buf_free(&tree->retries);
    buf_free(&tree->range_locks);
}
