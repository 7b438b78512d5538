/* A global directory: which region holds each global, and which file each region. */
#pragma once

#include "base/buf.h"
#include "base/cleanup.h"
#include "engine/settings.h"

/* Once loaded it is only read, so threads may share it. */
typedef struct gld gld_t;

/*
 * Reads and verifies the file. ST_NO_GLD, ST_BAD_GLD or ST_NEWER_FORMAT say why not.
 * A PostgreSQL URL in place of the path gives a directory of the one region that it names.
 */
status_t gld_load(const char *path, gld_t **gld);
void gld_free(gld_t *gld);
DEFINE_AUTO(gld_t, gld_free)

/*
 * Appends the default directory's path: $ydb_gbldir, else $gtmgbldir, else one under
 * $XDG_DATA_HOME. Only that last one is made if it is missing, with a region that is -autodb.
 */
status_t gld_default_path(buf_t *path);

/* The real path of the file that it was loaded from, or else its URL without the password. */
const char *gld_path(const gld_t *gld);

/* Regions are numbered from 0, in the order of their names. */
size_t gld_region_count(const gld_t *gld);
/* The region of the global `name`, which has no "^". An empty name gives the region of "*". */
size_t gld_region_of(const gld_t *gld, bytes_t name);
const char *gld_region_name(const gld_t *gld, size_t region);
/* The region with this name, in any case. ST_INVALID if there is none. */
status_t gld_find_region(const gld_t *gld, const char *name, size_t *region);
/* The settings for a new file. */
settings_t gld_region_settings(const gld_t *gld, size_t region);
/* Whether the file is made on first use. */
bool gld_region_autodb(const gld_t *gld, size_t region);
/*
 * Appends the region's address, with $VARIABLES expanded now: the file's absolute path, or a URL.
 * That may have a password, so print it only through base/url.h.
 */
status_t gld_region_file(const gld_t *gld, size_t region, buf_t *path);
