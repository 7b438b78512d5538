/* The two ways of keeping writers out of a region: its mutex, for a moment, and a hold, for longer.
 */
#include "engine_file/hold.h"
#include "engine_file/internal.h"

/* How soon a waiter notices that a hold's owner has died, or that it is wanted elsewhere. */
#define HOLD_POLL (20 * MILLISECOND)

static status_t repair(region_t *region)
{
    journal_t *journal = &region->journal;
    if (journal_position(journal) & POSITION_TURNING)
        TRY(checkpoint_resume(region));
    if (journal->shared->holder_died) {
        TRY(journal_rescan(journal));
        journal->shared->holder_died = false;
    }
    return ST_OK;
}

status_t region_lock_alone(region_t *region, bool wait)
{
    TRY(journal_lock(&region->journal, wait));
    status_t status = repair(region);
    if (status != ST_OK)
        region_unlock(region);
    return status;
}

status_t region_lock(region_t *region, bool wait)
{
    TRY(region_lock_alone(region, wait));
    status_t status = ST_OK;
    if (region->has_left)
        status = error_set(ST_READ_ONLY, "%s is closed: the process is exiting, or was forked",
                           region_path(region));
    else if (journal_position(&region->journal) & POSITION_PREPARED)
        status = prepare_settle(region);
    if (status != ST_OK)
        region_unlock(region);
    return status;
}

void region_unlock(region_t *region)
{
    journal_unlock(&region->journal);
}

hold_t hold_in_the_way(region_t *region, hold_t own)
{
    journal_shared_t *shared = region->journal.shared;
    hold_t hold = atomic_load_explicit(&shared->hold, memory_order_relaxed);
    if (hold == NO_HOLD || hold == own)
        return NO_HOLD;
    if (clock_monotonic() < shared->hold_deadline && presence_hold_is_taken(region->tree.fd, hold))
        return hold;
    shared->hold = NO_HOLD;
    futex_wake_all(&shared->hold);
    return NO_HOLD;
}

status_t hold_wait(region_t *region, hold_t hold, patience_t patience)
{
    int64_t now = clock_monotonic();
    if (now >= patience.deadline)
        return error_set(ST_TIMEOUT, "the time limit passed while an exclusive transaction held %s",
                         region_path(region));
    if (interrupt_requested(patience.interrupt))
        return error_set(ST_INTERRUPTED, "interrupted while an exclusive transaction held %s",
                         region_path(region));
    futex_wait(&region->journal.shared->hold, hold, now + HOLD_POLL);
    return ST_OK;
}

status_t region_lock_unheld(region_t *region, patience_t patience)
{
    TRY(region_check_writable(region));
    for (;;) {
        TRY(region_lock(region, true));
        hold_t hold = hold_in_the_way(region, NO_HOLD);
        if (hold == NO_HOLD)
            return ST_OK;
        region_unlock(region);
        TRY(hold_wait(region, hold, patience));
    }
}

status_t hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold)
{
    TRY(region_lock_unheld(region, patience));
    AUTO(region_unlock) region_t *locked = region;
    journal_shared_t *shared = locked->journal.shared;
    if (++shared->last_hold == NO_HOLD)
        shared->last_hold++;
    TRY(presence_take_hold(&region->presence, shared->last_hold, region_path(region)));
    shared->hold_deadline = deadline;
    shared->hold = *hold = shared->last_hold;
    return ST_OK;
}

void hold_set_deadline(region_t *region, hold_t hold, int64_t deadline)
{
    journal_shared_t *shared = region->journal.shared;
    if (journal_lock(&region->journal, true) != ST_OK)
        return;
    if (shared->hold == hold)
        shared->hold_deadline = deadline;
    region_unlock(region);
}

void hold_release(region_t *region, hold_t hold)
{
    if (region->has_left) /* a forked child must not release its parent's */
        return;
    journal_shared_t *shared = region->journal.shared;
    presence_drop_hold(&region->presence, hold);
    if (atomic_compare_exchange_strong(&shared->hold, &hold, NO_HOLD))
        futex_wake_all(&shared->hold);
}
