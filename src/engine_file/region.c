/* The regions that this process has open. LMDB forbids opening one file twice, so they are shared.
 */
#include "engine_file/internal.h"

/* A mirror of less journal than this is not worth rebuilding. */
enum { MIRROR_KEPT_IDLE = 1 << 20 };

static pthread_mutex_t registry_mutex = PTHREAD_MUTEX_INITIALIZER;
static region_t *registry;
static region_t *inherited; /* from the parent process: neither usable nor safe to close */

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
        region_t *region = registry;
        registry = region->next;
        close(region->presence.fd);
        if (region->journal.fd >= 0)
            close(region->journal.fd);
        region->presence.fd = region->journal.fd = -1;
        region->has_left = true;
        region->next = inherited;
        inherited = region;
    }
    pthread_mutex_unlock(&registry_mutex);
}

/* Registered first, so that it locks last: the layers above call in while they hold their locks. */
__attribute__((constructor(101))) static void watch_for_forks(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

static status_t find_or_attach(const char *path, bool abandon, region_t **found)
{
    path_t real;
    struct stat info;
    if (!realpath(path, real.text) || stat(real.text, &info) != 0)
        return error_system(errno, "cannot open %s", path);
    if (!S_ISREG(info.st_mode))
        return error_set(ST_DAMAGED, "%s is not a database file", path);

    GUARD(&registry_mutex);
    for (region_t *region = registry; region; region = region->next) {
        if (!same_file(&region->file, &info) || region->has_left)
            continue;
        if (abandon)
            return error_set(ST_IN_USE, "%s is in use", path);
        region->references++;
        *found = region;
        return ST_OK;
    }
    AUTO_FREE region_t *region = calloc(1, sizeof *region);
    if (!region)
        return error_no_memory();
    status_t status = region_attach(region, real.text, abandon);
    if (status != ST_OK) {
        region_detach(region);
        return status;
    }
    region->references = 1;
    region->next = registry;
    *found = registry = TAKE(region);
    return ST_OK;
}

status_t region_open(const char *path, region_t **region)
{
    TRY(find_or_attach(path, false, region));
    /* Users of the other links find the journal by the claim, so it cannot wait for a write. */
    if ((*region)->file.st_nlink > 1 && (*region)->journal.shared->unclaimed)
        region_checkpoint(*region);
    return ST_OK;
}

status_t region_abandon_journal(const char *path)
{
    AUTO(region_close) region_t *region = NULL;
    TRY(find_or_attach(path, true, &region));
    return region_checkpoint(region);
}

region_t *region_retain(region_t *region)
{
    GUARD(&registry_mutex);
    region->references++;
    return region;
}

void region_close(region_t *region)
{
    GUARD(&registry_mutex);
    if (--region->references > 0)
        return;
    region_t **link = &registry;
    while (*link && *link != region)
        link = &(*link)->next;
    if (!*link)
        return;
    *link = region->next;
    region_leave(region);
    region_detach(region);
    free(region);
}

static region_t *retain_one_not_left(void)
{
    GUARD(&registry_mutex);
    region_t *region = registry;
    while (region && region->has_left)
        region = region->next;
    if (region)
        region->references++;
    return region;
}

/* Without the registry's mutex: a thread that holds a region's may be about to open another. */
void region_leave_all(void)
{
    for (region_t *region = retain_one_not_left(); region; region = retain_one_not_left())
        region_leave(region);
}

const char *region_path(const region_t *region)
{
    return region->tree.path.text;
}

status_t region_stat(const region_t *region, struct stat *info)
{
    if (fstat(region->tree.fd, info) != 0)
        return error_system(errno, "cannot read %s", region_path(region));
    return ST_OK;
}

status_t region_check_writable(const region_t *region)
{
    if (region->unwritable == ST_OK)
        return ST_OK;
    if (region->unwritable == ST_NO_SPACE)
        return error_set(ST_NO_SPACE, "%s was opened read-only, because the disk was full",
                         region_path(region));
    return error_set(region->unwritable, "%s is read-only: %s", region_path(region),
                     region->unwritable == ST_DENIED ? "permission denied, on it or its folder"
                                                     : "so is its file system");
}

int region_lock_fd(const region_t *region)
{
    return region->journal.fd;
}

settings_t region_settings(const region_t *region)
{
    return settings_unpack(
        atomic_load_explicit(&region->journal.shared->settings, memory_order_relaxed));
}

void region_trim(region_t *region)
{
    mirror_trim(&region->mirror, MIRROR_KEPT_IDLE);
}
