/*
 * The file engine's reader. It keeps nothing between calls that would stop the file from reusing
 * space, and waits only for a commit over several regions that is in flight. Its version is the
 * position (journal/position.h) that its last answer came from.
 */
#pragma once

#include "engine/answer_index.h"
#include "engine_file/read/window.h"
#include "engine_file/store.h"

/* What is known of a transaction's answers: see validation.c. */
typedef struct {
    position_t checked;   /* the latest state in which they are known to hold */
    answer_index_t index; /* built when it is first needed */
} validation_t;

typedef struct {
    reader_t common;
    store_t *store;
    tree_read_t read; /* ended between calls, unless frozen */
    size_t txn_id;
    uint64_t generation; /* of that LMDB snapshot */
    mirror_t *frozen;    /* its own, if it is frozen */
    validation_t validation;
    cursor_t cursor;
    window_t window;
} store_reader_t;

static inline store_reader_t *store_reader_of(reader_t *reader)
{
    return (store_reader_t *)reader;
}

status_t store_reader_open(region_t *region, reader_t **reader);
void store_reader_close(reader_t *common);
status_t store_reader_seek(reader_t *common, const span_t *span, entry_t *entry);
/* The present state. One load, as a rule. */
status_t store_reader_now(store_reader_t *reader, position_t *now);

/* Keeps the reader in the present state for good. Needs the mutex. */
status_t store_reader_freeze(store_reader_t *reader);
/* Scans a frozen reader from `bound` on. */
scan_t store_reader_scan_frozen(store_reader_t *reader, bytes_t bound);

/* validation.c */

status_t validation_before_answer(reader_t *reader);
status_t validation_answers_stand(reader_t *reader, bool *stand);
void validation_forget(reader_t *reader);
/* With the mutex: ST_RESTART if an answer no longer holds. */
status_t validation_verify(reader_t *common);
