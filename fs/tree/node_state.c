/* Turns a stored value into a file's state, and compares states with contents. */
#include "tree/node_state.h"

#include "base/hash.h"
#include "tree/newline.h"
#include "tree/seen_times.h"

node_state_t state_of_value(const file_tree_t *tree, value_t value, bool exists)
{
    if (!exists)
        return (node_state_t){.type = NODE_ABSENT};
    newline_t mode = tree->mount->options->newline;
    bool newline = newline_shown(mode, value);
    return (node_state_t){.type = NODE_FILE,
                          .bytes = value.bytes,
                          .newline = newline,
                          .own_newline = !newline && newline_would_strip(mode, value.bytes),
                          .mtime = stamp_mtime(value.stamp),
                          .ctime = value.ctime};
}

status_t state_of_stored(file_tree_t *tree, bytes_t key, node_state_t *state)
{
    value_t value;
    bool exists;
    TRY(stored_get(tree, key, &value, &exists));
    *state = state_of_value(tree, value, exists);
    if (exists && tree->mount->lacks_stamps)
        seen_times_get(tree, key, state);
    return ST_OK;
}

status_t state_copy(const node_state_t *state, buf_t *contents)
{
    TRY(buf_set(contents, state->bytes));
    if (state->newline)
        buf_add_byte(contents, '\n');
    return buf_status(contents);
}

bool state_extends(const node_state_t *state, bytes_t contents)
{
    if (state->type != NODE_FILE)
        return false;
    if (state->newline && contents.len == state_size(state) &&
        contents.ptr[contents.len - 1] == '\n')
        contents.len--;
    return bytes_starts_with(state->bytes, contents);
}

bool state_equals(const node_state_t *state, bytes_t contents)
{
    return contents.len == state_size(state) && state_extends(state, contents);
}

uint64_t state_hash(const node_state_t *state)
{
    return hash_bytes(state->bytes, state->newline) | 1;
}
