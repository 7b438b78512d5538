/*
 * The file engine's reader. It never waits for a writer, and keeps nothing between calls that would
 * stop the file from reusing space. Its version is the position (journal/position.h) that its last
 * answer came from.
 */
#pragma once

#include "engine/answer_index.h"
#include "engine_file/guest.h"
#include "engine_file/read/window.h"

/* What is known of a transaction's answers: see validation.c. */
typedef struct {
    position_t checked;   /* the latest state in which they are known to hold */
    answer_index_t index; /* built when it is first needed */
} validation_t;

typedef struct {
    reader_t common;
    store_t *store;
    view_source_t source; /* the store's journal, or else the guest's */
    guest_t *guest;
    bool is_frozen;

    /* Its snapshot of the database file, which is paused between calls unless it is frozen. */
    pin_t pin;
    tree_read_t read;
    size_t txn_id;
    uint64_t unmerged; /* the first generation that the snapshot lacks */

    decider_t decider;
    validation_t validation;
    view_t view;
    gaps_t gaps;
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
/* journal_replay(), between two states that this reader has seen. */
bool store_reader_replay(store_reader_t *reader, position_t since, position_t until,
                         journal_visitor_t visit, void *context);

/* The steps of a read. ST_RESTART, with no words, means: end it, and begin again. */

/* Sets `source`. */
status_t store_reader_find_journal(store_reader_t *reader);
/* Does that too, and begins a snapshot. End it even if this fails. */
status_t store_reader_begin(store_reader_t *reader);
/* The present state, which must be one that the snapshot is part of. */
status_t store_reader_state(store_reader_t *reader, position_t *state);
/* Copies the records of `view.state`, and then indexes them and stays in that state for good. */
status_t store_reader_copy_journal(store_reader_t *reader);
status_t store_reader_freeze(store_reader_t *reader);
void store_reader_end(store_reader_t *reader);
DEFINE_AUTO(store_reader_t, store_reader_end)

/* get.c */

/* For a user, and a span of one key. ST_RESTART, with no words, if it takes a scan to tell. */
status_t store_reader_get(store_reader_t *reader, const span_t *span, entry_t *entry,
                          position_t *state);

/* validation.c */

status_t validation_before_answer(reader_t *reader);
status_t validation_answers_stand(reader_t *reader, bool *stand);
void validation_forget(reader_t *reader);
/* ST_RESTART if an answer no longer holds. If the region may have changed meanwhile, ST_OK means
 * nothing until they stand. */
status_t validation_verify(reader_t *common);
