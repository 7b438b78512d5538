#include "engine_file/share/mutex.h"

enum { SPINS = 200 };

/* A sleeper looks this often whether the owner has died: soon at first, and then ever less. */
#define FIRST_NAP (2 * MILLISECOND)
#define LONGEST_NAP (64 * MILLISECOND)

static _Thread_local struct {
    uint32_t number;
    volatile unsigned busy;
} this_thread;

bool thread_is_busy(void)
{
    return this_thread.busy > 0;
}

void thread_begin_busy(void)
{
    this_thread.busy++;
}

void thread_end_busy(void)
{
    this_thread.busy--;
}

static uint64_t identity(const presence_t *presence)
{
    static _Atomic uint32_t last_number;
    while (this_thread.number == 0)
        this_thread.number = ++last_number;
    return (uint64_t)(presence ? presence->user : NO_USER) << 32 | this_thread.number;
}

bool mutex_is_mine(const mutex_t *mutex, const presence_t *presence)
{
    return atomic_load_explicit(&mutex->owner, memory_order_relaxed) == identity(presence);
}

static bool take_from(mutex_t *mutex, uint64_t owner, uint64_t self)
{
    thread_begin_busy();
    if (atomic_compare_exchange_strong(&mutex->owner, &owner, self))
        return true;
    thread_end_busy();
    return false;
}

static void spin_pause(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

bool mutex_try(mutex_t *mutex, const presence_t *presence)
{
    return atomic_load_explicit(&mutex->owner, memory_order_relaxed) == 0 &&
           take_from(mutex, 0, identity(presence));
}

static bool take_from_the_dead(mutex_t *mutex, const presence_t *presence, uint64_t owner)
{
    if (!presence || owner == 0 || presence_is_alive(presence, (user_t)(owner >> 32)) ||
        !take_from(mutex, owner, identity(presence)))
        return false;
    mutex->was_abandoned = true;
    return true;
}

/* The naps also make up for a waiter that is killed just as it is woken. */
static status_t sleep_for(mutex_t *mutex, const presence_t *presence, patience_t patience)
{
    uint64_t self = identity(presence);
    int64_t nap = FIRST_NAP;
    for (int64_t look_at = clock_monotonic() + nap;;) {
        mutex->has_sleepers = true;
        if (take_from(mutex, 0, self))
            return ST_OK;
        int64_t now = clock_monotonic();
        if (now >= look_at || now >= patience.deadline) {
            if (take_from_the_dead(mutex, presence, mutex->owner))
                return ST_OK;
            if (now >= patience.deadline)
                return ST_TIMEOUT;
            if (interrupt_requested(patience.interrupt))
                return ST_INTERRUPTED;
            nap = nap < LONGEST_NAP ? 2 * nap : nap;
            look_at = now + nap;
        }
        futex_wait(&mutex->has_sleepers, true,
                   look_at < patience.deadline ? look_at : patience.deadline);
    }
}

status_t mutex_lock(mutex_t *mutex, const presence_t *presence, patience_t patience)
{
    /* A commit takes far less time than a sleep. */
    for (int spins = 0; spins < SPINS; spins++) {
        if (mutex_try(mutex, presence))
            return ST_OK;
        spin_pause();
    }
    if (mutex_is_mine(mutex, presence))
        return ST_DEADLOCK;
    if (patience.deadline == 0)
        return take_from_the_dead(mutex, presence, mutex->owner) ? ST_OK : ST_TIMEOUT;
    return sleep_for(mutex, presence, patience);
}

void mutex_unlock(mutex_t *mutex)
{
    mutex->owner = 0;
    if (mutex->has_sleepers && atomic_exchange(&mutex->has_sleepers, false))
        futex_wake_one(&mutex->has_sleepers);
    thread_end_busy();
}
