/* Setting many nodes at once. */
#pragma once

#include "engine/region.h"
#include "engine/spool.h"

/*
 * Sets all of a finished spool's entries in the region, durably. An engine with a bulk load sets
 * all of them, or after a failure or a crash none; writers may wait meanwhile, and readers do not.
 * Any other gets them in many small commits, and a failure says how far they came.
 */
status_t region_load(region_t *region, spool_t *spool, size_t size);
