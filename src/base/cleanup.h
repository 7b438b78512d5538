/* The one cleanup idiom: a variable marked AUTO is released when it leaves its scope. */
#pragma once

#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

/* After DEFINE_AUTO(db_t, db_close), write `AUTO(db_close) db_t *db = NULL;`. */
#define AUTO(release) __attribute__((cleanup(release##_auto)))
#define DEFINE_AUTO(type, release)                                \
    static inline void release##_auto(__typeof__(type) **pointer) \
    {                                                             \
        if (*pointer)                                             \
            release(*pointer);                                    \
    }

#define AUTO_FREE AUTO(free)
static inline void free_auto(void *pointer)
{
    free(*(void **)pointer);
}

#define AUTO_CLOSE AUTO(close)
static inline void close_auto(const int *fd)
{
    if (*fd >= 0)
        close(*fd);
}

/* Hands an AUTO pointer to a new owner. */
#define TAKE(pointer)                         \
    __extension__({                           \
        __typeof__(pointer) taken_ = pointer; \
        (pointer) = NULL;                     \
        taken_;                               \
    })

/* Locks a mutex until the end of the scope. */
DEFINE_AUTO(pthread_mutex_t, pthread_mutex_unlock)
#define GUARD(mutex)           \
    AUTO(pthread_mutex_unlock) \
    __attribute__((unused)) pthread_mutex_t *guarded_ = (pthread_mutex_lock(mutex), (mutex))

/*
 * Puts pthread_cancel() off until after the end of the scope. All that may make a system call that
 * is a cancellation point runs under this, since a thread that ended there would leave locks taken.
 */
#define DEFER_CANCEL \
    __attribute__((cleanup(cancel_restore), unused)) int cancel_was_ = cancel_defer()

static inline int cancel_defer(void)
{
    int was = PTHREAD_CANCEL_ENABLE;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &was);
    return was;
}

static inline void cancel_restore(const int *was)
{
    pthread_setcancelstate(*was, NULL);
}
