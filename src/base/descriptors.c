#include "base/descriptors.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>

#include "base/cleanup.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static unsigned threads; /* that are in a scope */
static bool is_filled[STDERR_FILENO + 1];

static void free_filled(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++) {
        /* Another thread may have put a file of its own there with dup2(). */
        int flags = is_filled[fd] ? fcntl(fd, F_GETFL) : -1;
        if (flags >= 0 && (flags & O_PATH))
            close(fd);
        is_filled[fd] = false;
    }
}

/* The threads that were in a scope do not exist in the child, but for the one that forked. */
static _Thread_local unsigned own_scopes;

static void after_fork_in_child(void)
{
    pthread_mutex_init(&mutex, NULL);
    threads = own_scopes > 0;
    if (threads == 0)
        free_filled();
}

__attribute__((constructor(101))) static void watch_for_forks(void)
{
    pthread_atfork(NULL, NULL, after_fork_in_child);
}

int descriptors_fill_standard(void)
{
    int cancel_was = cancel_defer();
    /* A scope that a signal handler opens inside another must not wait for the mutex. */
    if (own_scopes++ > 0)
        return cancel_was;
    GUARD(&mutex);
    threads++;
    for (int fd = 0; fd <= STDERR_FILENO; fd++) {
        int filler = fcntl(fd, F_GETFD) < 0 ? open("/", O_PATH | O_CLOEXEC) : -1;
        if (filler > STDERR_FILENO)
            close(filler);
        else if (filler >= 0)
            is_filled[filler] = true;
    }
    return cancel_was;
}

void descriptors_free_standard(const int *cancel_was)
{
    if (own_scopes == 1) {
        int saved = errno;
        GUARD(&mutex);
        if (--threads == 0)
            free_filled();
        errno = saved;
    }
    own_scopes--;
    cancel_restore(cancel_was);
}

int open_file_at(int folder, const char *path, int flags, mode_t mode)
{
    AVOID_STANDARD_DESCRIPTORS;
    return openat(folder, path, flags | O_CLOEXEC, mode);
}

int open_file(const char *path, int flags, mode_t mode)
{
    return open_file_at(AT_FDCWD, path, flags, mode);
}
