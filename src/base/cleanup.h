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
