/* Reading a .gld, and writing one atomically and durably. */
#include "db/gld/disk.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "base/cleanup.h"
#include "base/clock.h"
#include "base/descriptors.h"
#include "base/system.h"
#include "db/gld/filename.h"

enum { READ_STEP = 4096 };

/* Judges by the name alone: closing a database file would drop this process's locks on it. */
static status_t refuse_database(const char *path)
{
    if (strcmp(path_extension(path), DATABASE_EXTENSION) != 0)
        return ST_OK;
    return error_set(ST_BAD_GLD,
                     "%s names a database file, not a global directory: give the .gld that "
                     "maps it instead",
                     path);
}

static status_t read_all(int fd, const char *path, buf_t *contents)
{
    buf_clear(contents);
    while (contents->len <= GLD_SIZE_MAX) {
        if (!buf_reserve(contents, READ_STEP))
            return error_no_memory();
        ssize_t got = read(fd, contents->ptr + contents->len, READ_STEP);
        if (got == 0)
            return ST_OK;
        if (got < 0 && errno != EINTR)
            return error_system(errno, "cannot read the global directory %s", path);
        contents->len += got < 0 ? 0 : (size_t)got;
    }
    return error_set(ST_BAD_GLD, "%s is not a global directory: it is larger than %d MiB", path,
                     GLD_SIZE_MAX >> 20);
}

status_t disk_read(const char *path, buf_t *contents)
{
    TRY(refuse_database(path));
    AUTO_CLOSE int fd = open_file(path, O_RDONLY | O_NONBLOCK | O_NOCTTY, 0);
    if (fd < 0 && errno == ENOENT)
        return error_set(ST_NO_GLD,
                         "the global directory %s does not exist; `ydbctl -g FILE.gld create` "
                         "makes one",
                         path);
    struct stat info;
    if (fd < 0 || fstat(fd, &info) != 0) {
        error_format_system(errno, "cannot open the global directory %s", path);
        return ST_NO_GLD;
    }
    if (!S_ISREG(info.st_mode))
        return error_set(ST_NO_GLD, "%s is not a global directory: it is %s", path,
                         S_ISDIR(info.st_mode) ? "a folder" : "not a regular file");
    return read_all(fd, path, contents);
}

/* This and publish() return 0 or an errno. `old` describes the file to replace, or is NULL. */
static int write_durably(int fd, bytes_t contents, const struct stat *old)
{
    if (old) {
        /* Only root can give a file away; others can still keep its group. */
        bool owned = fchown(fd, old->st_uid, old->st_gid) == 0 || fchown(fd, -1, old->st_gid) == 0;
        if (fchmod(fd, old->st_mode & 0777) != 0 && owned)
            return errno;
    }
    return write_all(fd, contents) && fsync(fd) == 0 ? 0 : errno;
}

static int publish(const char *temporary, const char *path, const struct stat *old)
{
    if (renameat2(AT_FDCWD, temporary, AT_FDCWD, path, old ? 0 : RENAME_NOREPLACE) == 0)
        return 0;
    if (old || errno != EINVAL || link(temporary, path) != 0) /* NFS has no RENAME_NOREPLACE */
        return errno;
    unlink(temporary);
    return 0;
}

static status_t write_whole(const char *path, bytes_t contents, const struct stat *old)
{
    if (contents.len > GLD_SIZE_MAX)
        return error_set(ST_BAD_GLD, "%s would be larger than %d MiB", path, GLD_SIZE_MAX >> 20);
    AUTO_BUF buf_t name = {0};
    buf_printf(&name, "%s/.gld-%d-%llx", path_folder(path).text, gettid(),
               (unsigned long long)clock_read(CLOCK_REALTIME));
    TRY(buf_status(&name));
    const char *temporary = buf_string(&name);
    AUTO_CLOSE int fd = open_file(temporary, O_WRONLY | O_CREAT | O_EXCL, old ? 0600 : 0666);
    if (fd < 0)
        return error_system(errno, "cannot write %s", path);
    int failure = write_durably(fd, contents, old);
    if (!failure)
        failure = publish(temporary, path, old);
    if (failure) {
        unlink(temporary);
        return error_system(failure, "cannot write %s", path);
    }
    return sync_folder_of(path);
}

status_t disk_create(const char *path, bytes_t contents)
{
    TRY(refuse_database(path));
    return write_whole(path, contents, NULL);
}

status_t disk_replace(const char *path, bytes_t expected, bytes_t contents)
{
    AUTO_FREE char *real = realpath(path, NULL);
    AUTO_CLOSE int fd = real ? open_file(real, O_WRONLY, 0) : -1;
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    struct stat old;
    if (fd < 0 || fcntl(fd, F_OFD_SETLKW, &lock) != 0 || fstat(fd, &old) != 0)
        return error_system(errno, "cannot write %s", path);
    AUTO_BUF buf_t current = {0};
    TRY(disk_read(real, &current));
    if (!bytes_equal(buf_bytes(&current), expected))
        return error_set(ST_IN_USE, "someone else has changed %s meanwhile", path);
    return write_whole(real, contents, &old);
}

status_t disk_make_folders(const char *path)
{
    AUTO_FREE char *folder = strdup(path);
    if (!folder)
        return error_no_memory();
    for (char *slash = strchr(folder + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(folder, 0700) == 0)
            TRY(sync_folder_of(folder));
        else if (errno != EEXIST)
            return error_system(errno, "cannot make the folder %s", folder);
        *slash = '/';
    }
    return ST_OK;
}

bool disk_has_file(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && !S_ISDIR(info.st_mode);
}
