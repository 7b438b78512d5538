/*
 * A reader's read-ahead: a private copy of a run of neighbouring entries. It answers without LMDB
 * or a lock for as long as the region's position stands. It holds one entry until reads prove to go
 * in order, and then doubles. A zeroed window_t is empty.
 */
#pragma once

#include "engine_file/journal/position.h"
#include "engine_file/read/scan.h"

enum { WINDOW_ENTRIES = 256 };

typedef struct {
    uint32_t at; /* in `bytes`: the key, then the value unless it was left out */
    uint32_t value_len;
    stamp_t stamp;
    int64_t ctime;
    uint16_t key_len;
    bool has_value;
} window_entry_t;

typedef struct {
    position_t position;
    bool backward;
    bool reaches_end; /* no entry follows the last */
    size_t bound_len; /* `bytes` begins with where the run starts */
    buf_t bytes;
    unsigned count;
    unsigned current; /* the entry of the last answer */
    unsigned used;    /* how many entries have been answers */
    unsigned streak;  /* how many runs in a row each began just past the one before */
    unsigned size;    /* how many entries the next run should have */
    window_entry_t entries[WINDOW_ENTRIES];
} window_t;

/* Answers if it can. The entry lives until the next fill. */
bool window_find(window_t *window, const span_t *span, entry_t *entry);
/* After that has failed: chooses the next run's size, by how the last was used. */
void window_plan(window_t *window, const span_t *span, position_t position);

/* Copies a run from the start of `span`, in the view's state, and answers from it. */
status_t window_fill(window_t *window, const span_t *span, scan_source_t source, entry_t *answer);
/* Copies the entry of a span of one key, if it has one. The caller sets the position. */
status_t window_keep_one(window_t *window, const span_t *span, const entry_t *entry,
                         entry_t *answer);
