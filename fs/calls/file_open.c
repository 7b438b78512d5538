/* Opens and creates files: finds each descriptor its version, and an inode that can stand for it.
 */
#include "calls/file.h"

#include "inodes/invalidate.h"
#include "inodes/retry.h"
#include "inodes/serial.h"

/* One open(), with what the node shows. */
typedef struct {
    request_t *request;
    opening_t *opening;
    bytes_t key;
    node_state_t state;
    version_t *shared; /* or NULL, for a version of its own */
} attempt_t;

static bool joins_appends(const attempt_t *attempt)
{
    version_state_t state = attempt->state.version->state;
    return flags_append(attempt->opening->flags) &&
           (state == VERSION_APPENDED || state == VERSION_CREATED);
}

/* Whether the open() would start from a value that someone else has only just begun to write. */
static bool finds_unfinished(const attempt_t *attempt)
{
    int flags = attempt->opening->flags;
    return !(flags & O_TRUNC) &&
           version_is_unfinished(attempt->state.version, attempt->request->caller.pid) &&
           (flags_read(flags) || !joins_appends(attempt));
}

/* Appenders do not wait for each other. */
static bool would_wait(const attempt_t *attempt)
{
    return finds_unfinished(attempt) && !joins_appends(attempt);
}

/* In place of such a value, it takes the last whole one. */
static status_t choose_version(attempt_t *attempt)
{
    request_t *request = attempt->request;
    if (finds_unfinished(attempt))
        TRY(state_of_stored(request->tree, attempt->key, &attempt->state));
    attempt->shared = version_to_share(request->tree, attempt->key, &attempt->state,
                                       attempt->opening->flags, request->caller.pid);
    return ST_OK;
}

/* Whether the kernel's size and pages for this inode are those of the chosen version. */
static bool suits(const attempt_t *attempt, const inode_t *inode)
{
    if (inode->opened)
        return open_file_version(inode) == attempt->shared && !inode->opened->mixed;
    const node_state_t *state = &attempt->state;
    return inode->single_use || (!inode->outdated && state->type == NODE_FILE &&
                                 state_size(state) == inode->size && state->mtime == inode->mtime);
}

static status_t check_rights(const attempt_t *attempt)
{
    const mount_t *mount = attempt->request->mount;
    int flags = attempt->opening->flags;
    int wanted = (flags_read(flags) ? R_OK : 0) | (flags_write(flags) ? W_OK : 0);
    TRY(request_check_rights(attempt->request, attempt->key, wanted));
    if (!flags_write(flags))
        return ST_OK;
    if (mount->options->read_only)
        return error_set(ST_READ_ONLY, "the mount is read-only");
    return db_check_set(mount->db, attempt->key, 0);
}

/* `created_in` is the directory in which the kernel has seen the name appear, or NULL. */
static status_t open_inode(attempt_t *attempt, inode_t *inode, inode_t *created_in)
{
    request_t *request = attempt->request;
    int flags = attempt->opening->flags;
    bool changes = (flags & O_TRUNC) || (attempt->state.type == NODE_ABSENT && flags_write(flags));
    TRY(open_file_add(request, inode, attempt->key, &attempt->state, attempt->shared,
                      attempt->opening));
    const handle_t *handle = attempt->opening->descriptor;
    version_t *version = handle->opener.version;
    serial_note_open(inode, attempt->key, changes || inode->single_use);
    /* The kernel empties the inode itself, and then asks for its times. */
    if (flags & O_TRUNC) {
        inode->attributes_told = inode->size_untold = false;
        inode->size = 0;
    }
    request->awaits_notices = open_file_update_all(version->node);
    if (created_in || (changes && (inode->outdated || !inode_is_cached(inode))))
        invalidate_node(request->tree, attempt->key, created_in ? CHANGE_SET : CHANGE_ZKILL,
                        created_in);
    if (inode->single_use && !inode->size_untold)
        invalidate_enlist(inode, attempt->key);
    inode->single_use = false;
    free(TAKE(inode->snapshot));
    return ST_OK;
}

/*
 * For a caller who was sent away and has come back to the same inode. It wants that very file,
 * whatever has become of the name. With the pid 0 it may be another caller, who is let in only
 * where that can do no harm.
 */
static bool insist(attempt_t *attempt, inode_t *inode)
{
    int flags = attempt->opening->flags;
    if (attempt->request->caller.pid == 0)
        return inode->opened && inode->opened->readers == 0 && !flags_read(flags);
    if (!inode->opened)
        return inode->single_use = true;
    if (inode->opened->mixed)
        return false;
    attempt->shared = open_file_version(inode);
    attempt->state = version_state(attempt->shared);
    return true;
}

/*
 * Such an open counts as made at its lookup, if the node has gone since or a reader would be misled
 * by the size. The kernel does not say whether the caller has O_CREAT, and this is right either
 * way.
 */
static void fit_to_snapshot(attempt_t *attempt, const inode_t *inode)
{
    const node_state_t *state = &attempt->state;
    int flags = attempt->opening->flags;
    bool misleads = flags_read(flags) && !(flags & O_TRUNC) &&
                    (state->type != NODE_FILE || state_size(state) != inode->size);
    if (inode->snapshot && (state->type == NODE_ABSENT || misleads)) {
        attempt->state = inode->snapshot->state;
        attempt->shared = NULL;
    }
}

status_t file_open(request_t *request, opening_t *opening)
{
    inode_t *inode = request->inode;
    STACK_BUF(key, KEY_BUF_SIZE);
    attempt_t attempt = {.request = request, .opening = opening};
    TRY(entry_state(request, &key, &attempt.state));
    if ((opening->flags & O_TRUNC) && version_first(request->tree, buf_bytes(&key))) {
        attempt.key = buf_bytes(&key);
        TRY(check_rights(&attempt));
        TRY(version_commit_shown_appends(request, attempt.key, NULL, request->caller.pid));
        TRY(entry_state(request, &key, &attempt.state));
    }
    if (would_wait(&attempt) && !(inode->snapshot && request->caller.pid != 0)) {
        TRY(version_await(request, attempt.state.version));
        TRY(entry_state(request, &key, &attempt.state));
    }
    attempt.key = buf_bytes(&key);
    TRY(choose_version(&attempt));
    TRY(check_rights(&attempt));

    bool again = retry_arrive(request);
    /* A read within the size that the kernel has would find zeros past the real end. */
    if (inode->size_untold && !inode->opened && !inode->outdated && flags_read(opening->flags))
        invalidate_inode(inode);
    fit_to_snapshot(&attempt, inode);
    if (!suits(&attempt, inode) && !(again && insist(&attempt, inode)))
        return retry_ask(request, attempt.key);
    if (attempt.state.type == NODE_DIR)
        return request_errno(request, flags_write(opening->flags) ? EISDIR : ESTALE);
    /* Without O_CREAT, it would be wrong to find an empty file here, or to edit one. */
    bool may_create = (opening->flags & O_TRUNC) || flags_append(opening->flags);
    if (attempt.state.type == NODE_ABSENT && (!may_create || inode_is_removed(inode)))
        return request_errno(request, ENOENT);
    return open_inode(&attempt, inode, NULL);
}

/* O_EXCL stores the node at once, since only the database can tell who was first. */
static status_t reserve(attempt_t *attempt, const resolved_name_t *target)
{
    request_t *request = attempt->request;
    status_t status =
        attempt->state.type == NODE_ABSENT
            ? version_reserve(request, target->key, target->slot.spelling != SPELT_VALUE)
            : ST_FILE_EXISTS;
    TRY(status == ST_FILE_EXISTS ? request_errno(request, EEXIST) : status);
    pending_drop_dirs_above(request->tree, target->key);
    int64_t now = clock_read(CLOCK_REALTIME);
    attempt->state = (node_state_t){.type = NODE_FILE, .mtime = now, .ctime = now};
    if (flags_write(attempt->opening->flags))
        attempt->opening->flags |= O_TRUNC;
    return ST_OK;
}

/* Finds or makes an inode for a creation, which cannot be sent to another. */
static status_t inode_to_create(attempt_t *attempt, const resolved_name_t *target, inode_t **inode)
{
    node_state_t state = attempt->state;
    bool is_absent = state.type == NODE_ABSENT;
    state.type = NODE_FILE;
    /* flock(1) creates what it locks, for reading. That is no reason to store or show a node. */
    if (!is_absent || flags_write(attempt->opening->flags)) {
        TRY(entry_find_inode(target->slot, target->key, &state, inode));
        if ((is_absent && !(*inode)->opened) || suits(attempt, *inode))
            return ST_OK;
        inode_release(*inode, 1);
    }
    return retry_make_inode(target->slot, &state, false, inode);
}

status_t file_open_new(request_t *request, const char *name, opening_t *opening, dir_entry_t *entry)
{
    bool exclusive = opening->flags & O_EXCL;
    if (exclusive)
        TRY(request_take_turn(request));
    resolved_name_t target;
    TRY(resolve_name_to_change(request, request->inode, name, &target));
    TRY(resolve_check_new(request, &target, false));
    attempt_t attempt = {.request = request, .opening = opening, .key = target.key};
    TRY(shown_state(request->tree, target.key, target.slot.spelling, &attempt.state));
    TRY(check_rights(&attempt));
    if (exclusive)
        TRY(reserve(&attempt, &target));
    if (attempt.state.type == NODE_DIR)
        return request_errno(request, EISDIR);
    if (!exclusive)
        TRY(choose_version(&attempt));
    retry_arrive(request);

    inode_t *inode;
    bool shows = exclusive || flags_write(opening->flags);
    TRY(inode_to_create(&attempt, &target, &inode));
    status_t status = open_inode(&attempt, inode, shows ? request->inode : NULL);
    if (status != ST_OK) {
        inode_release(inode, 1);
        return status;
    }
    open_file_version(inode)->reserved = exclusive;
    entry_note_creator(request, inode);
    if (shows)
        request->inode->mtime = inode->mtime;
    entry_describe(inode, target.key, entry);
    return ST_OK;
}
