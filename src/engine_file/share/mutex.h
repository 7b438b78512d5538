/*
 * A mutex for the threads of one process, or for processes that share its memory. Zeroed, it is
 * free.
 *
 * The system's robust mutex knows its owner by thread id, which means nothing in another PID
 * namespace. This one holds the owner's user number (presence.h), and a waiter asks the kernel
 * whether that user lives. It can also be waited for with patience, and tells who is in the way.
 */
#pragma once

#include "engine/commit.h"
#include "engine_file/share/presence.h"

typedef struct {
    _Atomic uint64_t owner; /* the user's number in the high half, and its thread's in the low */
    _Atomic uint32_t has_sleepers;
    bool was_abandoned; /* an owner died with it; for the next to clear, once it has tidied up */
} mutex_t;

#define NO_PATIENCE ((patience_t){0})

/*
 * Fails, with no words, with ST_TIMEOUT, ST_INTERRUPTED, or ST_DEADLOCK if this thread has it
 * already. Even with NO_PATIENCE it takes the mutex from a dead owner. `presence` is NULL for a
 * mutex that only this process knows.
 */
status_t mutex_lock(mutex_t *mutex, const presence_t *presence, patience_t patience);
/* Neither waits nor makes a system call. */
bool mutex_try(mutex_t *mutex, const presence_t *presence);
void mutex_unlock(mutex_t *mutex);
DEFINE_AUTO(mutex_t, mutex_unlock)

bool mutex_is_mine(const mutex_t *mutex, const presence_t *presence);

static inline user_t mutex_owner(const mutex_t *mutex)
{
    return (user_t)(mutex->owner >> 32);
}

/*
 * A signal handler may call exit() at any moment. This tells whether the thread was then in the
 * middle of something: it held a mutex, or was between the two calls below.
 */
bool thread_is_busy(void);
void thread_begin_busy(void);
void thread_end_busy(void);
