/*
 * Makes the system calls that a shell cannot, and prints each one's data, "ok", or errno's name.
 *
 * `syscalls CALL ARGUMENT...` makes one. With no arguments it serves standard input, where a call
 * is its count of words and then the words; each of those, and each answer, ends with a NUL.
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <sys/xattr.h>
#include <unistd.h>

#include "base/bytes.h"

enum { WORDS_MAX = 4 };

static char data[2 << 20];
static long data_len;

/* Makes the first `len` bytes of `data` the answer. */
static long answer(long len)
{
    data_len = len;
    return len;
}

static int number(const char *word)
{
    return (int)strtol(word, NULL, 10);
}

static int flags(const char *words)
{
    static const struct {
        const char *name;
        int bits;
    } known[] = {
        {"wronly", O_WRONLY},      {"rdwr", O_RDWR},     {"creat", O_CREAT},
        {"trunc", O_TRUNC},        {"append", O_APPEND}, {"excl", O_EXCL},
        {"direct", O_DIRECT},      {"dsync", O_DSYNC},   {"noreplace", RENAME_NOREPLACE},
        {"swap", RENAME_EXCHANGE}, {"shared", LOCK_SH},  {"alone", LOCK_EX},
        {"unlock", LOCK_UN},
    };
    int bits = 0;
    for (size_t i = 0; i < COUNT_OF(known); i++)
        bits |= strstr(words, known[i].name) ? known[i].bits : 0;
    return bits;
}

/* The test chooses the descriptor. Moving a file there with dup2() would flush it. */
static long open_at_descriptor(int wanted, const char *path, int bits)
{
    int fillers[64];
    size_t count = 0;
    int fd;
    while ((fd = open("/dev/null", O_RDONLY)) >= 0 && fd < wanted && count < COUNT_OF(fillers))
        fillers[count++] = fd;
    if (fd != wanted)
        abort();
    close(fd);
    fd = open(path, bits, 0644);
    int error = errno;
    while (count)
        close(fillers[--count]);
    errno = error;
    return fd;
}

static long write_all(int fd, const char *text, size_t len)
{
    for (size_t done = 0; done < len;) {
        ssize_t wrote = write(fd, text + done, len - done);
        if (wrote < 0)
            return -1;
        done += (size_t)wrote;
    }
    return 0;
}

/* As the shell's `>`, which learns nothing from close(). */
static long put(const char *path, const char *text, size_t len)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC, 0644);
    if (fd < 0)
        return -1;
    long result = write_all(fd, text, len);
    int error = errno;
    close(fd);
    errno = error;
    return result;
}

/* As rsync makes an empty file: the time follows the close with no pause. */
static long create_dated(const char *path, time_t seconds)
{
    const struct timespec times[] = {{seconds, 0}, {seconds, 0}};
    return put(path, "", 0) < 0 ? -1 : utimensat(AT_FDCWD, path, times, 0);
}

static const char *filler(int len)
{
    return memset(data, 'x', (size_t)len);
}

static long size_of(int fd)
{
    struct stat attributes;
    return fstat(fd, &attributes) < 0 ? -1 : attributes.st_size;
}

/* Overwrites the start of the file through a shared mapping, and answers with all of the file. */
static long map(int fd, const char *text, bool stays)
{
    size_t size = (size_t)size_of(fd);
    char *pages = mmap(NULL, size, *text ? PROT_READ | PROT_WRITE : PROT_READ, MAP_SHARED, fd, 0);
    if (pages == MAP_FAILED)
        return -1;
    bytes_copy(pages, bytes_of_string(text));
    memcpy(data, pages, size);
    return !stays && munmap(pages, size) < 0 ? -1 : answer((long)size);
}

/* Answers with the names that fit into `size` bytes of getdents64(), one to a line. */
static long list(int fd, size_t size)
{
    static _Alignas(struct dirent64) char entries[1 << 16];
    ssize_t filled = getdents64(fd, entries, size);
    long len = 0;
    for (ssize_t at = 0; at < filled;) {
        const struct dirent64 *entry = (void *)(entries + at);
        len += sprintf(data + len, "%s\n", entry->d_name);
        at += entry->d_reclen;
    }
    return filled < 0 ? -1 : answer(len);
}

static long serial_of(int fd)
{
    struct stat attributes;
    return fstat(fd, &attributes) < 0 ? -1
                                      : answer(sprintf(data, "%ju", (uintmax_t)attributes.st_ino));
}

/* As the start of any subprocess does, a child closes its copies of the descriptors. */
static long run_child(void)
{
    pid_t child = fork();
    if (child == 0)
        _exit(0);
    return waitpid(child, NULL, 0);
}

static void *close_descriptor(void *fd)
{
    return close(*(int *)fd) == 0 ? fd : NULL;
}

static long close_in_thread(int fd)
{
    pthread_t thread;
    void *closed = NULL;
    if (pthread_create(&thread, NULL, close_descriptor, &fd) == 0)
        pthread_join(thread, &closed);
    return closed ? 0 : -1;
}

/* `how` is "shared", "alone" or "unlock", and perhaps "wait". `range` is START or START+LENGTH. */
static long lock_range(int fd, const char *how, const char *range)
{
    const char *plus = strchr(range, '+');
    struct flock lock = {.l_start = number(range), .l_len = plus ? number(plus + 1) : 0};
    lock.l_type = (short)(strstr(how, "shared")  ? F_RDLCK
                          : strstr(how, "alone") ? F_WRLCK
                                                 : F_UNLCK);
    if (!strstr(how, "test"))
        return fcntl(fd, strstr(how, "wait") ? F_SETLKW : F_SETLK, &lock);
    if (fcntl(fd, F_GETLK, &lock) < 0)
        return -1;
    if (lock.l_type == F_UNLCK)
        return answer(sprintf(data, "free"));
    return answer(sprintf(data, "%ld+%ld by %d", (long)lock.l_start, (long)lock.l_len, lock.l_pid));
}

static union {
    struct file_handle handle;
    char room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
} saved;

static long save_handle(const char *path)
{
    int mount_id;
    saved.handle.handle_bytes = MAX_HANDLE_SZ;
    return name_to_handle_at(AT_FDCWD, path, &saved.handle, &mount_id, 0);
}

/* Answers with the contents of the file that the saved handle opens. */
static long read_by_handle(int mount_fd)
{
    int fd = open_by_handle_at(mount_fd, &saved.handle, O_RDONLY);
    if (fd < 0)
        return -1;
    long len = answer(read(fd, data, sizeof data));
    close(fd);
    return len;
}

/* Each call's name, and what it does with its words a, b and c, or their numbers x, y and z. */
#define CALLS(X)                                                       \
    X(open, open_at_descriptor(x, b, flags(c)))                        \
    X(close, close(x))                                                 \
    X(dup, dup(x))                                                     \
    X(flush, close(dup(x)))                                            \
    X(setfl, fcntl(x, F_SETFL, flags(b)))                              \
    X(fsync, fsync(x))                                                 \
    X(write, write_all(x, b, strlen(b)))                               \
    X(fill, write_all(x, filler(y), (size_t)y))                        \
    X(pwrite, pwrite(x, c, strlen(c), strtoll(b, NULL, 10)))           \
    X(read, answer(read(x, data, (size_t)y)))                          \
    X(pread, answer(pread(x, data, (size_t)z, y)))                     \
    X(seek, lseek(x, y, SEEK_SET))                                     \
    X(size, answer(sprintf(data, "%ld", size_of(x))))                  \
    X(ftruncate, ftruncate(x, y))                                      \
    X(map, map(x, b, false))                                           \
    X(map_for_good, map(x, b, true))                                   \
    X(list, list(x, (size_t)y))                                        \
    X(flock, flock(x, flags(b) | LOCK_NB))                             \
    X(lock, lock_range(x, b, c))                                       \
    X(serial, serial_of(x))                                            \
    X(run_child, run_child())                                          \
    X(close_in_thread, close_in_thread(x))                             \
    X(save_handle, save_handle(a))                                     \
    X(read_by_handle, read_by_handle(x))                               \
    X(put, put(a, b, strlen(b)))                                       \
    X(put_many, put(a, filler(y), (size_t)y))                          \
    X(create_dated, create_dated(a, y))                                \
    X(truncate, truncate(a, strtoll(b, NULL, 10)))                     \
    X(mkdir, mkdir(a, 0755))                                           \
    X(rmdir, rmdir(a))                                                 \
    X(unlink, unlink(a))                                               \
    X(rename, renameat2(AT_FDCWD, a, AT_FDCWD, b, (unsigned)flags(c))) \
    X(link, link(a, b))                                                \
    X(symlink, symlink(a, b))                                          \
    X(mkfifo, mkfifo(a, 0644))                                         \
    X(mkdevice, mknod(a, S_IFCHR | 0644, 0))                           \
    X(mkfile, mknod(a, S_IFREG | 0644, 0))                             \
    X(getxattr, answer(getxattr(a, b, data, z ? (size_t)z : 1 << 16))) \
    X(setxattr, setxattr(a, b, c, strlen(c), 0))                       \
    X(removexattr, removexattr(a, b))

static long dispatch(const char *name, const char *a, const char *b, const char *c)
{
    int x = number(a), y = number(b), z = number(c);
#define X(call, expression)       \
    if (strcmp(name, #call) == 0) \
        return expression;
    CALLS(X)
#undef X
    fprintf(stderr, "syscalls: no such call: %s\n", name);
    exit(2);
}

static void perform(int count, char **words, char end)
{
    data_len = -1;
    if (dispatch(words[0], count > 1 ? words[1] : "", count > 2 ? words[2] : "",
                 count > 3 ? words[3] : "") < 0)
        fputs(strerrorname_np(errno), stdout);
    else if (data_len < 0)
        fputs("ok", stdout);
    else
        fwrite(data, 1, (size_t)data_len, stdout);
    putchar(end);
    fflush(stdout);
}

int main(int argc, char **argv)
{
    if (argc > 1) {
        perform(argc - 1, argv + 1, '\n');
        return 0;
    }
    static char *words[WORDS_MAX];
    static size_t sizes[WORDS_MAX];
    close_range(3, ~0U, 0);
    while (getdelim(&words[0], &sizes[0], '\0', stdin) > 0) {
        int count = number(words[0]);
        for (int i = 0; i < count; i++)
            if (i == WORDS_MAX || getdelim(&words[i], &sizes[i], '\0', stdin) < 0)
                return 2;
        perform(count, words, '\0');
    }
    return 0;
}
