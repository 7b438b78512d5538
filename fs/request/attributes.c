/* Times, sizes, access, the disk, and extended attributes. Modes and owners cannot be set. */
#include "request/attributes.h"

#include "cache/coherence.h"
#include "cache/contents.h"
#include "request/entry.h"
#include "request/file.h"
#include "tree/modes.h"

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

static status_t set_stored_mtime(call_t *call, int64_t mtime)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(call->inode, &key));
    if (inode_is_removed(call->inode))
        return ST_OK;
    TRY(call_update(call, true, restamp, &(restamp_t){buf_bytes(&key), mtime}));
    call->inode->mtime = mtime;
    coherence_changed(call->forest, buf_bytes(&key), CHANGE_SET, NULL);
    return ST_OK;
}

static status_t set_mtime(call_t *call, int64_t mtime)
{
    inode_t *inode = call->inode;
    if (inode->is_dir) {
        inode->mtime = mtime;
        return ST_OK;
    }
    STACK_BUF(key, KEY_BUF_SIZE);
    look_t look;
    /* The commit of a file that has just been closed may be under way. */
    TRY(call_take_turn(call));
    TRY(entry_look(call, &key, &look));
    draft_t *own = inode->opened ? inode->opened->draft : NULL;
    draft_t *draft = own && own->state != DRAFT_CLEAN ? own : look.draft;
    if (!draft && look.type != LOOK_FILE && !inode->opened)
        return call_errno(call, ESTALE);
    if (!draft)
        return set_stored_mtime(call, mtime);
    draft_set_mtime(draft, mtime);
    inode->mtime = mtime;
    coherence_changed(call->forest, buf_bytes(&key), CHANGE_SET, NULL);
    return ST_OK;
}

/* The nearest time that a value can carry. */
static int64_t storable_time(struct timespec time)
{
    const int64_t limit = INT64_MAX / SECOND - 1;
    int64_t seconds = time.tv_sec > limit ? limit : time.tv_sec < -limit ? -limit : time.tv_sec;
    return stamp_mtime(stamp_make(seconds * SECOND + time.tv_nsec, false));
}

status_t attributes_set(call_t *call, const struct stat *wanted, int which,
                        const struct fuse_file_info *file)
{
    if (call->inode->spelling == SPELT_CONTROL)
        return ST_OK;
    if (which & FUSE_SET_ATTR_SIZE)
        return file_resize(call, file, wanted->st_size);
    if (which & FUSE_SET_ATTR_MTIME_NOW)
        return set_mtime(call, clock_read(CLOCK_REALTIME));
    if (which & FUSE_SET_ATTR_MTIME)
        return set_mtime(call, storable_time(wanted->st_mtim));
    return ST_OK;
}

/* Only the mounting user gets here: for others, the kernel checks the modes itself. */
status_t attributes_access(call_t *call, int wanted)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    region_t *region;
    if ((wanted & X_OK) && !call->inode->is_dir)
        return call_errno(call, EACCES);
    TRY(inode_key(call->inode, &key));
    if (!(wanted & W_OK) || key.len == 0)
        return ST_OK;
    TRY(db_region_of(call->mount->db, buf_bytes(&key), &region));
    return region_check_writable(region) == ST_OK ? ST_OK : call_errno(call, EROFS);
}

status_t attributes_disk(call_t *call, struct statvfs *disk)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    region_t *region;
    TRY(inode_key(call->inode, &key));
    TRY(db_region(call->mount->db, modes_region_of(call->mount->modes, buf_bytes(&key)), &region));
    call_leave(call);
    *disk = (struct statvfs){0};
    if (region->path && statvfs(region->path, disk) < 0)
        return error_system(errno, "cannot ask about the disk of %s", region->name);
    disk->f_namemax = call->mount->name_max;
    return ST_OK;
}

static status_t add_data(call_t *call, bytes_t key, buf_t *text)
{
    bool has_value;
    bool has_children;
    TRY(look_has_value(call->forest, key, &has_value));
    TRY(forest_has_children(call->forest, key, &has_children));
    buf_printf(text, "%d", has_value * DATA_VALUE + has_children * DATA_CHILDREN);
    return ST_OK;
}

static status_t add_reference(call_t *call, bytes_t key, buf_t *text)
{
    (void)call;
    buf_add_byte(text, '^');
    zwr_add_reference(text, key, command_charset());
    return ST_OK;
}

static status_t add_region(call_t *call, bytes_t key, buf_t *text)
{
    buf_add_string(
        text, gld_region_name(db_gld(call->mount->db), modes_region_of(call->mount->modes, key)));
    return ST_OK;
}

static const struct {
    const char *name;
    status_t (*add)(call_t *call, bytes_t key, buf_t *text);
} extended[] = {
    {"user.ydb.data", add_data},
    {"user.ydb.ref", add_reference},
    {"user.ydb.region", add_region},
};

status_t attributes_list(call_t *call, buf_t *text)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(call->inode, &key));
    for (size_t i = 0; key.len && i < COUNT_OF(extended); i++)
        buf_add(text, bytes_of(extended[i].name, strlen(extended[i].name) + 1));
    return buf_status(text);
}

status_t attributes_get(call_t *call, const char *name, buf_t *text)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(call->inode, &key));
    for (size_t i = 0; key.len && i < COUNT_OF(extended); i++) {
        if (strcmp(name, extended[i].name) == 0) {
            TRY(extended[i].add(call, buf_bytes(&key), text));
            return buf_status(text);
        }
    }
    /* Told that labels and ACLs are not supported, `ls -l` stops asking for them. */
    return call_errno(call, strncmp(name, "user.", strlen("user.")) == 0 ? ENODATA : ENOTSUP);
}
