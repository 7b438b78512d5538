/* Writing: "make these updates, if these answers still hold", in one region or several. */
#pragma once

#include "base/clock.h"
#include "engine/ops.h"
#include "engine/reader.h"

/*
 * A hold keeps all other writers out of a region, so that a transaction cannot fail. It is no
 * mutex: it may move between threads, readers ignore it, and it ends by itself at its deadline or
 * when its process dies.
 */
typedef uint32_t hold_t;
enum { NO_HOLD = 0 };

/* How long to wait for others, before ST_TIMEOUT or ST_INTERRUPTED. */
typedef struct {
    int64_t deadline;
    interrupt_t interrupt;
} patience_t;

#define ENDLESS_PATIENCE ((patience_t){.deadline = NO_DEADLINE})

typedef struct {
    region_t *region;
    reader_t *reader; /* whose answers must hold, or NULL */
    bytes_t ops;      /* the updates, if any: see ops.h */
    hold_t hold;      /* the caller's own */
} commit_part_t;

typedef struct {
    const commit_part_t *parts; /* in the order of region_compare() */
    size_t count;
    uint32_t origin; /* for watchers */
    bool durable;
    patience_t patience;
} commit_t;

/* The order in which every process takes regions, so that none deadlocks. */
int region_compare(const region_t *a, const region_t *b);

/*
 * Makes all of the updates or none; with no updates, it only checks the answers. It ends as
 *
 *   ST_OK               done;
 *   ST_RESTART          a conflict: an answer no longer holds;
 *   ST_OUTCOME_UNKNOWN  the connection broke, and the engine could not find out. Never try again
 *                       blindly;
 *   ST_UNSUPPORTED      the regions cannot be made to commit as one;
 *
 * or with another error. Those change nothing, with one exception: when only the last sync fails,
 * the updates stand, and the error says that they may not be on the disk.
 */
status_t commit_write(const commit_t *commit);

/*
 * Keeps each part's reader in the present state for good. An engine without snapshots goes on
 * reading whatever is there. `*is_one_instant` tells whether all readers see the same moment.
 */
status_t commit_freeze(const commit_t *commit, bool *is_one_instant);

/*
 * Adds `by` to a node in one step, which no rival can starve, and replaces `sum` with the result.
 * It ends as commit_write() does, but never with a conflict.
 */
bool region_can_increment(const region_t *region);
status_t region_increment(region_t *region, bytes_t key, bytes_t by, patience_t patience,
                          buf_t *sum);

enum { ROUTINE_ARGUMENTS_MAX = 32 };

typedef struct {
    bytes_t label, routine;
    const bytes_t *arguments;
    size_t count;
    bool durable;
    patience_t patience;
} routine_call_t;

/* Runs a function written in M as one transaction, which commits only if `*result` is 0. */
status_t region_call(region_t *region, const routine_call_t *call, int *result);

bool region_has_holds(const region_t *region);
/* To wait for several holds, take them in the order of region_compare(). */
status_t hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold);
void hold_set_deadline(region_t *region, hold_t hold, int64_t deadline);
void hold_release(region_t *region, hold_t hold);
