/* Settings from the environment. Each NAME is $ydb_NAME, else GT.M's $gtm_NAME. */
#pragma once

#include "base/bytes.h"
#include "base/status.h"

/* NULL if neither is set, or both are empty. */
const char *environment_text(const char *name);

/* True is a number other than 0, or the start of "true" or "yes" in any case. */
bool environment_flag(const char *name, bool fallback);

/* Reads a number of seconds, such as 30 or .5. An error calls the text `what`. */
status_t environment_parse_seconds(const char *what, bytes_t text, int64_t *nanoseconds);

/* The time limit of a transaction, from $ydb_maxtptime or $gtm_zmaxtptime; 0 if there is none. */
status_t environment_time_limit(int64_t *nanoseconds);
