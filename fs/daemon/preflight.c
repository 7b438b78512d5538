/* Checks the device and the mount point. */
#include "daemon/preflight.h"

#include <fcntl.h>
#include <sys/vfs.h>

enum { FUSE_MAGIC = 0x65735546 };

status_t preflight_device(void)
{
    AUTO_CLOSE int device = open("/dev/fuse", O_RDWR | O_CLOEXEC);
    if (device >= 0)
        return ST_OK;
    if (errno == EACCES || errno == EPERM)
        return error_set(ST_DENIED, "no permission to open /dev/fuse: as root, run `chmod 666 "
                                    "/dev/fuse`, or give a container --device /dev/fuse");
    if (errno == ENOENT || errno == ENODEV || errno == ENXIO)
        return error_set(ST_NO_FILE, "there is no /dev/fuse: as root, run `modprobe fuse`, or give "
                                     "a container --device /dev/fuse");
    return error_system(errno, "cannot open /dev/fuse");
}

static status_t explain(const char *given, int number)
{
    if (number == ENOENT)
        return error_set(ST_NO_FILE,
                         "the mount point %s does not exist: make it with `mkdir -p %s`", given,
                         given);
    if (number == ENOTCONN || number == ECONNABORTED)
        return error_set(ST_IN_USE,
                         "%s is a mount whose daemon has died: clear it with `fusermount3 -u %s`",
                         given, given);
    return error_system(number, "cannot use the mount point %s", given);
}

static bool is_fuse_root(const char *path, const struct stat *dir, const struct statfs *disk)
{
    AUTO_BUF buf_t above = {0};
    struct stat parent;
    buf_printf(&above, "%s/..", path);
    return disk->f_type == FUSE_MAGIC && stat(buf_string(&above), &parent) == 0 &&
           parent.st_dev != dir->st_dev;
}

status_t preflight_mountpoint(const char *given, buf_t *path)
{
    /* A dead mount can still answer stat() from the kernel's cache, but not statfs(). */
    struct statfs disk;
    struct stat dir;
    if (statfs(given, &disk) < 0 || stat(given, &dir) < 0)
        return explain(given, errno);
    if (!S_ISDIR(dir.st_mode))
        return error_set(ST_INVALID,
                         "the mount point %s is not a directory: the usage is "
                         "`ydbfs [FILE.gld] MOUNTPOINT`",
                         given);
    AUTO_FREE char *real = realpath(given, NULL);
    if (!real)
        return explain(given, errno);
    if (is_fuse_root(real, &dir, &disk))
        return error_set(ST_IN_USE,
                         "%s is already mounted: choose another folder, or run `fusermount3 -u %s`",
                         given, given);
    if (geteuid() != 0 && access(real, W_OK) < 0)
        return error_set(ST_DENIED, "no permission to mount on %s: choose a folder of your own",
                         given);
    buf_add_string(path, real);
    return buf_status(path);
}

static status_t check_uncovered(const char *file, const char *mountpoint)
{
    size_t len = strcmp(mountpoint, "/") == 0 ? 0 : strlen(mountpoint);
    if (strncmp(file, mountpoint, len) != 0 || file[len] != '/')
        return ST_OK;
    return error_set(ST_INVALID,
                     "a mount on %s would cover its own database file %s: choose another folder",
                     mountpoint, file);
}

status_t preflight_cover(db_t *db, const char *mountpoint)
{
    for (size_t i = 0; i < gld_region_count(db_gld(db)); i++) {
        region_t *region;
        TRY(db_region(db, i, &region));
        if (region->path)
            TRY(check_uncovered(region->path, mountpoint));
    }
    AUTO_FREE char *gld = realpath(gld_path(db_gld(db)), NULL);
    return gld ? check_uncovered(gld, mountpoint) : ST_OK;
}
