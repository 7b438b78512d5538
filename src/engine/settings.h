/* What a region allows. A database file keeps its own copy, which rules once the file exists. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The numbers are stored in database files. */
typedef enum { NULLS_NEVER = 0, NULLS_ALWAYS = 1, NULLS_EXISTING = 2 } null_subscripts_t;

typedef struct {
    uint32_t key_size;    /* as GT.M counts it: see text/key.h */
    uint32_t record_size; /* the longest value */
    null_subscripts_t null_subscripts;
    bool standard_nulls; /* the empty subscript sorts first, not between numbers and strings */
} settings_t;
