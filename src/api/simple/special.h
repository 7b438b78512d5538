/* Special variables, such as $zgbldir. */
#pragma once

#include "api/simple/level.h"
#include "base/buf.h"

typedef struct {
    const char *name;
    size_t shortest; /* abbreviation */
    /* Appends the value. `level` is the caller's transaction, or NULL. */
    status_t (*get)(const level_t *level, buf_t *value);
    status_t (*set)(bytes_t value); /* NULL if it can only be read */
} special_t;

/* `name` has no "$", and is in any case. NULL if there is none. */
const special_t *special_find(bytes_t name);

/* Finds one that YottaDB has for M code, and ydbfs lacks. It has neither `get` nor `set`. */
const special_t *special_find_m_only(bytes_t name);

/* $zmaxtptime in nanoseconds; 0 is no limit. */
status_t special_time_limit(int64_t *limit);
