#include "engine/posix_lock/lock_file.h"

#include "engine/engine.h"
#include "engine/posix_lock/table.h"

static void leave_to_caller(region_t *region)
{
    (void)region;
}

static status_t lock(region_t *region, lock_name_t name, lock_wait_t wait)
{
    return lock_table_acquire(((lock_file_t *)region)->fd, name, wait);
}

static void unlock(region_t *region, lock_name_t name)
{
    lock_table_release(((lock_file_t *)region)->fd, name);
}

lock_file_t lock_file_on(int fd)
{
    static const engine_t only_locks = {
        .name = "a lock file",
        .retain = leave_to_caller,
        .close = leave_to_caller,
        .lock = lock,
        .unlock = unlock,
    };
    return (lock_file_t){.region = {.engine = &only_locks, .name = "the lock file"}, .fd = fd};
}
