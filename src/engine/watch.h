/* Follows the commits to a region, from any process. Not every engine can: see engine.h. */
#pragma once

#include "base/bytes.h"
#include "engine/region.h"

/* How each engine's own struct for a watch begins. */
typedef struct {
    region_t *region;
    bool wants_values; /* the caller may set this, before it first waits or drains */
} watch_t;

typedef enum {
    CHANGE_SET,     /* the node got a value */
    CHANGE_ZKILL,   /* the node lost its value, if it had one */
    CHANGE_KILL,    /* and so did its descendants */
    CHANGE_UNKNOWN, /* anything may have changed: there was a load, or the watch fell behind */
    CHANGE_LATE,    /* nothing is lost, but the server is slow to tell of changes: trust no cache */
} change_kind_t;

typedef struct {
    change_kind_t kind;
    bytes_t key;     /* in the region's own null collation; valid during the callback */
    uint32_t origin; /* the tag that the writer gave its commit, or 0 */
    bytes_t value;   /* of a CHANGE_SET, if the watch wants values; valid during the callback */
} change_t;

typedef void (*change_visitor_t)(void *context, const change_t *change);

/* Starts at the present. The region must outlive the watch. */
status_t watch_open(region_t *region, watch_t **watch);
void watch_close(watch_t *watch);

/* Whether there is anything to drain. It is cheap, and works from any thread; it is true until a
 * drain has ended. */
bool watch_pending(const watch_t *watch);
/* Reports the changes since the last drain, in order. One thread at a time. */
void watch_drain(watch_t *watch, change_visitor_t report, void *context);
/*
 * A remote engine's feed lags by up to 200 ms. After this call, which may ask its server, the next
 * drain has every commit so far, or else CHANGE_LATE.
 */
void watch_refresh(watch_t *watch);

/*
 * Sleeps, using no CPU, until something has been committed, watch_wake() is called, or `deadline`
 * (see base/clock.h). Waking a sleeper costs the writer a system call, so a busy watcher should
 * pause for some milliseconds before it waits again. It may return early.
 */
void watch_wait(watch_t *watch, int64_t deadline);
/* Ends the current watch_wait(), or else the next. From any thread. */
void watch_wake(watch_t *watch);
