/*
 * Entries on their way into a region, of any number and in any order. They are sorted in runs of
 * bounded size, which wait in an unnamed file beside the region's, and are merged on the way out.
 */
#pragma once

#include "engine/region.h"
#include "engine_file/journal/record.h"

typedef struct spool spool_t;

status_t spool_open(const region_t *region, spool_t **spool);
void spool_close(spool_t *spool);

status_t spool_add(spool_t *spool, const entry_t *entry);
/* Ends the adding, and tells about how many bytes came in. */
status_t spool_finish(spool_t *spool, size_t *size);
/* The next key, with the last value that it was given; empty at the end. Lives as the spool does.
 */
void spool_next(spool_t *spool, entry_t *entry);

/*
 * Sets all of a finished spool's entries in the region, durably and past the journal: all of them,
 * or after a failure or a crash none. Writers wait meanwhile; readers do not.
 */
status_t spool_import(spool_t *spool, size_t size, region_t *region);
