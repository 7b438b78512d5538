/* The life of an open file: the register of descriptors, their use, and their close. */
#include "api/jedi/file.h"

#include <fcntl.h>

#include "api/jedi/ajar.h"
#include "api/jedi/open.h"
#include "api/jedi/record_lock.h"
#include "api/jedi/select.h"
#include "api/jedi/transaction.h"
#include "base/descriptors.h"

/* The keys are the files' addresses. */
static omap_t files;

static void file_free(file_t *file)
{
    omap_remove(&files, POINTER_BYTES(file));
    ajar_forget(file);
    file_close_path(file);
    lock_owner_close(file->lock_owner);
    omap_clear(&file->locks);
    buf_free(&file->identity);
    free(file->fd.CurrentDir);
    free(file->fd.PathName);
    free(file->fd.OptionalArgs);
    free(file->name);
    free(file->search_path);
    free(file);
}
DEFINE_AUTO(file_t, file_free)

int file_new(const connection_t *connection, const char *name, const char *search_path,
             file_t **file)
{
    AUTO(file_free) file_t *made = calloc(1, sizeof *made);
    if (!made)
        return fail_no_memory();
    made->fd.FileFd = -1;
    made->connection = connection;
    made->users = 1;
    made->name = strdup(name);
    made->search_path = strdup(search_path ? search_path : "");
    /* Without a working directory, absolute names and globals still open. */
    made->fd.CurrentDir = getcwd(NULL, 0);
    if (!made->fd.CurrentDir && errno != ENOMEM)
        made->fd.CurrentDir = strdup("");
    if (!made->name || !made->search_path || !made->fd.CurrentDir)
        return fail_no_memory();
    TRY(code_of(omap_put(&files, POINTER_BYTES(made), BYTES(""))));
    *file = TAKE(made);
    return 0;
}

file_t *file_find(const JediFileDescriptor *fd)
{
    return omap_get(&files, POINTER_BYTES(fd), &(bytes_t){0}) ? (file_t *)fd : NULL;
}

static int find_open(const JediFileDescriptor *fd, file_t **file)
{
    file_t *found = file_find(fd);
    if (!found || found->closed)
        return fail(EBADF, "the descriptor is not open");
    *file = found;
    return 0;
}

int file_use(JediFileDescriptor *fd, int access, file_t **file)
{
    TRY(find_open(fd, file));
    (*file)->users++;
    TRY((*file)->driver ? ajar_wake(*file) : open_by_name(*file));
    if (access & ~fd->Status)
        return fail(EACCES, "%s may not be %s", fd->PathName,
                    access & ~fd->Status & JEDI_STATUS_WRITE ? "written" : "read");
    return 0;
}

void file_release(file_t *file)
{
    file->users--;
    (void)file_settle(file);
}

void file_discard(file_t *file)
{
    file->closed = true;
    file_release(file);
}

static int close_in_driver(file_t *file)
{
    /* The driver expects the descriptors that it is about to close. It closes even without them. */
    int reopened = file->fd.ProcessReopen ? ajar_wake(file) : 0;
    select_end_all(file);
    (void)record_unlock_all(file);
    const struct JediDriverStruct *calls = &file->driver->calls;
    int code = calls->JediClose ? calls->JediClose(&file->fd, file->close_flags) : 0;
    return code ? code : reopened;
}

int file_settle(file_t *file)
{
    if (!file->closed || file->users || file->transactions)
        return 0;
    file->users++;
    int code = file->driver ? close_in_driver(file) : 0;
    file_free(file);
    return code;
}

int JediClose(JediFileDescriptor *fd, int flags)
{
    ENTER_JEDI;
    file_t *file = NULL;
    TRY(find_open(fd, &file));
    file->close_flags = flags;
    if (transaction_covers(file))
        return transaction_close_at_end(file);
    file->closed = true;
    return file_settle(file);
}

int JediFreeFileDescriptor(JediFileDescriptor *fd)
{
    ENTER_JEDI;
    file_t *file = file_find(fd);
    if (!file)
        return fail(EBADF, "the descriptor is not open");
    /* The memory goes when the driver has returned to file_settle(). */
    if (file->lock_owner)
        lock_release_all(file->lock_owner);
    file_close_path(file);
    return 0;
}

static int open_readable(const char *path, const struct stat *info, int *status)
{
    /* O_NONBLOCK is for a FIFO that has taken the file's place since. */
    const int flags = O_CLOEXEC | O_NOCTTY | O_NONBLOCK;
    *status = JEDI_STATUS_READ | JEDI_STATUS_WRITE;
    int descriptor = S_ISREG(info->st_mode) ? open_file(path, flags | O_RDWR, 0) : -1;
    if (descriptor >= 0)
        return descriptor;
    if (faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) != 0)
        *status = JEDI_STATUS_READ;
    return open_file(path, flags | O_RDONLY, 0);
}

int file_open_path(file_t *file)
{
    JediFileDescriptor *fd = &file->fd;
    struct stat info;
    if (stat(fd->PathName, &info) != 0)
        return errno == ENOTDIR ? ENOENT : fail_system("cannot open %s", fd->PathName);
    if (!S_ISREG(info.st_mode) && !S_ISDIR(info.st_mode))
        return ENOENT;

    int status = 0;
    AUTO_CLOSE int descriptor = open_readable(fd->PathName, &info, &status);
    if (descriptor < 0 || fstat(descriptor, &info) != 0)
        return fail_system("cannot open %s", fd->PathName);
    if (!file->driver) {
        fd->StatInfo = info;
        fd->Status = status;
    } else if (!file_is_same(fd, &info)) {
        return fail(ESTALE, "%s was replaced while it was ajar", fd->PathName);
    }
    fd->FileFd = descriptor;
    descriptor = -1;
    return 0;
}

void file_close_path(file_t *file)
{
    /* A driver may have closed it without a word, and the number may be another file's by now. */
    JediFileDescriptor *fd = &file->fd;
    struct stat info;
    if (fd->FileFd >= 0 && fstat(fd->FileFd, &info) == 0 && file_is_same(fd, &info)) {
        close(fd->FileFd);
        fd->FileFd = -1;
        file->reopen_path = true;
    }
}

int file_lock_owner(file_t *file, lock_owner_t **owner)
{
    if (!file->lock_owner)
        TRY(code_of(lock_owner_open_member(&files, &file->lock_owner)));
    *owner = file->lock_owner;
    return 0;
}

int file_unsupported(const file_t *file, const char *action)
{
    return fail(ENOTSUP, "the driver of %s cannot %s", file->fd.PathName, action);
}

/* The built-in drivers leave nothing to do, and a child leaves its parent's files to the parent. */
static void wrap_up(file_t *file)
{
    if (!file->driver || file->driver->remove || file->users || file->fd.ProcessId != getpid())
        return;
    if (!(file->fd.Status & JEDI_STATUS_WRAPUP_LOCKS_ONLY)) {
        file->closed = true;
        (void)file_settle(file);
        return;
    }
    AUTO(file_release) file_t *used = NULL;
    if (file_use(&file->fd, 0, &used) == 0)
        (void)record_unlock_all(used);
}

/* Runs after the program's own exit handlers, which may still use their files. */
__attribute__((destructor)) static void wrap_up_all(void)
{
    if (!jedi_is_idle())
        return;
    ENTER_JEDI;
    transaction_abort();
    /* A driver may close other files with its own, so each step looks for its place again. */
    omap_cursor_t at = omap_from(&files, BYTES(""));
    while (at.leaf) {
        file_t *file = pointer_from_bytes(omap_key(at));
        uint8_t after[sizeof(void *) + 1] = {0};
        bytes_copy(after, omap_key(at));
        wrap_up(file);
        at = omap_from(&files, bytes_of(after, sizeof after));
    }
}
