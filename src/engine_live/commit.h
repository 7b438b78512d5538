/* What changes a site's data. Each is the engine's function of that name. */
#pragma once

#include "engine_live/site.h"

status_t live_commit(const commit_t *commit);
status_t live_increment(region_t *region, bytes_t key, bytes_t by, patience_t patience, buf_t *sum);
status_t live_call(region_t *region, const routine_call_t *call, int *result);
status_t live_sync(region_t *region);
status_t live_sync_on_request(region_t *region, interrupt_t interrupt);
