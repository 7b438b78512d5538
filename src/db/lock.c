/*
 * Decides between the owners of locks inside this process; the region's engine decides between
 * processes. No two listed locks of different families conflict, and each has one lock of the
 * engine behind it. A waiter is not listed, so it delays nobody. The engine is never called under
 * the mutex, because it may be slow.
 */
#include "db/lock.h"

#include "text/key.h"
#include "text/zwr.h"

/* How often a thread that waits for another owner in this process asks whether to give up. */
#define INTERRUPT_POLL (10 * MILLISECOND)

struct lock_owner {
    const void *family;
    bool counted;
};

typedef struct lock {
    struct lock *next;
    const lock_owner_t *owner;
    pthread_t thread; /* that asked for it */
    region_t *region;
    uint64_t count;
    lock_name_t name;
    uint8_t key[]; /* of the name */
} lock_t;

static struct {
    pthread_mutex_t mutex;
    pthread_cond_t released;
    lock_t *locks;
} table = {PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, NULL};

static void before_fork(void)
{
    pthread_mutex_lock(&table.mutex);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&table.mutex);
}

/* A child has none of its parent's locks. */
static void after_fork_in_child(void)
{
    while (table.locks) {
        AUTO_FREE lock_t *lock = table.locks;
        table.locks = lock->next;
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

static status_t find_region(db_t *db, lock_name_t name, region_t **region)
{
    if (name.key.len == 0)
        return error_set(ST_INVALID, "a lock needs the name of a variable");
    if (key_subscript_count(name.key) > KEY_SUBSCRIPTS_MAX)
        return error_set(ST_TOO_MANY_SUBSCRIPTS, "a lock has more than %d subscripts",
                         KEY_SUBSCRIPTS_MAX);
    bytes_t variable = name.local ? BYTES("") : key_name(name.key);
    TRY(db_region(db, gld_region_of(db_gld(db), variable), region));
    return region_check_writable(*region);
}

/* The link to the owner's very lock, or to the NULL that ends the list. */
static lock_t **find_own(const lock_owner_t *owner, const region_t *region, lock_name_t name)
{
    lock_t **link = &table.locks;
    for (const lock_t *lock; (lock = *link); link = &(*link)->next) {
        if (lock->owner == owner && lock->region == region && lock->name.local == name.local &&
            lock->name.shared == name.shared && bytes_equal(lock->name.key, name.key))
            break;
    }
    return link;
}

static bool names_conflict(lock_name_t a, lock_name_t b)
{
    return a.local == b.local && !(a.shared && b.shared) &&
           (bytes_starts_with(a.key, b.key) || bytes_starts_with(b.key, a.key));
}

/* A lock in this process that stands in the way. */
static const lock_t *find_rival(const lock_t *wanted)
{
    for (const lock_t *lock = table.locks; lock; lock = lock->next) {
        if (lock->owner->family != wanted->owner->family && lock->region == wanted->region &&
            names_conflict(lock->name, wanted->name))
            return lock;
    }
    return NULL;
}

/* With the mutex, which it lets go meanwhile. ST_OK means "try again". */
static status_t wait_for_release(lock_wait_t wait)
{
    int64_t now = clock_monotonic();
    if (now >= wait.deadline)
        return ST_LOCK_TAKEN;
    struct timespec until =
        clock_timespec(wait.deadline - now < INTERRUPT_POLL ? wait.deadline : now + INTERRUPT_POLL);
    pthread_cond_clockwait(&table.released, &table.mutex, CLOCK_MONOTONIC, &until);

    pthread_mutex_unlock(&table.mutex);
    bool interrupted = interrupt_requested(wait.interrupt);
    pthread_mutex_lock(&table.mutex);
    return interrupted ? ST_INTERRUPTED : ST_OK;
}

/* With the mutex: if the owner has this lock already, takes it once more. */
static bool count_again(const lock_t *wanted)
{
    lock_t *own = *find_own(wanted->owner, wanted->region, wanted->name);
    if (own)
        own->count += own->owner->counted;
    return own != NULL;
}

static status_t wait_for_rivals(const lock_t *wanted, lock_wait_t wait, bool *is_own)
{
    GUARD(&table.mutex);
    for (;;) {
        *is_own = count_again(wanted);
        const lock_t *rival = *is_own ? NULL : find_rival(wanted);
        if (!rival)
            return ST_OK;
        if (lock_detects_deadlock(wanted->name, wait) &&
            pthread_equal(rival->thread, wanted->thread))
            return ST_DEADLOCK;
        TRY(wait_for_release(wait));
    }
}

/* False if another thread got the node, for any owner, while this one waited for the engine. */
static bool add_to_list(lock_t *wanted)
{
    GUARD(&table.mutex);
    if (find_rival(wanted) || *find_own(wanted->owner, wanted->region, wanted->name))
        return false;
    wanted->next = table.locks;
    table.locks = wanted;
    return true;
}

static status_t acquire(const lock_owner_t *owner, region_t *region, lock_name_t name,
                        lock_wait_t wait)
{
    lock_t *lock = malloc(sizeof *lock + name.key.len);
    if (!lock)
        return error_no_memory();
    *lock = (lock_t){NULL, owner, pthread_self(), region_retain(region), 1, name};
    bytes_copy(lock->key, name.key);
    lock->name.key.ptr = lock->key;
    status_t status = ST_OK;
    bool is_own = false;
    while ((status = wait_for_rivals(lock, wait, &is_own)) == ST_OK && !is_own &&
           (status = region_lock(region, name, wait)) == ST_OK) {
        if (add_to_list(lock))
            return ST_OK;
        region_unlock(region, name);
    }
    region_close(region);
    free(lock);
    return status;
}

status_t lock_acquire_in(lock_owner_t *owner, region_t *region, lock_name_t name, lock_wait_t wait)
{
    DEFER_CANCEL;
    status_t status = acquire(owner, region, name, wait);
    if (status == ST_LOCK_TAKEN || status == ST_INTERRUPTED || status == ST_DEADLOCK)
        return error_set(status, "%s", status_text(status));
    return status;
}

status_t lock_acquire(lock_owner_t *owner, db_t *db, lock_name_t name, lock_wait_t wait)
{
    region_t *region = NULL;
    TRY(find_region(db, name, &region));
    status_t status = lock_acquire_in(owner, region, name, wait);
    if (status != ST_OK)
        return error_set(status, "cannot lock %s: %s",
                         zwr_label(&(zwr_label_t){""}, name.key, !name.local), error_text());
    return ST_OK;
}

/* With the mutex: moves a lock from the list to the chain `*released`. */
static void unlist(lock_t **link, lock_t **released)
{
    lock_t *lock = *link;
    *link = lock->next;
    lock->next = *released;
    *released = lock;
    pthread_cond_broadcast(&table.released);
}

static void give_back(lock_t *released)
{
    while (released) {
        AUTO_FREE lock_t *lock = released;
        released = lock->next;
        region_unlock(lock->region, lock->name);
        region_close(lock->region);
    }
}

void lock_release_in(lock_owner_t *owner, region_t *region, lock_name_t name)
{
    lock_t *released = NULL;
    pthread_mutex_lock(&table.mutex);
    lock_t **link = find_own(owner, region, name);
    if (*link && --(*link)->count == 0)
        unlist(link, &released);
    pthread_mutex_unlock(&table.mutex);
    give_back(released);
}

status_t lock_release(lock_owner_t *owner, db_t *db, lock_name_t name)
{
    region_t *region = NULL;
    TRY(find_region(db, name, &region));
    lock_release_in(owner, region, name);
    return ST_OK;
}

void lock_release_all(lock_owner_t *owner)
{
    lock_t *released = NULL;
    pthread_mutex_lock(&table.mutex);
    for (lock_t **link = &table.locks; *link;) {
        if ((*link)->owner == owner)
            unlist(link, &released);
        else
            link = &(*link)->next;
    }
    pthread_mutex_unlock(&table.mutex);
    give_back(released);
}

void lock_release_all_at_exit(lock_owner_t *owner)
{
    if (!lock_soon(&table.mutex))
        return;
    pthread_mutex_unlock(&table.mutex);
    lock_release_all(owner);
}

status_t lock_is_held(const lock_owner_t *owner, db_t *db, lock_name_t name, bool *held)
{
    region_t *region = NULL;
    TRY(find_region(db, name, &region));
    GUARD(&table.mutex);
    *held = *find_own(owner, region, name) != NULL;
    return ST_OK;
}

uint64_t lock_total(const lock_owner_t *owner)
{
    GUARD(&table.mutex);
    uint64_t total = 0;
    for (const lock_t *lock = table.locks; lock; lock = lock->next)
        total += lock->owner == owner ? lock->count : 0;
    return total;
}
