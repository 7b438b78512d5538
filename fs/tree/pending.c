/* The map of pending nodes. */
#include "tree/pending.h"

#include "text/key.h"

static pending_node_t *pending_at(omap_cursor_t cursor)
{
    return cursor.leaf ? omap_pointer(cursor) : NULL;
}

static void pending_free(pending_node_t *node)
{
    buf_free(&node->key);
    free(node);
}
DEFINE_AUTO(pending_node_t, pending_free)

pending_node_t *pending_find(const file_tree_t *tree, bytes_t key)
{
    return tree->pending.count ? omap_get_pointer(&tree->pending, key) : NULL;
}

static status_t pending_add(file_tree_t *tree, bytes_t key, pending_node_t **node)
{
    *node = pending_find(tree, key);
    if (*node)
        return ST_OK;
    AUTO(pending_free) pending_node_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    TRY(buf_set(&made->key, key));
    TRY(omap_put_pointer(&tree->pending, key, made));
    *node = TAKE(made);
    return ST_OK;
}

static void pending_tidy(file_tree_t *tree, pending_node_t *node)
{
    if (node->kept_dir || node->open)
        return;
    omap_remove(&tree->pending, buf_bytes(&node->key));
    pending_free(node);
}

status_t pending_open(file_tree_t *tree, bytes_t key, open_node_t **open)
{
    pending_node_t *node;
    TRY(pending_add(tree, key, &node));
    if (!node->open)
        node->open = calloc(1, sizeof *node->open);
    if (!node->open) {
        pending_tidy(tree, node);
        return error_no_memory();
    }
    node->open->pending = node;
    *open = node->open;
    return ST_OK;
}

void pending_close(file_tree_t *tree, open_node_t *open)
{
    if (open->pending) {
        open->pending->open = NULL;
        pending_tidy(tree, open->pending);
    }
    free(open);
}

void pending_clear(file_tree_t *tree)
{
    for (omap_cursor_t cursor = omap_from(&tree->pending, BYTES("")); cursor.leaf;
         omap_next(&cursor))
        pending_free(pending_at(cursor));
    omap_clear(&tree->pending);
}

pending_node_t *pending_next(const file_tree_t *tree, bytes_t key, const pending_node_t *after)
{
    if (tree->pending.count == 0)
        return NULL;
    omap_cursor_t cursor = omap_from(&tree->pending, after ? buf_bytes(&after->key) : key);
    if (after)
        omap_next(&cursor);
    return cursor.leaf && bytes_starts_with(omap_key(cursor), key) ? pending_at(cursor) : NULL;
}

pending_node_t *pending_beyond(const file_tree_t *tree, bytes_t child)
{
    uint8_t bound[KEY_BUF_SIZE];
    if (tree->pending.count == 0 || child.len == 0 || child.len > sizeof bound)
        return NULL;
    bytes_copy(bound, child);
    bound[child.len - 1] = 1;
    return pending_at(omap_from(&tree->pending, bytes_of(bound, child.len)));
}

status_t pending_keep_dir(file_tree_t *tree, bytes_t key)
{
    pending_node_t *node;
    TRY(pending_add(tree, key, &node));
    node->kept_dir = true;
    return ST_OK;
}

void pending_drop_dir(file_tree_t *tree, bytes_t key)
{
    pending_node_t *node = pending_find(tree, key);
    if (node) {
        node->kept_dir = false;
        pending_tidy(tree, node);
    }
}

void pending_drop_dirs_above(file_tree_t *tree, bytes_t key)
{
    while ((key = key_parent(key)).len)
        pending_drop_dir(tree, key);
}

status_t pending_drop_stored_dirs(file_tree_t *tree, bytes_t key)
{
    /* In a view, asking would make the transaction depend on other files of the directory. */
    for (; key.len && tree->pending.count && !file_tree_is_view(tree); key = key_parent(key)) {
        const pending_node_t *node = pending_find(tree, key);
        bool stored = false;
        if (node && node->kept_dir)
            TRY(stored_has_children(tree, key, &stored));
        if (stored)
            pending_drop_dir(tree, key);
    }
    return ST_OK;
}

static void orphan_files(pending_node_t *node)
{
    if (node->open)
        TAKE(node->open)->pending = NULL;
}

void pending_orphan_files(file_tree_t *tree, bytes_t key)
{
    pending_node_t *node = pending_find(tree, key);
    if (node) {
        orphan_files(node);
        pending_tidy(tree, node);
    }
}

static status_t moved_key(buf_t *moved, const pending_node_t *node, bytes_t from, bytes_t to)
{
    TRY(buf_set(moved, to));
    buf_add(moved, bytes_after(buf_bytes(&node->key), from.len));
    return buf_status(moved);
}

status_t pending_check_move(file_tree_t *tree, bytes_t from, bytes_t to)
{
    STACK_BUF(moved, KEY_BUF_SIZE);
    for (pending_node_t *node = NULL; (node = pending_next(tree, from, node));) {
        TRY(moved_key(&moved, node, from, to));
        TRY(db_check_set(tree->mount->db, buf_bytes(&moved), 0));
    }
    return ST_OK;
}

/* A file that was open at the new key has been replaced. */
static status_t move_node(file_tree_t *tree, pending_node_t *node, bytes_t key, bool with_dir)
{
    pending_node_t *target;
    TRY(pending_add(tree, key, &target));
    orphan_files(target);
    target->open = TAKE(node->open);
    if (target->open)
        target->open->pending = target;
    if (with_dir) {
        target->kept_dir = node->kept_dir;
        node->kept_dir = false;
    }
    pending_tidy(tree, target);
    pending_tidy(tree, node);
    return ST_OK;
}

status_t pending_move(file_tree_t *tree, bytes_t from, bytes_t to, bool with_descendants)
{
    if (!with_descendants) {
        pending_node_t *node = pending_find(tree, from);
        return node ? move_node(tree, node, to, false) : ST_OK;
    }
    STACK_BUF(moved, KEY_BUF_SIZE);
    for (pending_node_t *node; (node = pending_next(tree, from, NULL));) {
        TRY(moved_key(&moved, node, from, to));
        TRY(move_node(tree, node, buf_bytes(&moved), true));
    }
    return ST_OK;
}
