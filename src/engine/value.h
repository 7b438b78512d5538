/* A node's value, with the times that are stored beside it. */
#pragma once

#include "base/bytes.h"
#include "base/clock.h"

/* The time of the last change in nanoseconds since 1970, times two, plus the newline bit. */
typedef int64_t stamp_t;

typedef struct {
    bytes_t bytes;
    stamp_t stamp;
    /* When it was last written. src/db sets this; unlike the mtime, no user can. */
    int64_t ctime;
} value_t;

/* `newline` tells the mount to show one after the value. Times stop at the years 1823 and 2116. */
static inline stamp_t stamp_make(int64_t mtime, bool newline)
{
    const int64_t limit = INT64_MAX / 2;
    return (mtime > limit ? limit : mtime < -limit ? -limit : mtime) * 2 + newline;
}

static inline bool stamp_newline(stamp_t stamp)
{
    return stamp & 1;
}

static inline int64_t stamp_mtime(stamp_t stamp)
{
    return (stamp - stamp_newline(stamp)) / 2;
}

/* `bytes`, changed now, with no newline to show. */
static inline value_t value_now(bytes_t bytes)
{
    int64_t now = clock_read(CLOCK_REALTIME);
    return (value_t){bytes, stamp_make(now, false), now};
}
