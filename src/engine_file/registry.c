/* The stores that this process has open. LMDB forbids opening one file twice, so they are shared.
 */
#include "engine_file/store.h"

extern const engine_t file_engine;

static mutex_t registry_mutex;
static store_t *registry;
static store_t *inherited; /* from the parent process: neither usable nor safe to close */

/* NULL if a signal handler has interrupted this very thread while it had the mutex. */
static mutex_t *lock_registry(void)
{
    return mutex_lock(&registry_mutex, NULL, ENDLESS_PATIENCE) == ST_OK ? &registry_mutex : NULL;
}

static mutex_t *locked_for_fork;

static void before_fork(void)
{
    locked_for_fork = lock_registry();
}

static void after_fork_in_parent(void)
{
    if (locked_for_fork)
        mutex_unlock(locked_for_fork);
}

/* The child would keep the parent's presence alive. The other descriptors stay open, for
 * store_attach_inherited(). */
static void after_fork_in_child(void)
{
    while (registry) {
        store_t *store = registry;
        registry = store->next;
        close(store->presence.fd);
        store->presence.fd = -1;
        store->has_left = true;
        store->next = inherited;
        inherited = store;
    }
    after_fork_in_parent();
}

/* Registered first, so that it locks last: the layers above call in while they hold their locks. */
__attribute__((constructor(101))) static void watch_for_forks(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

/* `path` is a real path, and `file` is what it names, unless that is reached through `parents`. */
static status_t find_or_attach(const char *path, const struct stat *file, const store_t *parents,
                               bool abandon, store_t **found)
{
    AUTO(mutex_unlock) mutex_t *locked = lock_registry();
    if (!locked)
        return error_set(ST_DEADLOCK, "cannot open %s from a signal handler", path);
    for (store_t *store = registry; store; store = store->next) {
        if (!same_file(&store->file, file) || store->has_left)
            continue;
        if (abandon)
            return error_set(ST_IN_USE, "%s is in use", path);
        store->references++;
        *found = store;
        return ST_OK;
    }
    AUTO_FREE store_t *store = calloc(1, sizeof *store);
    if (!store)
        return error_no_memory();
    status_t status =
        parents ? store_attach_inherited(store, parents) : store_attach(store, path, abandon);
    if (status != ST_OK) {
        store_detach(store);
        return status;
    }
    store->region = (region_t){&file_engine, store_path(store), store_path(store)};
    store->references = 1;
    store->next = registry;
    *found = registry = TAKE(store);
    return ST_OK;
}

static status_t open_by_path(const char *path, bool abandon, store_t **found)
{
    path_t real;
    struct stat info;
    if (!realpath(path, real.text) || stat(real.text, &info) != 0)
        return error_system(errno, "cannot open %s", path);
    if (!S_ISREG(info.st_mode))
        return error_set(ST_DAMAGED, "%s is not a database file", path);
    return find_or_attach(real.text, &info, NULL, abandon, found);
}

status_t store_open(const char *path, store_t **store)
{
    TRY(open_by_path(path, false, store));
    /* Users of the other links find the journal by the claim, so it cannot wait for a write. */
    if ((*store)->file.st_nlink > 1 && (*store)->is_user && (*store)->journal.shared->unclaimed)
        store_checkpoint(*store);
    return ST_OK;
}

status_t store_open_inherited(const store_t *parents, store_t **store)
{
    const char *path = store_path(parents);
    struct stat named;
    if (stat(path, &named) == 0 && same_file(&named, &parents->file))
        return store_open(path, store);
    return find_or_attach(path, &parents->file, parents, false, store);
}

status_t store_abandon_journal(const char *path)
{
    AUTO(store_close) store_t *store = NULL;
    TRY(open_by_path(path, true, &store));
    return store_checkpoint(store);
}

void store_retain(store_t *store)
{
    store->references++;
}

void store_close(store_t *store)
{
    /* Other threads may want to open other files meanwhile. */
    if (store->references == 1)
        store_prepare_to_leave(store);
    AUTO(mutex_unlock) mutex_t *locked = lock_registry();
    if (!locked || --store->references > 0)
        return;
    store_t **link = &registry;
    while (*link && *link != store)
        link = &(*link)->next;
    if (!*link)
        return;
    *link = store->next;
    store_leave(store);
    store_detach(store);
    free(store);
}

static store_t *retain_one_not_left(void)
{
    AUTO(mutex_unlock) mutex_t *locked = lock_registry();
    store_t *store = locked ? registry : NULL;
    while (store && store->has_left)
        store = store->next;
    if (store)
        store->references++;
    return store;
}

/* Without the registry's mutex: a thread that holds a region's may be about to open another. */
void store_leave_all(void)
{
    /* A signal handler has called exit(). Like a kill, that leaves the rest to the next process. */
    if (thread_is_busy())
        return;
    for (store_t *store = retain_one_not_left(); store; store = retain_one_not_left()) {
        store_prepare_to_leave(store);
        store_leave(store);
    }
}
