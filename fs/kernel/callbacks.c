/* Each callback decodes libfuse's arguments, hands the request on, and replies once. */
#include "kernel/callbacks.h"

#include <fcntl.h>

#include "calls/attributes.h"
#include "calls/directory.h"
#include "calls/entry.h"
#include "calls/file.h"
#include "calls/listing.h"
#include "calls/serve.h"
#include "control/control.h"
#include "control/views.h"
#include "inodes/follower.h"

enum { PROTOCOL_WITH_LONG_NAMES = 43 };

static bool is_control(const request_t *request)
{
    return request->inode->spelling == SPELT_CONTROL;
}

static const mount_t *mount_of(fuse_req_t req)
{
    return fuse_req_userdata(req);
}

static request_t begin(fuse_req_t req, fuse_ino_t id, intent_t intent)
{
    const struct fuse_ctx *sender = fuse_req_ctx(req);
    caller_t caller = {.uid = sender->uid, .gid = sender->gid, .pid = sender->pid, .message = req};
    return serve_begin(fuse_req_userdata(req), caller, id, intent);
}

/* For the calls during which the kernel locks the inode. Commands may remove names, so they wait.
 */
static request_t begin_under_lock(fuse_req_t req, fuse_ino_t id)
{
    request_t request = begin(req, id, INTENT_WRITE);
    request.holds_inode = !is_control(&request);
    return request;
}

/* Replies if `status` is a failure. Otherwise returns true, and the callback replies. */
static bool end(request_t *request, status_t status)
{
    int number = serve_end(request, status);
    if (status != ST_OK)
        fuse_reply_err(request->caller.message, number);
    return status == ST_OK;
}

/* For a request whose reply is just its outcome. */
static void end_and_reply(request_t *request, status_t status)
{
    fuse_reply_err(request->caller.message, serve_end(request, status));
}

static void *descriptor_of(const struct fuse_file_info *file)
{
    return file ? (void *)(uintptr_t)file->fh : NULL;
}

static struct fuse_file_info *opened(struct fuse_file_info *file, const opening_t *opening)
{
    file->fh = (uintptr_t)opening->descriptor;
    file->direct_io = opening->direct_io;
    file->keep_cache = opening->keep_cache;
    file->cache_readdir = opening->cache_listing;
    file->nonseekable = opening->no_seek;
#ifdef HAVE_NOFLUSH
    file->noflush = opening->no_flush;
#endif
    return file;
}

static struct fuse_entry_param encode_entry(const dir_entry_t *entry)
{
    return (struct fuse_entry_param){
        .ino = entry->inode ? inode_id(entry->inode) : 0,
        .generation = entry->inode ? entry->inode->generation : 0,
        .attr = entry->attr,
        .attr_timeout = entry->attr_seconds,
        .entry_timeout = entry->name_seconds,
    };
}

static void reply_entry(fuse_req_t req, const dir_entry_t *entry)
{
    struct fuse_entry_param encoded = encode_entry(entry);
    fuse_reply_entry(req, &encoded);
}

static void op_init(void *context, struct fuse_conn_info *connection)
{
    mount_t *mount = context;
    unsigned wanted = FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_READDIRPLUS | FUSE_CAP_PARALLEL_DIROPS |
                      FUSE_CAP_HANDLE_KILLPRIV;
    /* With no opens there is no release to end a lock, and only a time shows that pages are old. */
    wanted |= mount->options->relaxed ? FUSE_CAP_AUTO_INVAL_DATA
                                      : FUSE_CAP_FLOCK_LOCKS | FUSE_CAP_POSIX_LOCKS;
    connection->want = wanted & connection->capable;
    connection->max_write = WRITE_MAX;
    /* A release that waits for a transaction must not hold up the others. */
    connection->max_background = 1024;
    if (connection->proto_minor >= PROTOCOL_WITH_LONG_NAMES)
        mount->name_max = NAME_LONGEST;
}

static status_t look_up(request_t *request, const char *name, dir_entry_t *entry)
{
    if (request->inode->spelling == SPELT_VIEWS)
        return views_lookup(request, name, entry);
    if (control_is_named(request, name))
        return control_lookup(request, entry);
    return entry_lookup(request, name, entry);
}

static void op_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
    dir_entry_t entry;
    request_t request = begin(req, parent, INTENT_READ);
    if (end(&request, REQUEST_RUN(&request, look_up(&request, name, &entry))))
        reply_entry(req, &entry);
}

static void op_forget(fuse_req_t req, fuse_ino_t id, uint64_t count)
{
    entry_forget(fuse_req_userdata(req), id, count);
    fuse_reply_none(req);
}

static void op_forget_multi(fuse_req_t req, size_t count, struct fuse_forget_data *forgets)
{
    for (size_t i = 0; i < count; i++)
        entry_forget(fuse_req_userdata(req), forgets[i].ino, forgets[i].nlookup);
    fuse_reply_none(req);
}

static void op_getattr(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    dir_entry_t entry;
    request_t request = begin(req, id, INTENT_READ);
    if (end(&request,
            REQUEST_RUN(&request, entry_attributes(&request, descriptor_of(file), &entry))))
        fuse_reply_attr(req, &entry.attr, entry.attr_seconds);
}

static void op_setattr(fuse_req_t req, fuse_ino_t id, struct stat *wanted, int which,
                       struct fuse_file_info *file)
{
    dir_entry_t entry = {0};
    request_t request = begin_under_lock(req, id);
    status_t status = ST_OK;
    if (which & FUSE_SET_ATTR_SIZE)
        status = attributes_set_size(&request, descriptor_of(file), wanted->st_size);
    else if (which & FUSE_SET_ATTR_MTIME_NOW)
        status = REQUEST_RUN(&request, attributes_set_mtime(&request, NULL));
    else if (which & FUSE_SET_ATTR_MTIME)
        status = REQUEST_RUN(&request, attributes_set_mtime(&request, &wanted->st_mtim));
    else if (which & (FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID))
        status = attributes_set_owner(&request);
    if (status == ST_OK)
        status = REQUEST_RUN(&request, entry_attributes(&request, NULL, &entry));
    if (end(&request, status))
        fuse_reply_attr(req, &entry.attr, entry.attr_seconds);
}

static void op_access(fuse_req_t req, fuse_ino_t id, int wanted)
{
    request_t request = begin(req, id, INTENT_READ);
    end_and_reply(&request, attributes_access(&request, wanted));
}

static void op_statfs(fuse_req_t req, fuse_ino_t id)
{
    struct statvfs disk;
    request_t request = begin(req, id, INTENT_READ);
    if (end(&request, attributes_disk(&request, &disk)))
        fuse_reply_statfs(req, &disk);
}

static void reply_bytes(fuse_req_t req, bytes_t bytes)
{
    fuse_reply_buf(req, (const char *)bytes.ptr, bytes.len);
}

static void reply_extended(fuse_req_t req, const buf_t *text, size_t size)
{
    if (size == 0)
        fuse_reply_xattr(req, text->len);
    else if (size < text->len)
        fuse_reply_err(req, ERANGE);
    else
        reply_bytes(req, buf_bytes(text));
}

static void op_getxattr(fuse_req_t req, fuse_ino_t id, const char *name, size_t size)
{
    STACK_BUF(text, 256);
    request_t request = begin(req, id, INTENT_READ);
    if (end(&request, REQUEST_RUN(&request, attributes_get(&request, name, &text))))
        reply_extended(req, &text, size);
}

static void op_listxattr(fuse_req_t req, fuse_ino_t id, size_t size)
{
    STACK_BUF(text, 256);
    request_t request = begin(req, id, INTENT_READ);
    if (end(&request, attributes_list(&request, &text)))
        reply_extended(req, &text, size);
}

static void op_mkdir(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode)
{
    (void)mode;
    dir_entry_t entry;
    request_t request = begin(req, parent, INTENT_CHANGE_NAME);
    if (end(&request, REQUEST_RUN(&request, directory_make(&request, name, &entry))))
        reply_entry(req, &entry);
}

/* Programs try a link and do without it, as git and Emacs do, so this fails no transaction. */
static status_t refuse_special(request_t *request, const char *name)
{
    request->intent = INTENT_READ;
    return request_refuse(request, EPERM,
                          error_set(ST_DENIED, "%s: a database holds no links or devices", name));
}

static void op_mknod(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode, dev_t device)
{
    (void)device;
    dir_entry_t entry;
    request_t request = begin(req, parent, INTENT_CHANGE_NAME);
    if (end(&request, S_ISREG(mode) ? REQUEST_RUN(&request, file_make(&request, name, &entry))
                                    : refuse_special(&request, name)))
        reply_entry(req, &entry);
}

static void op_symlink(fuse_req_t req, const char *target, fuse_ino_t parent, const char *name)
{
    (void)target;
    request_t request = begin(req, parent, INTENT_CHANGE_NAME);
    end(&request, refuse_special(&request, name));
}

static void op_link(fuse_req_t req, fuse_ino_t id, fuse_ino_t parent, const char *name)
{
    (void)id;
    request_t request = begin(req, parent, INTENT_READ);
    end(&request, refuse_special(&request, name));
}

static void op_unlink(fuse_req_t req, fuse_ino_t parent, const char *name)
{
    request_t request = begin(req, parent, INTENT_CHANGE_NAME);
    end_and_reply(&request, REQUEST_RUN(&request, directory_unlink(&request, name)));
}

static void op_rmdir(fuse_req_t req, fuse_ino_t parent, const char *name)
{
    request_t request = begin(req, parent, INTENT_CHANGE_NAME);
    end_and_reply(&request, REQUEST_RUN(&request, directory_remove(&request, name)));
}

static void op_rename(fuse_req_t req, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
                      const char *new_name, unsigned flags)
{
    request_t request = begin(req, parent, INTENT_CHANGE_NAME);
    end_and_reply(
        &request,
        REQUEST_RUN(&request, directory_rename(&request, name, inode_of(request.mount, new_parent),
                                               new_name, flags)));
}

static void op_create(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode,
                      struct fuse_file_info *file)
{
    (void)mode;
    dir_entry_t entry;
    request_t request = begin(req, parent, INTENT_CHANGE_NAME);
    opening_t opening = {.flags = file->flags};
    if (end(&request, REQUEST_RUN(&request, file_open_new(&request, name, &opening, &entry)))) {
        struct fuse_entry_param encoded = encode_entry(&entry);
        fuse_reply_create(req, &encoded, opened(file, &opening));
    }
}

static void op_open(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    /* This answer makes the kernel stop asking. */
    if (mount_of(req)->options->relaxed) {
        fuse_reply_err(req, ENOSYS);
        return;
    }
    bool reads = (file->flags & O_ACCMODE) == O_RDONLY;
    request_t request = begin(req, id, reads ? INTENT_READ : INTENT_WRITE);
    if (!reads)
        request_refresh(&request);
    opening_t opening = {.flags = file->flags};
    if (end(&request, is_control(&request) ? control_open(&request, &opening)
                                           : REQUEST_RUN(&request, file_open(&request, &opening))))
        fuse_reply_open(req, opened(file, &opening));
}

static void op_read(fuse_req_t req, fuse_ino_t id, size_t size, off_t offset,
                    struct fuse_file_info *file)
{
    STACK_BUF(reply, 4096);
    request_t request = begin(req, id, INTENT_READ);
    status_t status =
        is_control(&request)
            ? control_read(&request, descriptor_of(file), offset, size, &reply)
            : REQUEST_RUN(&request, file_read(&request, descriptor_of(file), offset, size, &reply));
    if (end(&request, status))
        reply_bytes(req, buf_bytes(&reply));
}

static void op_write(fuse_req_t req, fuse_ino_t id, const char *data, size_t size, off_t offset,
                     struct fuse_file_info *file)
{
    bytes_t bytes = bytes_of(data, size);
    write_kind_t kind = file->writepage          ? WRITE_FROM_MAPPING
                        : file->flags & O_APPEND ? WRITE_AT_END
                                                 : WRITE_AT_OFFSET;
    request_t request = begin_under_lock(req, id);
    request.caller.owner = file->lock_owner;
    if (!is_control(&request) && kind != WRITE_AT_END &&
        file_write_begins_edit(descriptor_of(file)))
        request_refresh(&request);
    status_t status =
        is_control(&request)
            ? control_write(&request, descriptor_of(file), bytes, &size)
            : REQUEST_RUN(&request, file_write(&request, descriptor_of(file), kind, offset, bytes));
    if (end(&request, status))
        fuse_reply_write(req, size);
}

static void op_flush(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    if (mount_of(req)->options->relaxed) {
        fuse_reply_err(req, ENOSYS);
        return;
    }
    request_t request = begin_under_lock(req, id);
    request.caller.owner = file->lock_owner;
    request.is_close = true;
    end_and_reply(&request, is_control(&request) ? control_flush(&request, descriptor_of(file))
                                                 : file_flush(&request, descriptor_of(file)));
}

static void op_fsync(fuse_req_t req, fuse_ino_t id, int data_only, struct fuse_file_info *file)
{
    (void)data_only;
    request_t request = begin_under_lock(req, id);
    bool is_file = !is_control(&request) && !request.inode->is_dir;
    end_and_reply(&request, file_sync(&request, is_file ? descriptor_of(file) : NULL));
}

static void op_release(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    request_t request = begin(req, id, INTENT_WRITE);
    end_and_reply(&request, is_control(&request) ? control_release(&request, descriptor_of(file))
                                                 : file_release(&request, descriptor_of(file)));
}

static void op_flock(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file, int operation)
{
    request_t request = begin(req, id, INTENT_WRITE);
    end_and_reply(&request, is_control(&request)
                                ? control_flock(&request)
                                : file_flock(&request, descriptor_of(file), operation));
}

static range_lock_t decode_lock(const struct fuse_file_info *file, const struct flock *lock)
{
    return (range_lock_t){
        .type = lock->l_type,
        .first = lock->l_start,
        .last = lock->l_len ? lock->l_start + (lock->l_len - 1) : INT64_MAX,
        .owner = file->lock_owner,
        .pid = lock->l_pid,
        .handle = descriptor_of(file),
    };
}

/* Each open of the control file is a file of its own, so a lock on it is in nobody's way. */
static void op_getlk(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file, struct flock *lock)
{
    range_lock_t wanted = decode_lock(file, lock);
    request_t request = begin(req, id, INTENT_READ);
    const range_lock_t *held = is_control(&request) ? NULL : range_lock_find_conflict(&wanted);
    struct flock found = {.l_type = F_UNLCK};
    if (held)
        found = (struct flock){.l_type = (short)held->type,
                               .l_start = held->first,
                               .l_len = held->last == INT64_MAX ? 0 : held->last - held->first + 1,
                               .l_pid = held->pid};
    if (end(&request, ST_OK))
        fuse_reply_lock(req, &found);
}

static void op_setlk(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file, struct flock *lock,
                     int waits)
{
    range_lock_t wanted = decode_lock(file, lock);
    request_t request = begin(req, id, INTENT_WRITE);
    end_and_reply(&request, is_control(&request)
                                ? ST_OK
                                : file_lock_range(&request, descriptor_of(file), &wanted, waits));
}

static void op_opendir(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    follower_catch_up(mount_of(req)->follower);
    request_t request = begin(req, id, INTENT_READ);
    opening_t opening = {.flags = file->flags};
    next_name_t names = request.inode->spelling == SPELT_VIEWS ? views_next : NULL;
    if (end(&request, REQUEST_RUN(&request, listing_open(&request, names, &opening))))
        fuse_reply_open(req, opened(file, &opening));
}

/* A reply to readdir, in the making. */
typedef struct {
    entry_sink_t sink;
    fuse_req_t req;
    buf_t *bytes;
    size_t size; /* that the kernel will take */
} page_t;

static bool page_has_room(const entry_sink_t *sink, const char *name)
{
    const page_t *page = (const page_t *)sink;
    size_t len = sink->wants_inodes ? fuse_add_direntry_plus(page->req, NULL, 0, name, NULL, 0)
                                    : fuse_add_direntry(page->req, NULL, 0, name, NULL, 0);
    return page->bytes->len + len <= page->size;
}

static void page_add(entry_sink_t *sink, const char *name, const dir_entry_t *entry, off_t offset)
{
    page_t *page = (page_t *)sink;
    char *at = (char *)page->bytes->ptr + page->bytes->len;
    size_t room = page->size - page->bytes->len;
    struct fuse_entry_param encoded = encode_entry(entry);
    page->bytes->len += sink->wants_inodes
                            ? fuse_add_direntry_plus(page->req, at, room, name, &encoded, offset)
                            : fuse_add_direntry(page->req, at, room, name, &entry->attr, offset);
}

static void read_directory(fuse_req_t req, fuse_ino_t id, size_t size, off_t offset,
                           const struct fuse_file_info *file, bool plus)
{
    STACK_BUF(reply, 32 << 10);
    page_t page = {{plus, page_has_room, page_add}, req, &reply, size};
    request_t request = begin(req, id, INTENT_READ);
    status_t status =
        buf_reserve(&reply, size)
            ? REQUEST_RUN(&request, listing_read(&request, descriptor_of(file), offset, &page.sink))
            : error_no_memory();
    if (end(&request, status))
        reply_bytes(req, buf_bytes(&reply));
}

static void op_readdir(fuse_req_t req, fuse_ino_t id, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    read_directory(req, id, size, offset, file, false);
}

static void op_readdirplus(fuse_req_t req, fuse_ino_t id, size_t size, off_t offset,
                           struct fuse_file_info *file)
{
    read_directory(req, id, size, offset, file, true);
}

static void op_releasedir(fuse_req_t req, fuse_ino_t id, struct fuse_file_info *file)
{
    request_t request = begin(req, id, INTENT_READ);
    listing_close(&request, descriptor_of(file));
    end_and_reply(&request, ST_OK);
}

/* With no setxattr or removexattr here, the kernel answers ENOTSUP. */
const struct fuse_lowlevel_ops callbacks = {
    .init = op_init,
    .lookup = op_lookup,
    .forget = op_forget,
    .forget_multi = op_forget_multi,
    .getattr = op_getattr,
    .setattr = op_setattr,
    .access = op_access,
    .statfs = op_statfs,
    .getxattr = op_getxattr,
    .listxattr = op_listxattr,
    .mkdir = op_mkdir,
    .mknod = op_mknod,
    .symlink = op_symlink,
    .link = op_link,
    .unlink = op_unlink,
    .rmdir = op_rmdir,
    .rename = op_rename,
    .create = op_create,
    .open = op_open,
    .read = op_read,
    .write = op_write,
    .flush = op_flush,
    .fsync = op_fsync,
    .release = op_release,
    .flock = op_flock,
    .getlk = op_getlk,
    .setlk = op_setlk,
    .opendir = op_opendir,
    .readdir = op_readdir,
    .readdirplus = op_readdirplus,
    .fsyncdir = op_fsync,
    .releasedir = op_releasedir,
};
