/* Mounts through libfuse, and carries out what the lower layers ask of the kernel. */
#include "kernel/channel.h"

#include "kernel/callbacks.h"
#include "kernel/loop.h"

static void drop_attributes(void *fuse, inode_id_t id)
{
    fuse_lowlevel_notify_inval_inode(fuse, id, -1, 0);
}

static void drop_pages(void *fuse, inode_id_t id)
{
    fuse_lowlevel_notify_inval_inode(fuse, id, 0, 0);
}

/*
 * Invalidating an entry would break getcwd() beneath it; expiring it does not. libfuse has had no
 * call for that, and then two that differ, so this is the kernel's own message. Before Linux 6.2
 * the flag is ignored, and the entry invalidated.
 */
static void expire_entry(void *fuse, inode_id_t parent, bytes_t name)
{
    enum { NOTIFY_INVAL_ENTRY = 3, EXPIRE_ONLY = 1 };
    struct {
        uint32_t len;
        int32_t code;
        uint64_t unique;
        uint64_t parent;
        uint32_t name_len;
        uint32_t flags;
    } head = {sizeof head + name.len + 1, NOTIFY_INVAL_ENTRY, 0, parent, name.len, EXPIRE_ONLY};
    struct iovec parts[] = {{&head, sizeof head}, {(void *)name.ptr, name.len}, {"", 1}};
    if (writev(fuse_session_fd(fuse), parts, COUNT_OF(parts)) < 0)
        return; /* the kernel had no such entry */
}

static bool store_pages(void *fuse, inode_id_t id, size_t offset, bytes_t bytes)
{
    struct fuse_bufvec vector = FUSE_BUFVEC_INIT(bytes.len);
    vector.buf[0].mem = (void *)bytes.ptr;
    return fuse_lowlevel_notify_store(fuse, id, (off_t)offset, &vector, FUSE_BUF_NO_SPLICE) == 0;
}

static bool is_signalled(const caller_t *caller)
{
    return fuse_req_interrupted(caller->message);
}

static int list_groups(const caller_t *caller, int size, gid_t *groups)
{
    int count = fuse_req_getgroups(caller->message, size, groups);
    return count < 0 ? -1 : count;
}

status_t channel_open(mount_t *mount, struct fuse_session **fuse)
{
    const options_t *options = mount->options;
    AUTO_BUF buf_t list = {0};
    buf_add_string(&list, "-osubtype=ydbfs,fsname=");
    for (const char *c = gld_path(db_gld(mount->db)); *c; c++)
        buf_printf(&list, *c == ',' || *c == '\\' ? "\\%c" : "%c", *c);
    buf_add_string(&list, options->read_only ? ",ro" : "");
    buf_add_string(&list, options->allow_other ? ",allow_other" : "");
    buf_add_string(&list, options->allow_other && options->relaxed ? ",default_permissions" : "");
    buf_add(&list, buf_bytes(&options->for_fuse));
    char *words[] = {"ydbfs", (char *)buf_string(&list), NULL};
    TRY(buf_status(&list));

    struct fuse_args arguments = FUSE_ARGS_INIT(2, words);
    *fuse = fuse_session_new(&arguments, &callbacks, sizeof callbacks, mount);
    fuse_opt_free_args(&arguments);
    mount->kernel = (kernel_t){
        .context = *fuse,
        .drop_attributes = drop_attributes,
        .drop_pages = drop_pages,
        .expire_entry = expire_entry,
        .store_pages = store_pages,
        .is_signalled = is_signalled,
        .list_groups = list_groups,
        .step_aside = loop_step_aside,
    };
    return *fuse ? ST_OK : error_set(ST_INVALID, "libfuse refused the options");
}

status_t channel_attach(const mount_t *mount, struct fuse_session *fuse, const char *mountpoint)
{
    if (fuse_session_mount(fuse, mountpoint) == 0)
        return ST_OK;
    const char *advice = "it needs fusermount3 (package fuse3), and in a container CAP_SYS_ADMIN";
    if (mount->options->allow_other && mount->uid != 0)
        advice = "allow_other needs the line user_allow_other in /etc/fuse.conf";
    return error_set(ST_DENIED, "cannot mount on %s: %s", mountpoint, advice);
}

bool channel_has_ended(struct fuse_session *fuse)
{
    return fuse_session_exited(fuse);
}

void channel_detach(struct fuse_session *fuse)
{
    fuse_session_unmount(fuse);
}

void channel_close(struct fuse_session *fuse)
{
    fuse_session_destroy(fuse);
}
