/* rename: moves a value or a subtree in one transaction. It goes by keys, not by paths. */
#include "calls/directory.h"

#include <stdio.h>

#include "inodes/invalidate.h"
#include "inodes/notifier.h"
#include "inodes/serial.h"
#include "tree/seen_times.h"

#define DEADLOCK_PATIENCE (3 * SECOND)

typedef struct {
    resolved_name_t from;
    resolved_name_t to;
    bool value_only;
    bool is_dir;
    bool no_replace;
    newline_t newline;
    bool had_newline; /* one was stripped from the value, and its engine keeps no stamp to say so */
    int refusal;      /* the errno, if the transaction found the target in the way */
} move_t;

/* The errno with which a target of that kind refuses the move, or 0. */
static int obstacle(const move_t *move, bool has_value, bool has_children)
{
    if (move->to.slot.spelling == SPELT_VALUE)
        has_children = false;
    if (move->no_replace && (has_value || has_children))
        return EEXIST;
    if (move->is_dir && !move->value_only)
        return has_value || has_children ? ENOTEMPTY : 0;
    return has_children ? EISDIR : 0;
}

static status_t check_stored_target(const scope_t *scope, move_t *move)
{
    bool has_value = false;
    bool has_children = false;
    if (move->no_replace || move->is_dir)
        TRY(node_has_value(scope, move->to.key, &has_value));
    if (move->to.slot.spelling != SPELT_VALUE)
        TRY(node_has_children(scope, move->to.key, &has_children));
    move->refusal = obstacle(move, has_value, has_children);
    return move->refusal ? ST_INVALID : ST_OK;
}

/*
 * `sed -i` and editors write a file back under another name, and move it over the original. If the
 * contents are the same, a value that ends in a newline of its own must keep it.
 */
static status_t keep_own_newline(const scope_t *scope, const move_t *move, value_t *value,
                                 buf_t *contents)
{
    if (move->had_newline)
        value->stamp = stamp_make(stamp_mtime(value->stamp), true);
    if (move->newline == NEWLINE_RAW || !stamp_newline(value->stamp))
        return ST_OK;
    newline_restore(contents, move->newline, *value);
    TRY(buf_status(contents));
    value->bytes = bytes_head(buf_bytes(contents), value->bytes.len);
    value_t replaced;
    bool found;
    TRY(scope_get(scope, move->to.key, &replaced, &found));
    if (found && !stamp_newline(replaced.stamp) && bytes_equal(replaced.bytes, buf_bytes(contents)))
        *value = (value_t){.bytes = buf_bytes(contents),
                           .stamp = stamp_make(stamp_mtime(value->stamp), false)};
    return ST_OK;
}

static status_t move_stored(const scope_t *scope, void *context)
{
    move_t *move = context;
    TRY(check_stored_target(scope, move));
    if (move->is_dir && !move->value_only) {
        TRY(node_merge(scope, move->to.key, move->from.key, true));
        return node_kill(scope, move->from.key);
    }
    value_t value;
    bool found;
    TRY(scope_get(scope, move->from.key, &value, &found));
    if (!found) {
        move->refusal = ENOENT;
        return ST_INVALID;
    }
    STACK_BUF(contents, 4096);
    TRY(keep_own_newline(scope, move, &value, &contents));
    TRY(node_set(scope, move->to.key, value));
    return node_zkill(scope, move->from.key);
}

static status_t check_source(request_t *request, move_t *move)
{
    bool exists;
    move->is_dir = false;
    if (move->from.slot.spelling != SPELT_VALUE)
        TRY(shown_is_dir(request->tree, move->from.key, &move->is_dir));
    TRY(shown_has_value(request->tree, move->from.key, &exists));
    if (!exists && !move->value_only) {
        node_state_t state;
        TRY(shown_state(request->tree, move->from.key, SPELT_PLAIN, &state));
        exists = state.type != NODE_ABSENT;
    }
    return exists ? ST_OK : request_errno(request, ENOENT);
}

static status_t check_target(request_t *request, const move_t *move)
{
    if (!move->value_only && bytes_starts_with(move->to.key, move->from.key))
        return error_set(ST_OVERLAP, "%s cannot move into its own subtree",
                         GLOBAL_LABEL(move->from.key));
    /* Through its alias, a node with no children can become a variable too. */
    bool as_dir = !move->value_only && (move->is_dir || move->from.slot.spelling == SPELT_ALIAS);
    TRY(resolve_check_new(request, &move->to, as_dir));

    bool has_value = false;
    bool has_children = false;
    if (move->no_replace || move->is_dir)
        TRY(shown_has_value(request->tree, move->to.key, &has_value));
    if (move->to.slot.spelling != SPELT_VALUE)
        TRY(shown_has_children(request->tree, move->to.key, &has_children));
    int refusal = obstacle(move, has_value, has_children);
    if (refusal)
        return request_errno(request, refusal);
    return move->is_dir && !move->value_only
               ? pending_check_move(request->tree, move->from.key, move->to.key)
               : ST_OK;
}

static status_t move_node(request_t *request, move_t *move)
{
    TRY(check_source(request, move));
    TRY(check_target(request, move));
    /* A file that is renamed while open takes its place with what has been written so far. */
    bool subtree = move->is_dir && !move->value_only;
    if (!subtree)
        TRY(version_commit_node(request, move->from.key));
    move->had_newline = seen_times_had_newline(request->tree, move->from.key);
    status_t status = directory_take_away(request, &move->from, true, move_stored, move);
    if (status != ST_OK)
        return move->refusal ? request_errno(request, move->refusal) : status;

    seen_times_move(request->tree, move->from.key, move->to.key);
    pending_orphan_files(request->tree, move->to.key);
    if (subtree)
        pending_drop_dir(request->tree, move->to.key);
    /* Without memory, an open file stays behind under its old name, which loses nothing. */
    pending_move(request->tree, move->from.key, move->to.key, subtree);
    if (subtree)
        pending_drop_stored_dirs(request->tree, move->to.key);
    else
        pending_drop_dirs_above(request->tree, move->to.key);
    return ST_OK;
}

/* After our reply the kernel moves its inode to the new name, whether it belongs there or not. */
static void move_inode(request_t *request, const move_t *move, const char *new_name)
{
    inode_t *inode = inode_find(move->from.slot);
    bool was_cached = inode && inode_is_cached(inode);
    if (inode && !(inode->is_dir && move->value_only)) {
        inode_move(inode, move->to.slot);
        serial_note_move(inode);
        if (was_cached && (inode->outdated || !inode_is_cached(inode)))
            invalidate_entries(inode);
        else if (was_cached)
            invalidate_attributes(inode); /* st_ino, the ctime and the modes go with the key */
        return;
    }

    inode_t *replaced = inode_find(move->to.slot);
    if (replaced)
        inode_remove(replaced);
    if (was_cached)
        invalidate_entries(inode);
    if (inode)
        inode_remove(inode);
    notify_entry(request->mount->notifier, inode_id(move->to.slot.parent),
                 bytes_of_string(new_name), 0);
}

static status_t move_name(request_t *request, const char *name, inode_t *new_parent,
                          const char *new_name, bool no_replace)
{
    move_t move = {.no_replace = no_replace, .newline = request->mount->options->newline};
    TRY(request_take_turn(request));
    TRY(resolve_name_to_change(request, request->inode, name, &move.from));
    TRY(resolve_name_to_change(request, new_parent, new_name, &move.to));
    move.value_only =
        move.from.slot.spelling == SPELT_VALUE || move.to.slot.spelling == SPELT_VALUE;
    request->by_alias |= !inode_is_cached(new_parent);
    if (!bytes_equal(move.from.key, move.to.key))
        TRY(move_node(request, &move));

    move_inode(request, &move, new_name);
    request->tree->renamed_at = clock_monotonic();
    change_kind_t kind = move.is_dir ? CHANGE_KILL : CHANGE_ZKILL;
    invalidate_node(request->tree, move.from.key, kind, request->inode);
    invalidate_node(request->tree, move.to.key, kind, new_parent);
    new_parent->mtime = clock_read(CLOCK_REALTIME);
    return ST_OK;
}

status_t directory_rename(request_t *request, const char *name, inode_t *new_parent,
                          const char *new_name, unsigned flags)
{
    if (flags & ~(unsigned)RENAME_NOREPLACE)
        return request_errno(request, EINVAL);
    /* So mv(1) copies between a view and the rest, as it would between two disks. */
    if (new_parent->tree != request->tree)
        return request_errno(request, EXDEV);
    /*
     * The kernel holds the root's lock for the first of these, and the whole mount's lock on
     * renames for the second. The view that they would wait for may need either in order to end.
     */
    if (!request->inode->parent || new_parent != request->inode)
        request->gives_way = clock_monotonic() + DEADLOCK_PATIENCE;
    status_t status = move_name(request, name, new_parent, new_name, flags);
    if (status == ST_INTERRUPTED && request_has_given_way(request))
        return error_set(ST_IN_USE,
                         "%s was not moved: an exclusive transaction is open in this mount", name);
    return status;
}
