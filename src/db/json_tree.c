#include "db/json_tree.h"

#include "text/json.h"

enum { QUEUE_SIZE = 128 << 10 };

void json_tree_free(json_tree_t *tree)
{
    buf_free(&tree->key);
    buf_free(&tree->value);
    buf_free(&tree->queue);
}

/* Takes a node off the queue, where it is the two lengths, the key and the value. */
static bytes_t take_queued(bytes_t *queue, bytes_t *value)
{
    size_t lengths[2];
    memcpy(lengths, queue->ptr, sizeof lengths);
    bytes_t key = bytes_of(queue->ptr + sizeof lengths, lengths[0]);
    *value = bytes_of(key.ptr + key.len, lengths[1]);
    *queue = bytes_after(*queue, sizeof lengths + key.len + value->len);
    return key;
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

/* Whether the children of `parent` after `last`, which is element `index`, go on without a gap. */
static status_t read_remaining_elements(const scope_t *scope, bytes_t parent, bytes_t last,
                                        uint64_t index, bool *is_array)
{
    STACK_BUF(child, KEY_BUF_SIZE);
    STACK_BUF(next, KEY_BUF_SIZE);
    TRY(buf_set(&child, last));
    while (*is_array) {
        TRY(node_child(scope, parent, buf_bytes(&child), FORWARD, &next));
        if (next.len == 0)
            break;
        *is_array = is_element(buf_bytes(&next), parent.len, ++index);
        TRY(buf_set(&child, buf_bytes(&next)));
    }
    return ST_OK;
}

/* A node with no value is an array if its children are 0, 1, 2 and so on, with no gap. */
static status_t look_for_array(const json_tree_t *tree, bytes_t parent, bytes_t child,
                               bool *is_array)
{
    *is_array = parent.len && is_element(child, parent.len, 0) &&
                (!tree->selection || selection_covers(tree->selection, parent));
    uint64_t index = 0;
    for (bytes_t rest = tree->ahead, value; *is_array && rest.len;) {
        bytes_t key = take_queued(&rest, &value);
        if (!bytes_starts_with(key, parent))
            return ST_OK;
        if (!bytes_starts_with(key, child)) {
            child = key_child_toward(parent, key);
            *is_array = is_element(child, parent.len, ++index);
        }
    }
    if (!*is_array || tree->is_complete)
        return ST_OK;
    return read_remaining_elements(tree->scope, parent, child, index, is_array);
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

static status_t write_node(json_tree_t *tree, bytes_t key, bytes_t value)
{
    bytes_t last = buf_bytes(&tree->key);
    if (last.len)
        TRY(write_last_value(tree, bytes_starts_with(key, last)));
    while (tree->depth &&
           !bytes_starts_with(key, bytes_head(last, tree->open[tree->depth - 1].key_len)))
        close_level(tree);
    TRY(buf_set(&tree->key, key));
    TRY(buf_set(&tree->value, value));
    return descend(tree, key);
}

static status_t write_queue(json_tree_t *tree)
{
    TRY(buf_status(&tree->queue));
    for (tree->ahead = buf_bytes(&tree->queue); tree->ahead.len;) {
        bytes_t value;
        bytes_t key = take_queued(&tree->ahead, &value);
        TRY(write_node(tree, key, value));
    }
    buf_clear(&tree->queue);
    return buf_status(tree->out);
}

status_t json_tree_add(void *context, bytes_t key, value_t value)
{
    json_tree_t *tree = context;
    TRY(json_check_node(key, tree->root_len, value.bytes, !tree->scope->locals));
    const size_t lengths[] = {key.len, value.bytes.len};
    buf_add(&tree->queue, bytes_of(lengths, sizeof lengths));
    buf_add(&tree->queue, key);
    buf_add(&tree->queue, value.bytes);
    tree->node_count++;
    return tree->queue.len < QUEUE_SIZE ? buf_status(&tree->queue) : write_queue(tree);
}

status_t json_tree_finish(json_tree_t *tree)
{
    tree->is_complete = true;
    TRY(write_queue(tree));
    if (tree->node_count)
        TRY(write_last_value(tree, false));
    else
        open_level(tree, tree->root_len, false);
    while (tree->depth)
        close_level(tree);
    return buf_status(tree->out);
}
