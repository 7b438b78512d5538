/* Times, sizes, access, the disk, and extended attributes. Modes and owners cannot be set. */
#include "calls/attributes.h"

#include "calls/entry.h"
#include "calls/file.h"
#include "inodes/invalidate.h"
#include "inodes/open_file.h"
#include "mount/modes.h"
#include "tree/seen_times.h"

typedef struct {
    bytes_t key;
    int64_t mtime;
} restamp_t;

static status_t restamp(const scope_t *scope, void *context)
{
    const restamp_t *wanted = context;
    value_t value;
    bool found;
    TRY(scope_get(scope, wanted->key, &value, &found));
    value.stamp = stamp_make(wanted->mtime, stamp_newline(value.stamp));
    return found ? node_set(scope, wanted->key, value) : ST_OK;
}

static status_t set_mtime(request_t *request, int64_t mtime)
{
    inode_t *inode = request->inode;
    if (inode->is_dir) {
        inode->mtime = mtime;
        return ST_OK;
    }
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    /* The commit of a file that has just been closed may be under way. */
    TRY(request_take_turn(request));
    TRY(entry_state(request, &key, &state));
    version_t *own = open_file_version(inode);
    if (!own && state.type != NODE_FILE)
        return entry_find_gone(request, buf_bytes(&key));
    if (own)
        TRY(buf_set(&key, version_key(own)));

    version_t *unstored =
        own && (own->state != VERSION_CLEAN || key.len == 0) ? own : state.version;
    if (unstored) {
        version_set_mtime(unstored, mtime);
        open_file_update_all(unstored->node);
    } else if (request->mount->lacks_stamps) {
        bool newline = seen_times_had_newline(request->tree, buf_bytes(&key));
        seen_times_set(request->tree, buf_bytes(&key), state_hash(&state),
                       stamp_make(mtime, newline));
    } else {
        TRY(request_update(request, true, restamp, &(restamp_t){buf_bytes(&key), mtime}));
    }
    if (!inode->opened)
        inode->mtime = mtime;
    if (key.len)
        invalidate_node(request->tree, buf_bytes(&key), CHANGE_SET, NULL);
    return ST_OK;
}

/* The nearest time that a value can carry. */
static int64_t storable_time(struct timespec time)
{
    const int64_t limit = INT64_MAX / SECOND - 1;
    int64_t seconds = time.tv_sec > limit ? limit : time.tv_sec < -limit ? -limit : time.tv_sec;
    return stamp_mtime(stamp_make(seconds * SECOND + time.tv_nsec, false));
}

status_t attributes_set_size(request_t *request, handle_t *handle, off_t size)
{
    if (request->inode->spelling == SPELT_CONTROL)
        return ST_OK;
    request_refresh(request);
    return REQUEST_RUN(request, file_resize(request, handle, size));
}

static status_t check_own_rights(request_t *request, int wanted)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(request->inode, &key));
    /* Whoever may read the control file may write to it, since `get` is written. */
    if (request->inode->spelling == SPELT_CONTROL && wanted)
        wanted = R_OK;
    return request_check_rights(request, buf_bytes(&key), wanted);
}

status_t attributes_set_owner(request_t *request)
{
    return check_own_rights(request, W_OK) == ST_OK ? ST_OK : request_errno(request, EPERM);
}

status_t attributes_set_mtime(request_t *request, const struct timespec *time)
{
    if (request->inode->spelling == SPELT_CONTROL)
        return ST_OK;
    TRY(check_own_rights(request, W_OK));
    return set_mtime(request, time ? storable_time(*time) : clock_read(CLOCK_REALTIME));
}

status_t attributes_access(request_t *request, int wanted)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    region_t *region;
    if ((wanted & X_OK) && !request->inode->is_dir)
        return request_errno(request, EACCES);
    TRY(check_own_rights(request, (wanted & (R_OK | X_OK) ? R_OK : 0) | (wanted & W_OK)));
    TRY(inode_key(request->inode, &key));
    if (!(wanted & W_OK) || key.len == 0)
        return ST_OK;
    TRY(db_region_of(request->mount->db, buf_bytes(&key), &region));
    return region_check_writable(region) == ST_OK ? ST_OK : request_errno(request, EROFS);
}

status_t attributes_disk(request_t *request, struct statvfs *disk)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    region_t *region;
    TRY(inode_key(request->inode, &key));
    TRY(db_region(request->mount->db, modes_region_of(request->mount->modes, buf_bytes(&key)),
                  &region));
    request_leave(request);
    *disk = (struct statvfs){0};
    if (region->path && statvfs(region->path, disk) < 0)
        return error_system(errno, "cannot ask about the disk of %s", region->name);
    disk->f_namemax = request->mount->name_max;
    return ST_OK;
}

static status_t add_data(request_t *request, bytes_t key, buf_t *text)
{
    bool has_value;
    bool has_children;
    TRY(shown_has_value(request->tree, key, &has_value));
    TRY(stored_has_children(request->tree, key, &has_children));
    buf_printf(text, "%d", has_value * DATA_VALUE + has_children * DATA_CHILDREN);
    return ST_OK;
}

static status_t add_reference(request_t *request, bytes_t key, buf_t *text)
{
    (void)request;
    buf_add_byte(text, '^');
    zwr_add_reference(text, key, command_charset());
    return ST_OK;
}

static status_t add_region(request_t *request, bytes_t key, buf_t *text)
{
    buf_add_string(text, gld_region_name(db_gld(request->mount->db),
                                         modes_region_of(request->mount->modes, key)));
    return ST_OK;
}

static const struct {
    const char *name;
    status_t (*add)(request_t *request, bytes_t key, buf_t *text);
} extended[] = {
    {"user.ydb.data", add_data},
    {"user.ydb.ref", add_reference},
    {"user.ydb.region", add_region},
};

status_t attributes_list(request_t *request, buf_t *text)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(request->inode, &key));
    for (size_t i = 0; key.len && i < COUNT_OF(extended); i++)
        buf_add(text, bytes_of(extended[i].name, strlen(extended[i].name) + 1));
    return buf_status(text);
}

status_t attributes_get(request_t *request, const char *name, buf_t *text)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(request->inode, &key));
    for (size_t i = 0; key.len && i < COUNT_OF(extended); i++) {
        if (strcmp(name, extended[i].name) == 0) {
            TRY(check_own_rights(request, R_OK));
            TRY(extended[i].add(request, buf_bytes(&key), text));
            return buf_status(text);
        }
    }
    /* Told that labels and ACLs are not supported, `ls -l` stops asking for them. */
    return request_errno(request, strncmp(name, "user.", strlen("user.")) == 0 ? ENODATA : ENOTSUP);
}
