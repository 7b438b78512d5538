/* A tree's locks are few, so they are one plain array. A lock that is waited for is in it too. */
#include "inodes/range_lock.h"

typedef struct {
    range_lock_t lock;
    const range_lock_t *waiter; /* identifies the request that waits; NULL if the lock is held */
} record_t;

static file_tree_t *tree_of(const handle_t *handle)
{
    return handle->inode->tree;
}

static record_t *first_record(const file_tree_t *tree)
{
    return (record_t *)tree->range_locks.ptr;
}

static size_t count_records(const file_tree_t *tree)
{
    return tree->range_locks.len / sizeof(record_t);
}

static void add(file_tree_t *tree, record_t record)
{
    record.lock.handle->opener.version->ranges += !record.waiter;
    buf_add(&tree->range_locks, bytes_of(&record, sizeof record));
}

static void take_out(file_tree_t *tree, size_t index)
{
    record_t *record = &first_record(tree)[index];
    record->lock.handle->opener.version->ranges -= !record->waiter;
    *record = first_record(tree)[count_records(tree) - 1];
    tree->range_locks.len -= sizeof(record_t);
    pthread_cond_broadcast(&tree->changed);
}

static bool is_held_on_file(const record_t *record, const handle_t *handle)
{
    return !record->waiter &&
           record->lock.handle->opener.version->node == handle->opener.version->node;
}

static bool overlaps(const record_t *record, const range_lock_t *lock)
{
    return is_held_on_file(record, lock->handle) && record->lock.first <= lock->last &&
           lock->first <= record->lock.last;
}

const range_lock_t *range_lock_find_conflict(const range_lock_t *wanted)
{
    const file_tree_t *tree = tree_of(wanted->handle);
    for (size_t i = 0; wanted->type != F_UNLCK && i < count_records(tree); i++) {
        const record_t *record = &first_record(tree)[i];
        if (overlaps(record, wanted) && record->lock.owner != wanted->owner &&
            (record->lock.type == F_WRLCK || wanted->type == F_WRLCK))
            return &record->lock;
    }
    return NULL;
}

bool range_lock_owner_may_write(const range_lock_t *range)
{
    const file_tree_t *tree = tree_of(range->handle);
    for (size_t i = 0; i < count_records(tree); i++) {
        const record_t *record = &first_record(tree)[i];
        if (overlaps(record, range) && record->lock.owner == range->owner &&
            record->lock.type == F_WRLCK)
            return true;
    }
    return false;
}

status_t range_lock_set(const range_lock_t *lock)
{
    file_tree_t *tree = tree_of(lock->handle);
    if (!buf_reserve(&tree->range_locks, 3 * sizeof(record_t)))
        return error_no_memory();
    for (size_t i = count_records(tree); i-- > 0;) {
        record_t before = first_record(tree)[i], after = before;
        if (!overlaps(&before, lock) || before.lock.owner != lock->owner)
            continue;
        take_out(tree, i);
        if (before.lock.first < lock->first) {
            before.lock.last = lock->first - 1;
            add(tree, before);
        }
        if (after.lock.last > lock->last) {
            after.lock.first = lock->last + 1;
            add(tree, after);
        }
    }
    if (lock->type != F_UNLCK)
        add(tree, (record_t){.lock = *lock});
    return ST_OK;
}

static const range_lock_t *awaited_by(const file_tree_t *tree, uint64_t owner)
{
    for (size_t i = 0; i < count_records(tree); i++)
        if (first_record(tree)[i].waiter && first_record(tree)[i].lock.owner == owner)
            return &first_record(tree)[i].lock;
    return NULL;
}

/* Follows the chain of owners who wait for each other, to see if it comes back to `wanted`. */
static bool would_deadlock(const file_tree_t *tree, const range_lock_t *wanted)
{
    const range_lock_t *waiting = wanted;
    for (size_t steps = count_records(tree); waiting && steps > 0; steps--) {
        const range_lock_t *blocker = range_lock_find_conflict(waiting);
        if (blocker && blocker->owner == wanted->owner)
            return true;
        waiting = blocker ? awaited_by(tree, blocker->owner) : NULL;
    }
    return false;
}

status_t range_lock_await(request_t *request, const range_lock_t *wanted)
{
    file_tree_t *tree = request->tree;
    if (would_deadlock(tree, wanted))
        return error_set(ST_DEADLOCK, "%s", status_text(ST_DEADLOCK));
    if (!buf_reserve(&tree->range_locks, sizeof(record_t)))
        return error_no_memory();
    add(tree, (record_t){*wanted, wanted});
    status_t status = ST_OK;
    while (status == ST_OK && range_lock_find_conflict(wanted))
        status = request_wait(request, NO_DEADLINE);
    for (size_t i = count_records(tree); i-- > 0;)
        if (first_record(tree)[i].waiter == wanted)
            take_out(tree, i);
    return status;
}

void range_lock_drop_owner(const handle_t *handle, uint64_t owner)
{
    file_tree_t *tree = tree_of(handle);
    for (size_t i = count_records(tree); i-- > 0;)
        if (is_held_on_file(&first_record(tree)[i], handle) &&
            first_record(tree)[i].lock.owner == owner)
            take_out(tree, i);
}

void range_lock_drop_handle(const handle_t *handle)
{
    file_tree_t *tree = tree_of(handle);
    for (size_t i = count_records(tree); i-- > 0;)
        if (first_record(tree)[i].lock.handle == handle)
            take_out(tree, i);
}
