/*
 * What GDE edits: names that point to regions, regions that point to segments, and segments that
 * name files. They point by name, so the target may come later, or never: map_verify() tells.
 */
#pragma once

#include "base/buf.h"
#include "engine/settings.h"

enum { MAP_NAME_MAX = 31, MAP_NAMES_MAX = 65536, MAP_REGIONS_MAX = 1024 };

typedef enum { KIND_NAME, KIND_REGION, KIND_SEGMENT, KIND_COUNT } kind_t;

/* The name of an entry, with zeros after it. */
typedef struct {
    char text[MAP_NAME_MAX + 1];
} label_t;

typedef struct {
    label_t label;
    label_t target;      /* a name's region, or a region's segment */
    settings_t settings; /* of a region */
    bool autodb;         /* of a region */
    char file[];         /* of a segment, as it was written; empty for the others */
} entry_t;

/* Sorted by label. */
typedef struct {
    entry_t **entries;
    size_t count;
} table_t;

typedef struct {
    table_t tables[KIND_COUNT];
    settings_t template_settings;
    bool template_autodb;
    /* GT.M's region for locks on locals. Here it only lets a region that has no name verify. */
    label_t locks;
} map_t;

#define AUTO_MAP __attribute__((cleanup(map_clear)))

/* Fills a zeroed map with what GDE starts from: all in the region DEFAULT, in mumps.dat. */
status_t map_init(map_t *map);
void map_clear(map_t *map);

const char *kind_text(kind_t kind);

entry_t *map_find(const map_t *map, kind_t kind, const char *label);
/* The index, in its table, of an entry that exists. */
size_t map_index(const map_t *map, kind_t kind, const char *label);
/* Adds a copy of `entry` with this file, or replaces the one with its label. */
status_t map_put(map_t *map, kind_t kind, const entry_t *entry, const char *file);
void map_remove(map_t *map, kind_t kind, const char *label);
/* Gives `entry` an unused label. Whatever pointed to it still does. */
void map_rename(map_t *map, kind_t kind, entry_t *entry, label_t label);

/* ST_BAD_GLD unless every reference leads somewhere, and all is used, with no file used twice. */
status_t map_verify(const map_t *map);
