/*
 * Files are kept to half of the process's descriptors, so that the program's own open() works too.
 * Where the program takes more than the other half, EMFILE sets more files ajar.
 */
#include "api/jedi/ajar.h"

#include <sys/resource.h>

/* The files that have descriptors, least recently used first, and how many they have. */
static TAILQ_HEAD(, file) recent = TAILQ_HEAD_INITIALIZER(recent);
static rlim_t descriptors;

void ajar_forget(file_t *file)
{
    if (file->descriptors)
        TAILQ_REMOVE(&recent, file, recent);
    descriptors -= (rlim_t)file->descriptors;
    file->descriptors = 0;
}

static bool can_be_ajar(const file_t *file)
{
    /* Locks that a driver has taken on its own descriptors would go with them. */
    bool loses_locks = file->locks.count && file->driver->calls.JediLock &&
                       !(file->fd.Status & JEDI_STATUS_USING_RLA);
    return file->fd.Status & JEDI_STATUS_CANBEAJAR && !file->users && !loses_locks;
}

static int ask_driver(file_t *file)
{
    if (!file->fd.ProcessAjar)
        return 0;
    if (!file->driver->jbase_style)
        return file->fd.ProcessAjar(&file->fd);
    file->fd.JbaseProcessAjar(&file->fd);
    return 0;
}

static bool set_ajar(file_t *file)
{
    file->users++;
    int refused = ask_driver(file);
    file->users--;
    if (refused)
        return false;
    file->reopen_path = false;
    file_close_path(file);
    file->ajar = true;
    ajar_forget(file);
    return true;
}

static bool set_one_ajar(void)
{
    for (file_t *file = TAILQ_FIRST(&recent); file; file = TAILQ_NEXT(file, recent))
        if (can_be_ajar(file) && set_ajar(file))
            return true;
    return false;
}

bool ajar_make_room(int code)
{
    return (code == EMFILE || code == ENFILE) && set_one_ajar();
}

static int reopen(file_t *file)
{
    if (file->reopen_path)
        TRY(WITH_DESCRIPTORS(file_open_path(file)));
    file->reopen_path = false;
    if (file->fd.ProcessReopen)
        TRY(WITH_DESCRIPTORS(file->fd.ProcessReopen(&file->fd)));
    file->ajar = false;
    return 0;
}

int ajar_wake(file_t *file)
{
    int code = file->ajar ? reopen(file) : 0;
    if (code == ENOENT) /* which the caller would take for "no such record" */
        return fail(ESTALE, "%s went away while it was ajar", file->fd.PathName);
    TRY(code);
    rlim_t before = descriptors;
    ajar_forget(file);
    file->descriptors = file->fd.FilesUsed > 0 ? file->fd.FilesUsed : file->fd.FileFd >= 0;
    descriptors += (rlim_t)file->descriptors;
    if (file->descriptors)
        TAILQ_INSERT_TAIL(&recent, file, recent);

    struct rlimit limit;
    if (descriptors > before && getrlimit(RLIMIT_NOFILE, &limit) == 0)
        while (descriptors > limit.rlim_cur / 2 && set_one_ajar())
            continue;
    return 0;
}
