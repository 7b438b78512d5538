/*
 * Entries on their way into a region, of any number and in any order. They are sorted in runs of
 * bounded size, which wait in an unnamed file, and are merged on the way out. That file is beside
 * the region's own if it has one, and otherwise in $TMPDIR.
 */
#pragma once

#include "engine/ops.h"
#include "engine/region.h"

typedef struct spool spool_t;

status_t spool_open(const region_t *region, spool_t **spool);
void spool_close(spool_t *spool);

status_t spool_add(spool_t *spool, const entry_t *entry);
/* Ends the adding, and tells about how many bytes came in. */
status_t spool_finish(spool_t *spool, size_t *size);
/* The next key, with the last value that it was given; empty at the end. Lives as the spool does.
 */
void spool_next(spool_t *spool, entry_t *entry);
