/* Merges the pending nodes over the database. Each question reads no more than its answer needs. */
#include "tree/shown.h"

#include "text/key.h"

static status_t shown_value(file_tree_t *tree, bytes_t key, node_state_t *state)
{
    version_t *version;
    TRY(version_shown(pending_find(tree, key), &version));
    if (!version)
        return state_of_stored(tree, key, state);
    *state = version_shown_state(version);
    return ST_OK;
}

status_t shown_has_value(file_tree_t *tree, bytes_t key, bool *has)
{
    version_t *version;
    TRY(version_shown(pending_find(tree, key), &version));
    *has = true;
    return version ? ST_OK : stored_has_value(tree, key, has);
}

static status_t is_visible(const pending_node_t *node, bool *visible)
{
    version_t *version = NULL;
    if (!node->kept_dir)
        TRY(version_shown(node, &version));
    *visible = node->kept_dir || version;
    return ST_OK;
}

/* Moves `*node` on to the first that shows something beneath `key`, or to NULL. */
static status_t find_visible(const file_tree_t *tree, bytes_t key, const pending_node_t **node)
{
    for (; *node; *node = pending_next(tree, key, *node)) {
        bool visible = false;
        if ((*node)->key.len > key.len)
            TRY(is_visible(*node, &visible));
        if (visible)
            break;
    }
    return ST_OK;
}

status_t shown_has_children(file_tree_t *tree, bytes_t key, bool *has)
{
    const pending_node_t *node = pending_next(tree, key, NULL);
    TRY(find_visible(tree, key, &node));
    *has = true;
    return node ? ST_OK : stored_has_children(tree, key, has);
}

static status_t is_kept_or_has_children(file_tree_t *tree, bytes_t key, bool *is_dir)
{
    const pending_node_t *node = pending_find(tree, key);
    *is_dir = true;
    return node && node->kept_dir ? ST_OK : shown_has_children(tree, key, is_dir);
}

status_t shown_is_dir(file_tree_t *tree, bytes_t key, bool *is_dir)
{
    *is_dir = true;
    return key_parent(key).len == 0 ? ST_OK : is_kept_or_has_children(tree, key, is_dir);
}

status_t shown_state(file_tree_t *tree, bytes_t key, spelling_t spelling, node_state_t *state)
{
    *state = (node_state_t){.type = NODE_DIR};
    if (key.len == 0)
        return ST_OK;
    TRY(file_tree_check(tree));
    if (spelling != SPELT_PLAIN)
        return spelling == SPELT_VALUE ? shown_value(tree, key, state) : ST_OK;

    bool is_dir;
    TRY(is_kept_or_has_children(tree, key, &is_dir));
    if (is_dir)
        return ST_OK;
    if (key_parent(key).len > 0)
        return shown_value(tree, key, state);
    TRY(shown_has_value(tree, key, &is_dir));
    state->type = is_dir ? NODE_DIR : NODE_ABSENT;
    return ST_OK;
}

status_t shown_state_for_listing(file_tree_t *tree, bytes_t key, spelling_t spelling,
                                 buf_t *scratch, node_state_t *state)
{
    TRY(shown_value(tree, key, state));
    TRY(buf_set(scratch, state->bytes));
    state->bytes = buf_bytes(scratch);
    bool is_dir = false;
    if (spelling == SPELT_PLAIN)
        TRY(shown_is_dir(tree, key, &is_dir));
    if (is_dir)
        *state = (node_state_t){.type = NODE_DIR};
    return ST_OK;
}

/*
 * The pending nodes are in standard null collation. Where the region is not, the child with the
 * empty subscript has another place, and a key that sorts there stands in for it.
 */
typedef struct {
    bytes_t empty; /* that child's key; nothing under standard collation */
    bytes_t stand_in;
} order_t;

static bytes_t rank(const order_t *order, bytes_t child)
{
    return child.len && bytes_equal(child, order->empty) ? order->stand_in : child;
}

static status_t find_order(file_tree_t *tree, bytes_t parent, buf_t *empty, buf_t *stand_in)
{
    region_t *region;
    if (parent.len == 0)
        return ST_OK;
    TRY(db_region_of(tree->mount->db, parent, &region));
    settings_t settings;
    TRY(region_settings_for(region, parent, &settings));
    if (settings.standard_nulls)
        return ST_OK;
    TRY(buf_set(empty, parent));
    key_add(empty, BYTES(""));
    TRY(buf_status(empty));
    TRY(buf_set(stand_in, buf_bytes(empty)));
    key_collate(stand_in, false);
    bytes_copy(stand_in->ptr, parent);
    return ST_OK;
}

/* Replaces `child` with the one that leads to the first visible node from `node`, if earlier. */
static status_t consider(file_tree_t *tree, bytes_t parent, const order_t *order,
                         const pending_node_t *node, buf_t *child)
{
    if (!node || !bytes_starts_with(buf_bytes(&node->key), parent))
        return ST_OK;
    TRY(find_visible(tree, parent, &node));
    if (!node)
        return ST_OK;
    bytes_t found = key_child_toward(parent, buf_bytes(&node->key));
    if (child->len && bytes_compare(rank(order, found), rank(order, buf_bytes(child))) >= 0)
        return ST_OK;
    return buf_set(child, found);
}

status_t shown_next_child(file_tree_t *tree, bytes_t parent, bytes_t after, buf_t *child)
{
    TRY(stored_next_child(tree, parent, after, child));
    const pending_node_t *first = pending_next(tree, parent, NULL);
    if (!first)
        return ST_OK;

    STACK_BUF(empty, KEY_BUF_SIZE);
    STACK_BUF(stand_in, KEY_BUF_SIZE);
    TRY(find_order(tree, parent, &empty, &stand_in));
    order_t order = {buf_bytes(&empty), buf_bytes(&stand_in)};
    bytes_t passed = after.len ? rank(&order, after) : order.empty;
    TRY(consider(tree, parent, &order, passed.len ? pending_beyond(tree, passed) : first, child));
    if (order.empty.len == 0 || bytes_compare(passed, order.stand_in) >= 0)
        return ST_OK;

    for (const pending_node_t *node = NULL; (node = pending_next(tree, order.empty, node));) {
        bool visible;
        TRY(is_visible(node, &visible));
        if (visible)
            return consider(tree, parent, &order, node, child);
    }
    return ST_OK;
}
