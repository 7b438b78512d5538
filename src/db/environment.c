#include "db/environment.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/clock.h"
#include "text/ascii.h"

static const char *lookup(const char *prefix, const char *name)
{
    char variable[256];
    if ((size_t)snprintf(variable, sizeof variable, "%s_%s", prefix, name) >= sizeof variable)
        return NULL;
    const char *text = getenv(variable);
    return text && *text ? text : NULL;
}

const char *environment_text(const char *name)
{
    const char *text = lookup("ydb", name);
    return text ? text : lookup("gtm", name);
}

bool environment_flag(const char *name, bool fallback)
{
    const char *text = environment_text(name);
    if (!text)
        return fallback;
    size_t len = strlen(text);
    return strtol(text, NULL, 10) != 0 || strncasecmp(text, "true", len) == 0 ||
           strncasecmp(text, "yes", len) == 0;
}

status_t environment_parse_seconds(const char *what, bytes_t text, int64_t *nanoseconds)
{
    enum { WHOLE_DIGITS_MAX = 9 };
    size_t at = 0;
    *nanoseconds = 0;
    for (; at < text.len && at < WHOLE_DIGITS_MAX && ascii_is_digit(text.ptr[at]); at++)
        *nanoseconds = *nanoseconds * 10 + (text.ptr[at] - '0') * SECOND;
    if (at < text.len && text.ptr[at] == '.')
        for (int64_t unit = SECOND / 10; ++at < text.len && ascii_is_digit(text.ptr[at]);
             unit /= 10)
            *nanoseconds += (text.ptr[at] - '0') * unit;
    if (at < text.len)
        return error_set(ST_INVALID, "%s must be a number of seconds, below 1E9", what);
    return ST_OK;
}

status_t environment_time_limit(int64_t *nanoseconds)
{
    const char *text = environment_text("maxtptime");
    if (!text)
        text = environment_text("zmaxtptime");
    return environment_parse_seconds("$ydb_maxtptime", bytes_of_string(text ? text : ""),
                                     nanoseconds);
}
