/*
 * A hold keeps all other writers out of a region, so that a transaction cannot fail. It is no
 * mutex: it may move between threads, readers ignore it, and it ends by itself at its deadline or
 * when its process dies.
 */
#pragma once

#include "base/clock.h"
#include "engine/region.h"

typedef uint32_t hold_t;
enum { NO_HOLD = 0 };

/* How long to wait for another's hold, before ST_TIMEOUT or ST_INTERRUPTED. */
typedef struct {
    int64_t deadline;
    interrupt_t interrupt;
} patience_t;

#define ENDLESS_PATIENCE ((patience_t){.deadline = NO_DEADLINE})

/* To wait for several, take them in the order of region_compare(). */
status_t hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold);
void hold_set_deadline(region_t *region, hold_t hold, int64_t deadline);
void hold_release(region_t *region, hold_t hold);
