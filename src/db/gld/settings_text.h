/* A region's settings as people write them, in GDE and to `ydbctl set`. */
#pragma once

#include "base/bytes.h"
#include "base/status.h"
#include "engine/settings.h"

/* "never", "always" or "existing". */
const char *settings_nulls_text(null_subscripts_t nulls);

/* Each fails with ST_INVALID, and a message that says what is allowed. */
status_t settings_read_nulls(bytes_t text, settings_t *settings);
status_t settings_read_key_size(bytes_t text, settings_t *settings);
status_t settings_read_record_size(bytes_t text, settings_t *settings);
status_t settings_read_number(bytes_t text, uint32_t least, uint32_t most, uint32_t *number);
