#include "engine/engine.h"

#define FIRST_PAUSE (MILLISECOND / 20)
#define LONGEST_PAUSE (10 * MILLISECOND)

status_t region_lock(region_t *region, lock_name_t name, lock_wait_t wait)
{
    return region->engine->lock(region, name, wait);
}

void region_unlock(region_t *region, lock_name_t name)
{
    DEFER_CANCEL;
    region->engine->unlock(region, name);
}

status_t lock_pause(lock_wait_t wait, int64_t *pause)
{
    int64_t now = clock_monotonic();
    if (now >= wait.deadline)
        return ST_LOCK_TAKEN;
    *pause = *pause == 0 ? FIRST_PAUSE : *pause < LONGEST_PAUSE / 2 ? *pause * 2 : *pause;
    clock_sleep(wait.deadline - now < *pause ? wait.deadline - now : *pause);
    return interrupt_requested(wait.interrupt) ? ST_INTERRUPTED : ST_OK;
}
