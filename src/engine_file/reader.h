/*
 * Reading a region. A reader serves one thread at a time, and holds nothing between calls that
 * would keep a writer waiting or the file from reusing space. It waits only for a commit over
 * several regions that is in flight.
 */
#pragma once

#include "engine/region.h"
#include "engine_file/journal/position.h"
#include "engine_file/journal/record.h"

typedef struct reader reader_t;

/* The region must outlive the reader. */
status_t reader_open(region_t *region, reader_t **reader);
void reader_close(reader_t *reader);
DEFINE_AUTO(reader_t, reader_close)

/* Answers from the present state. The entry lives until the next seek, and is no part of `span`. */
status_t reader_seek(reader_t *reader, const span_t *span, entry_t *entry);
/* The state that the last answer came from. */
position_t reader_position(const reader_t *reader);
/* The present state. One load, as a rule. */
status_t reader_now(reader_t *reader, position_t *now);

/* Whether the updates from one state to a later one are known to have kept out of `ranges`. */
bool reader_is_untouched(reader_t *reader, position_t since, position_t until,
                         const ranges_t *ranges);

/* Keeps the reader in the present state for good. Call it from a commit's precondition. */
status_t reader_freeze(reader_t *reader);
/* Writes what a frozen reader sees to a new database file. */
status_t reader_copy(reader_t *reader, const char *path);
