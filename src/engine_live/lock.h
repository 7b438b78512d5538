/* The engine's locks are M's LOCK. M has no shared ones, so those too keep other processes out. */
#pragma once

#include "engine_live/site.h"

status_t live_lock(region_t *region, lock_name_t name, lock_wait_t wait);
void live_unlock(region_t *region, lock_name_t name);
