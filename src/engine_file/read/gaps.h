/*
 * The long stretches in which a reader has found only removed keys. Whoever takes from the front
 * of a queue would otherwise pass over all that it has taken, each time, until the next merge.
 */
#pragma once

#include "engine_file/read/view.h"

/* Zeroed, it knows of none. */
typedef struct {
    ranges_t empty;
    position_t state; /* in which they hold no node */
} gaps_t;

/* Whether `key` lies in a gap, as of the view's state. The gap lives until the next call. */
bool gaps_find(gaps_t *gaps, const view_t *view, bytes_t key, range_t *gap);
/* After gaps_find() with that view. If the view then proves unsound, clear them. */
void gaps_add(gaps_t *gaps, range_t gap);
void gaps_clear(gaps_t *gaps);
