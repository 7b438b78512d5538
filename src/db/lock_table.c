/*
 * The locks that this process holds. Invariants, whenever the mutex is free:
 *
 *   1. No two holds of different families conflict.
 *   2. The kernel has each place in the union of the shapes that the holds give it. Only a place
 * for which a thread is waiting in the kernel can be stronger, until that thread trims it.
 *   3. A waiter holds no part of what it waits for, so it delays nobody, and deadlocks with nobody.
 *   4. All holds on a descriptor have one slot, which is claimed while any of them is listed.
 *
 * The table is a plain list because the kernel's is one too, and is walked for every call.
 */
#include "db/lock_table.h"

#include "db/lock_range.h"

/* Without signals a kernel wait cannot be given up, so other waits try again after a pause. */
#define FIRST_PAUSE (MILLISECOND / 20)
#define LONGEST_PAUSE (10 * MILLISECOND)

struct lock_owner {
    const void *family;
    bool counted;
};

typedef struct hold {
    struct hold *next;
    const lock_owner_t *owner;
    pthread_t thread; /* that asked for it */
    lock_file_t file;
    uint64_t count; /* 0 while it is waited for */
    bool shared;
    size_t depth;
    uint64_t places[];
} hold_t;

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t released;
    hold_t *holds;
} table = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL};

static void before_fork(void)
{
    pthread_mutex_lock(&table.mutex);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&table.mutex);
}

/* The kernel gives a child none of its parent's locks. */
static void after_fork_in_child(void)
{
    while (table.holds) {
        AUTO_FREE hold_t *hold = table.holds;
        table.holds = hold->next;
    }
    pthread_cond_init(&table.released, NULL);
    pthread_mutex_unlock(&table.mutex);
}

static int start_error;

__attribute__((constructor)) static void watch_forks(void)
{
    start_error = pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

status_t lock_owner_open(lock_owner_t **owner)
{
    TRY(lock_owner_open_member(NULL, owner));
    **owner = (lock_owner_t){.family = *owner, .counted = true};
    return ST_OK;
}

status_t lock_owner_open_member(const void *family, lock_owner_t **owner)
{
    if (start_error)
        return error_system(start_error, "cannot prepare locks for fork()");
    *owner = malloc(sizeof **owner);
    if (!*owner)
        return error_no_memory();
    **owner = (lock_owner_t){.family = family};
    return ST_OK;
}

void lock_owner_close(lock_owner_t *owner)
{
    if (owner)
        lock_release_all(owner);
    free(owner);
}

static shape_t shape_at_level(const hold_t *hold, size_t level)
{
    grip_t grip = hold->shared ? GRIP_READ : GRIP_WRITE;
    return (shape_t){grip, level + 1 == hold->depth ? grip : GRIP_NONE};
}

/* What `hold` has of the place at `level` of `other`. */
static shape_t shape_in(const hold_t *hold, const hold_t *other, size_t level)
{
    shape_t shape = {GRIP_NONE, GRIP_NONE};
    if (hold->count && hold->file.fd == other->file.fd)
        for (size_t i = 0; i < hold->depth; i++)
            if (hold->places[i] == other->places[level])
                shape = shape_union(shape, shape_at_level(hold, i));
    return shape;
}

/* What the whole process has of it. */
static shape_t shape_held(const hold_t *other, size_t level)
{
    shape_t shape = {GRIP_NONE, GRIP_NONE};
    for (const hold_t *hold = table.holds; hold; hold = hold->next)
        shape = shape_union(shape, shape_in(hold, other, level));
    return shape;
}

/* A hold in this process that stands in the way. */
static const hold_t *find_rival(const hold_t *wanted)
{
    for (const hold_t *hold = table.holds; hold; hold = hold->next)
        if (hold->owner->family != wanted->owner->family)
            for (size_t level = 0; level < wanted->depth; level++)
                if (shape_conflicts(shape_in(hold, wanted, level), shape_at_level(wanted, level)))
                    return hold;
    return NULL;
}

static hold_t *find_held(const lock_owner_t *owner, const lock_path_t *path)
{
    uint64_t place = lock_place(path->hashes[path->depth - 1]);
    for (hold_t *hold = table.holds; hold; hold = hold->next)
        if (hold->owner == owner && hold->count && hold->file.fd == path->fd &&
            hold->shared == path->shared && hold->depth == path->depth &&
            hold->places[hold->depth - 1] == place)
            return hold;
    return NULL;
}

static const hold_t *find_on_file(int fd)
{
    const hold_t *hold = table.holds;
    while (hold && hold->file.fd != fd)
        hold = hold->next;
    return hold;
}

/* These two tell the kernel of one level of a hold that the table does not count. */
static status_t take_level(const hold_t *hold, size_t level)
{
    shape_t held = shape_held(hold, level);
    return lock_range_change(hold->file, hold->places[level], held,
                             shape_union(held, shape_at_level(hold, level)));
}

static void drop_level(const hold_t *hold, size_t level)
{
    shape_t held = shape_held(hold, level);
    (void)lock_range_change(hold->file, hold->places[level],
                            shape_union(held, shape_at_level(hold, level)), held);
}

/*
 * Takes all levels or none. It starts at `*level`, where it last failed, so that a waiter that
 * tries in vain does not hold the other levels even for a moment.
 */
static status_t take_levels(const hold_t *hold, size_t *level)
{
    size_t first = *level;
    for (size_t taken = 0; taken < hold->depth; taken++) {
        *level = (first + taken) % hold->depth;
        status_t status = take_level(hold, *level);
        if (status != ST_OK) {
            while (taken--)
                drop_level(hold, (first + taken) % hold->depth);
            return status;
        }
    }
    return ST_OK;
}

static status_t list_waiter(const lock_owner_t *owner, const lock_path_t *path, hold_t **listed)
{
    AUTO_FREE hold_t *hold = malloc(sizeof *hold + path->depth * sizeof hold->places[0]);
    if (!hold)
        return error_no_memory();
    *hold = (hold_t){.next = table.holds,
                     .owner = owner,
                     .thread = pthread_self(),
                     .file.fd = path->fd,
                     .shared = path->shared,
                     .depth = path->depth};
    for (size_t level = 0; level < path->depth; level++)
        hold->places[level] = lock_place(path->hashes[level]);

    const hold_t *neighbour = find_on_file(path->fd);
    if (neighbour)
        hold->file = neighbour->file;
    else
        TRY(lock_range_claim_slot(&hold->file));
    *listed = table.holds = TAKE(hold);
    return ST_OK;
}

static void unlist(const hold_t *hold)
{
    hold_t **link = &table.holds;
    while (*link != hold)
        link = &(*link)->next;
    *link = hold->next;
}

/* Frees a chain of holds that are no longer listed, and what they alone had of the kernel. */
static void discard(hold_t *chain)
{
    for (const hold_t *hold = chain; hold; hold = hold->next)
        for (size_t level = hold->depth; hold->count && level--;)
            drop_level(hold, level);
    for (int checked_fd = -1; chain;) {
        AUTO_FREE hold_t *hold = chain;
        chain = hold->next;
        if (hold->file.fd != checked_fd && !find_on_file(hold->file.fd))
            lock_range_free_slot(hold->file);
        checked_fd = hold->file.fd;
    }
    pthread_cond_broadcast(&table.released);
}

static void remove_hold(hold_t *hold)
{
    unlist(hold);
    hold->next = NULL;
    discard(hold);
}

/* The two ways to wait let go of the mutex meanwhile. ST_OK means "try again". */

static status_t wait_in_kernel(const hold_t *hold, size_t level, interrupt_t interrupt)
{
    pthread_mutex_unlock(&table.mutex);
    status_t status = lock_range_wait(hold->file, hold->places[level], shape_at_level(hold, level));
    if (status == ST_INTERRUPTED && !interrupt_requested(interrupt))
        status = ST_OK;
    pthread_mutex_lock(&table.mutex);
    return status;
}

static status_t wait_a_while(int64_t pause, lock_wait_t wait)
{
    int64_t now = clock_monotonic();
    if (now >= wait.deadline)
        return ST_LOCK_TAKEN;
    struct timespec until =
        clock_timespec(wait.deadline - now < pause ? wait.deadline : now + pause);
    pthread_cond_clockwait(&table.released, &table.mutex, CLOCK_MONOTONIC, &until);

    pthread_mutex_unlock(&table.mutex);
    bool interrupted = interrupt_requested(wait.interrupt);
    pthread_mutex_lock(&table.mutex);
    return interrupted ? ST_INTERRUPTED : ST_OK;
}

/* Makes a listed waiter a holder. */
static status_t obtain(hold_t *hold, lock_wait_t wait)
{
    bool detect = wait.detect_deadlock && wait.deadline == NO_DEADLINE && !hold->shared;
    bool in_kernel = false;
    size_t level = 0;
    for (int64_t pause = FIRST_PAUSE;; pause = pause < LONGEST_PAUSE / 2 ? pause * 2 : pause) {
        size_t granted = level;
        const hold_t *rival = find_rival(hold);
        status_t status = rival ? ST_LOCK_TAKEN : take_levels(hold, &level);
        hold->count = status == ST_OK;
        if (in_kernel)
            lock_range_trim(hold->file, hold->places[granted], shape_held(hold, granted));
        if (status != ST_LOCK_TAKEN)
            return status;

        if (detect && rival && pthread_equal(rival->thread, hold->thread))
            return ST_DEADLOCK;
        in_kernel = detect && !rival;
        TRY(in_kernel ? wait_in_kernel(hold, level, wait.interrupt) : wait_a_while(pause, wait));
    }
}

static status_t acquire(const lock_owner_t *owner, const lock_path_t *path, lock_wait_t wait)
{
    GUARD(&table.mutex);
    hold_t *held = find_held(owner, path);
    if (held) {
        held->count += owner->counted;
        return ST_OK;
    }

    hold_t *hold = NULL;
    TRY(list_waiter(owner, path, &hold));
    status_t status = obtain(hold, wait);
    if (status != ST_OK)
        remove_hold(hold);
    return status;
}

status_t lock_table_acquire(lock_owner_t *owner, const lock_path_t *path, lock_wait_t wait)
{
    /* A thread cancelled in its wait would leave the table locked, or its place in it. */
    int cancellable = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancellable);
    status_t status = acquire(owner, path, wait);
    pthread_setcancelstate(cancellable, NULL);

    if (status == ST_LOCK_TAKEN || status == ST_INTERRUPTED || status == ST_DEADLOCK)
        return error_set(status, "%s", status_text(status));
    return status;
}

void lock_table_release(lock_owner_t *owner, const lock_path_t *path)
{
    GUARD(&table.mutex);
    /* Threads of one owner that waited side by side have a hold each. */
    for (hold_t *hold = NULL; (hold = find_held(owner, path));) {
        if (hold->count > 1)
            hold->count--;
        else
            remove_hold(hold);
        if (owner->counted)
            return;
    }
}

void lock_release_all(lock_owner_t *owner)
{
    GUARD(&table.mutex);
    hold_t *chain = NULL;
    for (hold_t **link = &table.holds; *link;) {
        hold_t *hold = *link;
        if (hold->owner == owner && hold->count) {
            *link = hold->next;
            hold->next = chain;
            chain = hold;
        } else {
            link = &hold->next;
        }
    }
    discard(chain);
}

bool lock_table_is_held(const lock_owner_t *owner, const lock_path_t *path)
{
    GUARD(&table.mutex);
    return find_held(owner, path) != NULL;
}

uint64_t lock_total(const lock_owner_t *owner)
{
    GUARD(&table.mutex);
    uint64_t total = 0;
    for (const hold_t *hold = table.holds; hold; hold = hold->next)
        total += hold->owner == owner ? hold->count : 0;
    return total;
}
