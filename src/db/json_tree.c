#include "db/json_tree.h"

#include "text/json.h"

void json_tree_free(json_tree_t *tree)
{
    buf_free(&tree->key);
    buf_free(&tree->value);
}

/* Whether `child` is the child of its parent whose subscript is the number `index`. */
static bool is_element(bytes_t child, size_t parent_len, uint64_t index)
{
    char digits[sizeof "18446744073709551615"];
    size_t start = sizeof digits;
    do
        digits[--start] = (char)('0' + index % 10);
    while (index /= 10);
    STACK_BUF(part, 2 * sizeof digits + 16);
    key_add(&part, bytes_of(digits + start, sizeof digits - start));
    return bytes_equal(bytes_after(child, parent_len), buf_bytes(&part));
}

/* A node with no value is an array if its children are 0, 1, 2 and so on, with no gap. */
static status_t look_for_array(const json_tree_t *tree, bytes_t parent, bytes_t first_child,
                               bool *is_array)
{
    *is_array = parent.len && is_element(first_child, parent.len, 0) &&
                (!tree->selection || selection_covers(tree->selection, parent));
    if (!*is_array)
        return ST_OK;
    STACK_BUF(child, KEY_BUF_SIZE);
    STACK_BUF(next, KEY_BUF_SIZE);
    TRY(buf_set(&child, first_child));
    for (uint64_t index = 1; *is_array; index++) {
        TRY(node_child(tree->scope, parent, buf_bytes(&child), FORWARD, &next));
        if (next.len == 0)
            break;
        *is_array = is_element(buf_bytes(&next), parent.len, index);
        TRY(buf_set(&child, buf_bytes(&next)));
    }
    return ST_OK;
}

static void open_level(json_tree_t *tree, size_t key_len, bool is_array)
{
    tree->open[tree->depth++] = (json_level_t){key_len, is_array, 0};
    buf_add_byte(tree->out, is_array ? '[' : '{');
}

static void close_level(json_tree_t *tree)
{
    const json_level_t *level = &tree->open[--tree->depth];
    if (!tree->spaced && level->key_len == 0 && level->count)
        buf_add_byte(tree->out, '\n');
    buf_add_byte(tree->out, level->is_array ? ']' : '}');
}

/* Writes what goes before the next member of the innermost level, which is `key`. */
static status_t begin_member(json_tree_t *tree, bytes_t key)
{
    json_level_t *level = &tree->open[tree->depth - 1];
    uint64_t index = level->count++;
    if (index)
        buf_add_string(tree->out, tree->spaced ? ", " : ",");
    /* Each global, and each of its children, starts a line. */
    if (!tree->spaced && tree->depth <= 2)
        buf_add_string(tree->out, tree->depth == 1 ? "\n" : "\n ");
    if (level->is_array) {
        if (!is_element(key, level->key_len, index))
            return error_set(ST_INVALID, "%s changed while it was being written as an array",
                             zwr_label(&(zwr_label_t){""}, key_parent(key), !tree->scope->locals));
        return ST_OK;
    }
    STACK_BUF(name, KEY_BUF_SIZE);
    if (level->key_len == 0) {
        buf_add_byte(&name, '^');
        buf_add(&name, key_name(key));
    } else if (key.len > level->key_len) {
        key_read_subscript(key, level->key_len, &name);
    }
    json_add_string(tree->out, buf_bytes(&name));
    buf_add_string(tree->out, tree->spaced ? ": " : ":");
    return buf_status(&name);
}

/* The value of a node that has children, or that is the root, goes in an object under "". */
static status_t write_last_value(json_tree_t *tree, bool has_children)
{
    bytes_t key = buf_bytes(&tree->key);
    if (has_children || tree->depth == 0) {
        open_level(tree, key.len, false);
        TRY(begin_member(tree, key));
    }
    json_add_value(tree->out, buf_bytes(&tree->value));
    return ST_OK;
}

/* Opens the levels between the innermost and the node at `key`, and begins that member. */
static status_t descend(json_tree_t *tree, bytes_t key)
{
    bytes_t node = bytes_head(key, tree->root_len);
    if (tree->depth) {
        node = key_child_toward(bytes_head(key, tree->open[tree->depth - 1].key_len), key);
        TRY(begin_member(tree, node));
    }
    while (node.len < key.len) {
        bytes_t child = key_child_toward(node, key);
        bool is_array;
        TRY(look_for_array(tree, node, child, &is_array));
        open_level(tree, node.len, is_array);
        TRY(begin_member(tree, child));
        node = child;
    }
    return ST_OK;
}

status_t json_tree_add(void *context, bytes_t key, value_t value)
{
    json_tree_t *tree = context;
    TRY(json_check_node(key, tree->root_len, value.bytes, !tree->scope->locals));
    bytes_t last = buf_bytes(&tree->key);
    if (last.len)
        TRY(write_last_value(tree, bytes_starts_with(key, last)));
    while (tree->depth &&
           !bytes_starts_with(key, bytes_head(last, tree->open[tree->depth - 1].key_len)))
        close_level(tree);
    /* These are copied before descend() reads, which ends the life of what is borrowed. */
    TRY(buf_set(&tree->key, key));
    TRY(buf_set(&tree->value, value.bytes));
    TRY(descend(tree, buf_bytes(&tree->key)));
    return buf_status(tree->out);
}

status_t json_tree_finish(json_tree_t *tree)
{
    if (tree->key.len)
        TRY(write_last_value(tree, false));
    else
        open_level(tree, tree->root_len, false);
    while (tree->depth)
        close_level(tree);
    return buf_status(tree->out);
}
