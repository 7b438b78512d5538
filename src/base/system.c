#include "base/system.h"

#include <fcntl.h>
#include <linux/futex.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/syscall.h>

#include "base/cleanup.h"
#include "base/descriptors.h"

status_t path_with_suffix(path_t *out, const char *path, const char *suffix)
{
    if ((size_t)snprintf(out->text, sizeof out->text, "%s%s", path, suffix) >= sizeof out->text)
        return error_system(ENAMETOOLONG, "%.200s", path);
    return ST_OK;
}

path_t path_folder(const char *path)
{
    path_t folder = {"."};
    const char *slash = strrchr(path, '/');
    if (slash)
        snprintf(folder.text, sizeof folder.text, "%.*s", (int)(slash - path) + 1, path);
    return folder;
}

path_t path_temporary_folder(void)
{
    const char *named = secure_getenv("TMPDIR");
    path_t folder;
    snprintf(folder.text, sizeof folder.text, "%s/", named && *named ? named : "/var/tmp");
    return folder;
}

status_t sync_folder_of(const char *path)
{
    path_t folder = path_folder(path);
    AUTO_CLOSE int fd = open_file(folder.text, O_RDONLY | O_DIRECTORY, 0);
    /* EINVAL: the filesystem has no way to sync a folder. */
    if (fd < 0 || (fsync(fd) != 0 && errno != EINVAL))
        return error_system(errno, "cannot sync %s", folder.text);
    return ST_OK;
}

status_t sync_file(const char *path)
{
    AUTO_CLOSE int fd = open_file(path, O_RDONLY, 0);
    /* EROFS and EINVAL: the filesystem has nothing to write. */
    if (fd < 0 ? errno != ENOENT : (fdatasync(fd) != 0 && errno != EROFS && errno != EINVAL))
        return error_system(errno, "cannot sync %s", path);
    return ST_OK;
}

status_t file_replace(const char *path, const struct stat *like, off_t size, int *fd)
{
    if (unlink(path) != 0 && errno != ENOENT)
        return error_system(errno, "cannot replace %s", path);
    int made = open_file(path, O_RDWR | O_CREAT | O_EXCL, 0600);
    if (made < 0)
        return error_system(errno, "cannot create %s", path);

    /* Only root may give a file away. A group that cannot be matched gets no access. */
    bool same_group =
        fchown(made, like->st_uid, like->st_gid) == 0 || fchown(made, (uid_t)-1, like->st_gid) == 0;
    mode_t others = like->st_mode & 0006;
    fchmod(made, 0600 | (same_group ? like->st_mode & 0060 : others << 3) | others);

    /* Writing to a mapped hole on a full disk would raise SIGBUS. */
    int failure = posix_fallocate(made, 0, size);
    if (failure) {
        close(made);
        unlink(path);
        return error_system(failure, "cannot create %s", path);
    }
    *fd = made;
    return ST_OK;
}

status_t file_open_unnamed(const char *folder, int *fd)
{
    AVOID_STANDARD_DESCRIPTORS;
    *fd = open_file(folder, O_TMPFILE | O_RDWR, 0600);
    if (*fd < 0 && errno == EOPNOTSUPP) {
        path_t name;
        TRY(path_with_suffix(&name, folder, "/.ydbfs-work-XXXXXX"));
        *fd = mkostemp(name.text, O_CLOEXEC);
        if (*fd >= 0)
            unlink(name.text);
    }
    return *fd < 0 ? error_system(errno, "cannot make a work file in %s", folder) : ST_OK;
}

bool write_all(int fd, bytes_t bytes)
{
    while (bytes.len > 0) {
        ssize_t written = TEMP_FAILURE_RETRY(write(fd, bytes.ptr, bytes.len));
        if (written < 0)
            return false;
        bytes = bytes_after(bytes, (size_t)written);
    }
    return true;
}

void map_for_reading(bytes_t range)
{
    size_t lead = (uintptr_t)range.ptr % (size_t)getpagesize();
    madvise((void *)(range.ptr - lead), lead + range.len, MADV_POPULATE_READ);
}

status_t random_fill(void *bytes, size_t len)
{
    if (TEMP_FAILURE_RETRY(getrandom(bytes, len, 0)) != (ssize_t)len)
        return error_system(errno, "cannot get random numbers");
    return ST_OK;
}

void futex_wait(_Atomic uint32_t *word, uint32_t value, int64_t deadline)
{
    struct timespec until = clock_timespec(deadline);
    syscall(SYS_futex, word, FUTEX_WAIT_BITSET, value, deadline == NO_DEADLINE ? NULL : &until,
            NULL, FUTEX_BITSET_MATCH_ANY);
}

void futex_wake_one(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, 1, NULL, NULL, 0);
}

void futex_wake_all(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE, INT_MAX, NULL, NULL, 0);
}
