/* The inside of a gld_t, for this folder only. */
#pragma once

#include "db/gld/gld.h"
#include "db/gld/name_ranges.h"

struct gld {
    name_ranges_t ranges;
    map_t map; /* it verifies, and a region's number is its index in the table */
    char *path;
    char *address; /* of the only region, if the directory is just that; or NULL */
};
