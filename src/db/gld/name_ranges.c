/* Building the ranges of a map, and searching them. */
#include "db/gld/name_ranges.h"

#include <stdlib.h>

static uint64_t leading_bytes(bytes_t name)
{
    uint64_t first_bytes = 0;
    size_t len = name.len < 8 ? name.len : 8;
    for (size_t i = 0; i < len; i++)
        first_bytes |= (uint64_t)name.ptr[i] << (56 - 8 * i);
    return first_bytes;
}

static bytes_t start_of(const name_range_t *range)
{
    return bytes_of(range->start, range->start_len);
}

/* Turns a prefix into the first name after all that begin with it, or into "" if there is none. */
static void step_past_prefix(char *prefix)
{
    size_t len = strlen(prefix);
    while (len > 0 && prefix[len - 1] == 'z')
        prefix[--len] = '\0';
    if (len > 0) {
        char *last = &prefix[len - 1];
        *last = (char)(*last == '%' || *last == '9' ? 'A' : *last == 'Z' ? 'a' : *last + 1);
    }
}

/* Starts one range where the entry's globals begin, and one where they end. */
static void mark_ends(const entry_t *entry, name_range_t ends[2])
{
    size_t len = strcspn(entry->label.text, "*");
    memcpy(ends[0].start, entry->label.text, len);
    memcpy(ends[1].start, entry->label.text, len);
    if (entry->label.text[len] == '*')
        step_past_prefix(ends[1].start);
    else
        ends[1].start[len] = '0';
}

/* The entry for the very name, else the one with the longest prefix. "*" is always there. */
static const entry_t *most_specific(const map_t *map, const char *name)
{
    const entry_t *entry = map_find(map, KIND_NAME, name);
    char pattern[MAP_NAME_MAX + 3];
    size_t len = strlen(name);
    memcpy(pattern, name, len + 1);
    for (; !entry; len--) {
        pattern[len] = '*';
        pattern[len + 1] = '\0';
        entry = map_find(map, KIND_NAME, pattern);
    }
    return entry;
}

static int compare_starts(const void *a, const void *b)
{
    return strcmp(((const name_range_t *)a)->start, ((const name_range_t *)b)->start);
}

status_t name_ranges_build(const map_t *map, name_ranges_t *ranges)
{
    const table_t *names = &map->tables[KIND_NAME];
    size_t ends = names->count * 2;
    name_range_t *items = ranges->items = calloc(ends, sizeof *items);
    ranges->leading = calloc(ends, sizeof *ranges->leading);
    if (!items || !ranges->leading)
        return error_no_memory();
    for (size_t i = 0; i < names->count; i++)
        mark_ends(names->entries[i], &items[i * 2]);
    qsort(items, ends, sizeof *items, compare_starts);

    for (size_t i = 0; i < ends; i++) {
        name_range_t range = items[i];
        range.region = most_specific(map, range.start)->target;
        if (ranges->count && strcmp(range.region.text, items[ranges->count - 1].region.text) == 0)
            continue;
        range.start_len = (uint8_t)strlen(range.start);
        range.region_index = map_index(map, KIND_REGION, range.region.text);
        ranges->leading[ranges->count] = leading_bytes(start_of(&range));
        items[ranges->count++] = range;
    }
    return ST_OK;
}

void name_ranges_clear(name_ranges_t *ranges)
{
    free(ranges->items);
    free(ranges->leading);
    *ranges = (name_ranges_t){0};
}

const name_range_t *name_ranges_find(const name_ranges_t *ranges, bytes_t name)
{
    const uint64_t first_bytes = leading_bytes(name);
    size_t low = 0;
    for (size_t count = ranges->count; count > 1;) {
        size_t half = count / 2;
        size_t probe = low + half;
        bool reached = ranges->leading[probe] <= first_bytes;
        if (ranges->leading[probe] == first_bytes && name.len >= sizeof first_bytes)
            reached = bytes_compare(start_of(&ranges->items[probe]), name) <= 0;
        low = reached ? probe : low;
        count -= half;
    }
    return &ranges->items[low];
}
