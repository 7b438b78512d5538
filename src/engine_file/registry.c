/* The stores that this process has open. LMDB forbids opening one file twice, so they are shared.
 */
#include "engine_file/store.h"

extern const engine_t file_engine;

static pthread_mutex_t registry_mutex = PTHREAD_MUTEX_INITIALIZER;
static store_t *registry;
static store_t *inherited; /* from the parent process: neither usable nor safe to close */

static void before_fork(void)
{
    pthread_mutex_lock(&registry_mutex);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&registry_mutex);
}

/* The child would keep the parent's presence alive, and must take its own locks on the journal. */
static void after_fork_in_child(void)
{
    while (registry) {
        store_t *store = registry;
        registry = store->next;
        close(store->presence.fd);
        if (store->journal.fd >= 0)
            close(store->journal.fd);
        store->presence.fd = store->journal.fd = -1;
        store->has_left = true;
        store->next = inherited;
        inherited = store;
    }
    pthread_mutex_unlock(&registry_mutex);
}

/* Registered first, so that it locks last: the layers above call in while they hold their locks. */
__attribute__((constructor(101))) static void watch_for_forks(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

static status_t find_or_attach(const char *path, bool abandon, store_t **found)
{
    path_t real;
    struct stat info;
    if (!realpath(path, real.text) || stat(real.text, &info) != 0)
        return error_system(errno, "cannot open %s", path);
    if (!S_ISREG(info.st_mode))
        return error_set(ST_DAMAGED, "%s is not a database file", path);

    GUARD(&registry_mutex);
    for (store_t *store = registry; store; store = store->next) {
        if (!same_file(&store->file, &info) || store->has_left)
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
    status_t status = store_attach(store, real.text, abandon);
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

status_t store_open(const char *path, store_t **store)
{
    TRY(find_or_attach(path, false, store));
    /* Users of the other links find the journal by the claim, so it cannot wait for a write. */
    if ((*store)->file.st_nlink > 1 && (*store)->journal.shared->unclaimed)
        store_checkpoint(*store);
    return ST_OK;
}

status_t store_abandon_journal(const char *path)
{
    AUTO(store_close) store_t *store = NULL;
    TRY(find_or_attach(path, true, &store));
    return store_checkpoint(store);
}

void store_retain(store_t *store)
{
    GUARD(&registry_mutex);
    store->references++;
}

void store_close(store_t *store)
{
    GUARD(&registry_mutex);
    if (--store->references > 0)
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
    GUARD(&registry_mutex);
    store_t *store = registry;
    while (store && store->has_left)
        store = store->next;
    if (store)
        store->references++;
    return store;
}

/* Without the registry's mutex: a thread that holds a region's may be about to open another. */
void store_leave_all(void)
{
    for (store_t *store = retain_one_not_left(); store; store = retain_one_not_left())
        store_leave(store);
}

status_t store_check_writable(const store_t *store)
{
    if (store->unwritable == ST_OK)
        return ST_OK;
    if (store->unwritable == ST_NO_SPACE)
        return error_set(ST_NO_SPACE, "%s was opened read-only, because the disk was full",
                         store_path(store));
    return error_set(store->unwritable, "%s is read-only: %s", store_path(store),
                     store->unwritable == ST_DENIED ? "permission denied, on it or its folder"
                                                    : "so is its file system");
}
