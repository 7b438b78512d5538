/*
 * Invariants, whenever the mutex is free:
 *
 * 1. The kernel has each range locked in the strongest modes that any granted lock needs there. A
 * range can be locked more strongly only while a thread waits for it in the kernel, until that
 * thread trims it.
 *
 * 2. A waiter has no part of what it waits for, so it delays nobody, and deadlocks with nobody.
 *
 * 3. All locks on one descriptor use one slot, which is claimed while any of them is listed.
 *
 * The table is a plain list because the kernel's is one too, and is walked for every call.
 */
#include "engine/posix_lock/table.h"

#include "base/hash.h"
#include "engine/posix_lock/range.h"
#include "text/key.h"

/* The ranges of a node's ancestors from the top, and then its own. */
typedef struct {
    size_t depth;
    uint64_t ranges[KEY_SUBSCRIPTS_MAX + 1];
} node_ranges_t;

typedef struct lock {
    struct lock *next;
    lock_slot_t file;
    bool is_granted;
    bool shared;
    node_ranges_t node;
} lock_t;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static lock_t *locks;

static void before_fork(void)
{
    pthread_mutex_lock(&mutex);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&mutex);
}

/* The kernel gives a child none of its parent's locks. */
static void after_fork_in_child(void)
{
    while (locks) {
        AUTO_FREE lock_t *lock = locks;
        locks = lock->next;
    }
    pthread_mutex_unlock(&mutex);
}

/* Registered first, so that it locks last: the layers above call in while they hold their locks. */
__attribute__((constructor(101))) static void watch_for_forks(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

/*
 * Like range.h, this is shared with other processes and can never change: each part of the key,
 * with its final zero byte, is hashed with its parent's hash as the seed. A variable's seed is 0 if
 * it is a global, and 1 if it is a local.
 */
static void find_ranges(lock_name_t name, node_ranges_t *node)
{
    uint64_t hash = name.local;
    node->depth = 0;
    for (bytes_t parent = {0}; parent.len < name.key.len;) {
        bytes_t child = name.flat ? name.key : key_child_toward(parent, name.key);
        hash = hash_bytes(bytes_after(child, parent.len), hash);
        node->ranges[node->depth++] = lock_range_number(hash);
        parent = child;
    }
}

static range_modes_t modes_needed(const lock_t *lock, size_t level)
{
    lock_mode_t mode = lock->shared ? LOCK_MODE_READ : LOCK_MODE_WRITE;
    return (range_modes_t){mode, level + 1 == lock->node.depth ? mode : LOCK_MODE_NONE};
}

/* What all the granted locks need of the range at `level` of `lock`. */
static range_modes_t modes_granted(const lock_t *lock, size_t level)
{
    range_modes_t modes = {LOCK_MODE_NONE, LOCK_MODE_NONE};
    for (const lock_t *other = locks; other; other = other->next) {
        if (!other->is_granted || other->file.fd != lock->file.fd)
            continue;
        for (size_t i = 0; i < other->node.depth; i++) {
            if (other->node.ranges[i] == lock->node.ranges[level])
                modes = range_modes_union(modes, modes_needed(other, i));
        }
    }
    return modes;
}

/* These two tell the kernel of one level of a lock that is not marked as granted. */
static status_t take_level(const lock_t *lock, size_t level)
{
    range_modes_t granted = modes_granted(lock, level);
    return lock_range_change(lock->file, lock->node.ranges[level], granted,
                             range_modes_union(granted, modes_needed(lock, level)));
}

static void drop_level(const lock_t *lock, size_t level)
{
    range_modes_t granted = modes_granted(lock, level);
    (void)lock_range_change(lock->file, lock->node.ranges[level],
                            range_modes_union(granted, modes_needed(lock, level)), granted);
}

/*
 * Takes all levels or none. It starts at `*level`, where it last failed, so that a waiter that
 * tries in vain does not have the other levels even for a moment.
 */
static status_t take_levels(const lock_t *lock, size_t *level)
{
    size_t first = *level;
    size_t depth = lock->node.depth;
    for (size_t taken = 0; taken < depth; taken++) {
        *level = (first + taken) % depth;
        status_t status = take_level(lock, *level);
        if (status != ST_OK) {
            while (taken--)
                drop_level(lock, (first + taken) % depth);
            return status;
        }
    }
    return ST_OK;
}

static const lock_t *find_on_file(int fd)
{
    const lock_t *lock = locks;
    while (lock && lock->file.fd != fd)
        lock = lock->next;
    return lock;
}

static void remove_lock(lock_t *lock)
{
    lock_t **link = &locks;
    while (*link != lock)
        link = &(*link)->next;
    *link = lock->next;
    for (size_t level = lock->node.depth; lock->is_granted && level--;)
        drop_level(lock, level);
    if (!find_on_file(lock->file.fd))
        lock_range_free_slot(lock->file);
    free(lock);
}

static status_t wait_in_kernel(const lock_t *lock, size_t level, interrupt_t interrupt)
{
    status_t status =
        lock_range_wait(lock->file, lock->node.ranges[level], modes_needed(lock, level));
    return status == ST_INTERRUPTED && !interrupt_requested(interrupt) ? ST_OK : status;
}

/* Only a signal can end a wait in the kernel, so any other wait tries again after a pause. */
static status_t wait_until_granted(lock_t *lock, lock_wait_t wait, bool in_kernel)
{
    size_t level = 0;
    int64_t pause = 0;
    for (bool has_waited = false;; has_waited = true) {
        size_t awaited = level;
        status_t status = take_levels(lock, &level);
        lock->is_granted = status == ST_OK;
        if (in_kernel && has_waited)
            lock_range_trim(lock->file, lock->node.ranges[awaited], modes_granted(lock, awaited));
        if (status != ST_LOCK_TAKEN)
            return status;
        pthread_mutex_unlock(&mutex);
        status = in_kernel ? wait_in_kernel(lock, level, wait.interrupt) : lock_pause(wait, &pause);
        pthread_mutex_lock(&mutex);
        TRY(status);
    }
}

status_t lock_table_acquire(int fd, lock_name_t name, lock_wait_t wait)
{
    AUTO_FREE lock_t *made = malloc(sizeof *made);
    if (!made)
        return error_no_memory();
    GUARD(&mutex);
    *made = (lock_t){.next = locks, .file.fd = fd, .shared = name.shared};
    find_ranges(name, &made->node);
    const lock_t *neighbour = find_on_file(fd);
    if (neighbour)
        made->file = neighbour->file;
    else
        TRY(lock_range_claim_slot(&made->file));
    lock_t *lock = locks = TAKE(made);
    status_t status = wait_until_granted(lock, wait, lock_detects_deadlock(name, wait));
    if (status != ST_OK)
        remove_lock(lock);
    return status;
}

void lock_table_release(int fd, lock_name_t name)
{
    node_ranges_t node;
    find_ranges(name, &node);
    GUARD(&mutex);
    for (lock_t *lock = locks; lock; lock = lock->next) {
        if (lock->is_granted && lock->file.fd == fd && lock->shared == name.shared &&
            lock->node.depth == node.depth &&
            memcmp(lock->node.ranges, node.ranges, node.depth * sizeof node.ranges[0]) == 0) {
            remove_lock(lock);
            return;
        }
    }
}
