/* The contents of a .gld: a comment that gives the version of the format, then GDE commands. */
#pragma once

#include "db/gld/map.h"

/* Fills a zeroed map, but does not verify it. Errors name `path`. */
status_t format_read(bytes_t contents, const char *path, map_t *map);
status_t format_write(const map_t *map, buf_t *contents);
/* Whether it is a directory of GT.M or YottaDB, which format_read() refuses. */
bool format_is_binary(bytes_t contents);
