/* The two ways of keeping writers out of a region: its mutex, for a moment, and a hold, for longer.
 */
#include "engine_file/store.h"

/* How soon a waiter notices that a hold's owner has died, or that it is wanted elsewhere. */
#define HOLD_POLL (20 * MILLISECOND)

static status_t repair(store_t *store)
{
    journal_t *journal = &store->journal;
    if (journal_position(journal) & POSITION_TURNING)
        TRY(checkpoint_resume(store));
    if (journal->shared->holder_died) {
        TRY(journal_rescan(journal));
        journal->shared->holder_died = false;
    }
    return ST_OK;
}

status_t store_lock_alone(store_t *store, bool wait)
{
    TRY(journal_lock(&store->journal, wait));
    status_t status = repair(store);
    if (status != ST_OK)
        store_unlock(store);
    return status;
}

status_t store_lock(store_t *store, bool wait)
{
    TRY(store_lock_alone(store, wait));
    status_t status = ST_OK;
    if (store->has_left)
        status = error_set(ST_READ_ONLY, "%s is closed: the process is exiting, or was forked",
                           store_path(store));
    else if (journal_position(&store->journal) & POSITION_PREPARED)
        status = prepare_settle(store);
    if (status != ST_OK)
        store_unlock(store);
    return status;
}

void store_unlock(store_t *store)
{
    journal_unlock(&store->journal);
}

hold_t hold_in_the_way(store_t *store, hold_t own)
{
    journal_shared_t *shared = store->journal.shared;
    hold_t hold = atomic_load_explicit(&shared->hold, memory_order_relaxed);
    if (hold == NO_HOLD || hold == own)
        return NO_HOLD;
    if (clock_monotonic() < shared->hold_deadline && presence_hold_is_taken(store->tree.fd, hold))
        return hold;
    shared->hold = NO_HOLD;
    futex_wake_all(&shared->hold);
    return NO_HOLD;
}

status_t hold_wait(store_t *store, hold_t hold, patience_t patience)
{
    int64_t now = clock_monotonic();
    if (now >= patience.deadline)
        return error_set(ST_TIMEOUT, "the time limit passed while an exclusive transaction held %s",
                         store_path(store));
    if (interrupt_requested(patience.interrupt))
        return error_set(ST_INTERRUPTED, "interrupted while an exclusive transaction held %s",
                         store_path(store));
    futex_wait(&store->journal.shared->hold, hold, now + HOLD_POLL);
    return ST_OK;
}

status_t store_lock_unheld(store_t *store, patience_t patience)
{
    TRY(store_check_writable(store));
    for (;;) {
        TRY(store_lock(store, true));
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
    shared->hold = *hold = shared->last_hold;
    return ST_OK;
}

void store_hold_set_deadline(region_t *region, hold_t hold, int64_t deadline)
{
    store_t *store = store_of(region);
    journal_shared_t *shared = store->journal.shared;
    if (journal_lock(&store->journal, true) != ST_OK)
        return;
    if (shared->hold == hold)
        shared->hold_deadline = deadline;
    store_unlock(store);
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
