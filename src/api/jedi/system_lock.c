/*
 * Locks for files that are not globals. A directory cannot carry a write lock, and an ajar file
 * would lose its own, so all are taken on one empty file that the machine's users share. A lock's
 * name is three 64-bit numbers: the two lock ids and the caller's.
 */
#include <fcntl.h>
#include <sys/file.h>

#include "api/jedi/ajar.h"
#include "api/jedi/record_lock.h"
#include "base/descriptors.h"
#include "base/hash.h"
#include "db/lock.h"
#include "engine/posix_lock/lock_file.h"

#define DEFAULT_LOCK_FILE "/tmp/ydbfs-jedi.locks"

/* The first is the current one. Those after it were removed, but may still have locks of ours. */
static struct shared_file {
    lock_file_t locks;
    struct shared_file *older;
} * shared_files;

static int open_shared_file(const char *path)
{
    /* O_CREAT is refused on another user's file in /tmp, so it is only the second try. */
    const int flags = O_RDWR | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK;
    int descriptor = open_file(path, flags, 0);
    if (descriptor >= 0 || errno != ENOENT)
        return descriptor;
    descriptor = open_file(path, flags | O_CREAT | O_EXCL, 0666);
    if (descriptor >= 0)
        (void)fchmod(descriptor, 0666);
    return descriptor < 0 && errno == EEXIST ? open_file(path, flags, 0) : descriptor;
}

static int open_current_file(void)
{
    struct stat info;
    if (shared_files && fstat(shared_files->locks.fd, &info) == 0 && info.st_nlink > 0)
        return 0;
    AUTO_FREE struct shared_file *file = malloc(sizeof *file);
    if (!file)
        return fail_no_memory();

    const char *chosen = jedi_variable("YDBFS_JEDI_LOCKS");
    const char *path = chosen ? chosen : DEFAULT_LOCK_FILE;
    int descriptor = open_shared_file(path);
    if (descriptor < 0) {
        int code = fail_system("cannot open the lock file %s", path);
        return code == ENOENT ? jedi_explained(ENOLCK) : code; /* ENOENT would mean "no record" */
    }
    /* systemd's cleaning of /tmp passes over a file that has this kind of lock. */
    (void)flock(descriptor, LOCK_SH | LOCK_NB);
    *file = (struct shared_file){lock_file_on(descriptor), shared_files};
    shared_files = TAKE(file);
    return 0;
}

typedef struct {
    int64_t id1, id2, hash;
} name_t;

static lock_name_t flat_name(const name_t *name)
{
    return (lock_name_t){.key = bytes_of(name, sizeof *name), .flat = true};
}

static int take(file_t *file, int hash, bool wait)
{
    lock_owner_t *owner = NULL;
    TRY(file_lock_owner(file, &owner));
    TRY(WITH_DESCRIPTORS(open_current_file()));
    file->fd.Status |= JEDI_STATUS_USING_RLA;
    name_t name = {file->fd.LockId1, file->fd.LockId2, hash};
    region_t *locks = &shared_files->locks.region;
    YIELD_JEDI;
    return code_of(lock_acquire_in(owner, locks, flat_name(&name), record_lock_wait(wait)));
}

int JediSystemLock(JediFileDescriptor *fd, int command, int hash)
{
    ENTER_JEDI;
    /* Not file_use(): drivers also call this while they open and close. */
    AUTO(file_release) file_t *file = file_find(fd);
    if (!file)
        return fail(EBADF, "the descriptor is not open");
    file->users++;

    switch (command) {
    case JEDI_LOCK:
    case JEDI_LOCK_NOWAIT:
        return take(file, hash, command == JEDI_LOCK);
    case JEDI_UNLOCK:
        for (struct shared_file *at = shared_files; file->lock_owner && at; at = at->older)
            lock_release_in(file->lock_owner, &at->locks.region,
                            flat_name(&(name_t){fd->LockId1, fd->LockId2, hash}));
        return 0;
    case JEDI_UNLOCK_ALL:
        if (file->lock_owner)
            lock_release_all(file->lock_owner);
        return 0;
    default:
        return fail(EINVAL, "%d is not a lock command", command);
    }
}

int JediBaseHash(const char *key, int len, int method)
{
    (void)method;
    return (int)(hash_bytes(bytes_of(key, key && len > 0 ? (size_t)len : 0), 0) >> 34);
}

int JediBaseSignalCheck(void)
{
    return 0;
}
