/* The two ways of keeping writers out of a store: its mutex, for a moment, and a hold. */
#include "engine_file/store.h"

/* How soon a waiter notices that a hold's owner has died, or that it is wanted elsewhere. */
#define HOLD_POLL (20 * MILLISECOND)
/* One who will not wait for another's hold still waits this long for a commit to end. */
#define COMMIT_GRACE (200 * MILLISECOND)

static status_t repair(store_t *store, patience_t patience)
{
    journal_t *journal = &store->journal;
    if (journal_position(journal) & POSITION_TURNING) {
        TRY(merge_lock(store, patience));
        AUTO(merge_unlock) store_t *locked = store;
        TRY(checkpoint_resume(locked));
    }
    if (journal->shared->mutex.was_abandoned) {
        TRY(journal_rescan(journal));
        journal->shared->mutex.was_abandoned = false;
    }
    /* Its maker never got as far as the decider. */
    if ((journal_position(journal) & POSITION_FLAGS) == POSITION_PREPARED)
        return journal_settle(journal, false);
    return ST_OK;
}

status_t store_lock_alone(store_t *store, patience_t patience)
{
    journal_shared_t *shared = store->journal.shared;
    status_t status = mutex_lock(&shared->mutex, &store->presence, patience);
    if (status != ST_OK)
        return patience.deadline == 0 ? ST_TIMEOUT : obstacle_error(store, OBSTACLE_COMMIT, status);
    if (shared->mutex.was_abandoned || (journal_position(&store->journal) & POSITION_FLAGS))
        status = repair(store, patience);
    if (status != ST_OK)
        store_unlock(store);
    return status;
}

status_t store_check_present(const store_t *store)
{
    if (store->has_left)
        return error_set(ST_READ_ONLY, "%s is closed: the process is exiting, or was forked",
                         store_path(store));
    return ST_OK;
}

status_t store_lock(store_t *store, patience_t patience)
{
    TRY(store_check_present(store)); /* a forked child would pass for its parent */
    TRY(store_lock_alone(store, patience));
    status_t status = store_check_present(store);
    if (status == ST_OK && (journal_position(&store->journal) & POSITION_PREPARED))
        status = prepare_settle(store, patience);
    if (status != ST_OK)
        store_unlock(store);
    return status;
}

void store_unlock(store_t *store)
{
    mutex_unlock(&store->journal.shared->mutex);
}

hold_t hold_in_the_way(store_t *store, hold_t own)
{
    journal_shared_t *shared = store->journal.shared;
    hold_t hold = atomic_load_explicit(&shared->hold, memory_order_relaxed);
    if (hold == NO_HOLD || hold == own)
        return NO_HOLD;
    if (clock_monotonic() < shared->hold_deadline && presence_hold_is_taken(&store->presence, hold))
        return hold;
    shared->hold = NO_HOLD;
    futex_wake_all(&shared->hold);
    return NO_HOLD;
}

status_t hold_wait(store_t *store, hold_t hold, patience_t patience)
{
    int64_t now = clock_monotonic();
    if (now >= patience.deadline)
        return obstacle_error(store, OBSTACLE_HOLD, ST_TIMEOUT);
    if (interrupt_requested(patience.interrupt))
        return obstacle_error(store, OBSTACLE_HOLD, ST_INTERRUPTED);
    futex_wait(&store->journal.shared->hold, hold, now + HOLD_POLL);
    return ST_OK;
}

status_t store_lock_unheld(store_t *store, patience_t patience)
{
    patience_t for_mutex = patience;
    if (patience.deadline == 0)
        for_mutex.deadline = clock_monotonic() + COMMIT_GRACE;
    TRY(store_check_writable(store, for_mutex));
    for (;;) {
        TRY(store_lock(store, for_mutex));
        hold_t hold = hold_in_the_way(store, NO_HOLD);
        if (hold == NO_HOLD)
            return ST_OK;
        store_unlock(store);
        TRY(hold_wait(store, hold, patience));
    }
}

status_t store_hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold)
{
    store_t *store = store_of(region);
    TRY(store_lock_unheld(store, patience));
    AUTO(store_unlock) store_t *locked = store;
    journal_shared_t *shared = locked->journal.shared;
    if (++shared->last_hold == NO_HOLD)
        shared->last_hold++;
    TRY(presence_take_hold(&store->presence, shared->last_hold, store_path(store)));
    shared->hold_deadline = deadline;
    shared->hold_owner = store->presence.user;
    shared->hold = *hold = shared->last_hold;
    return ST_OK;
}

/* It needs no mutex: a hold that has no deadline yet cannot pass to another meanwhile. */
void store_hold_set_deadline(region_t *region, hold_t hold, int64_t deadline)
{
    journal_shared_t *shared = store_of(region)->journal.shared;
    if (shared->hold == hold)
        shared->hold_deadline = deadline;
}

void store_hold_release(region_t *region, hold_t hold)
{
    store_t *store = store_of(region);
    if (store->has_left) /* a forked child must not release its parent's */
        return;
    journal_shared_t *shared = store->journal.shared;
    presence_drop_hold(&store->presence, hold);
    if (atomic_compare_exchange_strong(&shared->hold, &hold, NO_HOLD))
        futex_wake_all(&shared->hold);
}
