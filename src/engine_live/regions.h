/* What M says of the regions inside a site. Each is the engine's function of that name. */
#pragma once

#include "engine_live/site.h"

settings_t live_settings(const region_t *region);
status_t live_settings_for(region_t *region, const reader_t *asker, bytes_t key,
                           settings_t *settings);
status_t live_stat(const region_t *region, struct stat *info);
status_t live_count_updates(region_t *region, uint64_t *count);
status_t live_describe(region_t *region, buf_t *text);
