/* A map's names, flattened into ranges of globals so that one binary search finds a region. */
#pragma once

#include "db/gld/map.h"

/* From the global `start` up to that of the next range. The first starts at "". */
typedef struct {
    char start[MAP_NAME_MAX + 2];
    uint8_t start_len;
    label_t region;
    size_t region_index;
} name_range_t;

typedef struct {
    name_range_t *items;
    /* The first eight bytes of each start as a number, which settles most comparisons. */
    uint64_t *leading;
    size_t count;
} name_ranges_t;

#define AUTO_NAME_RANGES __attribute__((cleanup(name_ranges_clear)))

/* Fills zeroed ranges. A region_index means something only if the map verifies. */
status_t name_ranges_build(const map_t *map, name_ranges_t *ranges);
void name_ranges_clear(name_ranges_t *ranges);

const name_range_t *name_ranges_find(const name_ranges_t *ranges, bytes_t name);
