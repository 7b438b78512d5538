/* Writing: updates go into one region or several, all of them or none. */
#pragma once

#include "engine_file/hold.h"
#include "engine_file/journal/record.h"

typedef struct {
    region_t *region;
    bytes_t
        ops; /* see engine_file/journal/record.h; none, for a region that is only to stand still */
    hold_t hold; /* the caller's own */
} commit_part_t;

typedef struct {
    const commit_part_t *parts; /* in the order of region_compare() */
    size_t count;
    uint32_t origin; /* for watchers */
    bool durable;
    patience_t patience;
    /* If set, runs while all the regions stand still. Its failure calls the commit off. */
    status_t (*precondition)(void *context);
    void *context;
} commit_t;

/* The order in which every process locks regions. */
int region_compare(const region_t *a, const region_t *b);

/*
 * A failure changes nothing, with one exception: when only the last sync fails, the updates stand,
 * and the error says that they may not be on the disk.
 */
status_t commit_write(const commit_t *commit);
