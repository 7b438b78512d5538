/*
 * Reading a region. A reader serves one thread at a time, and keeps nothing between calls that
 * would make a writer wait.
 */
#pragma once

#include "engine/answers.h"
#include "engine/region.h"

/* How each engine's own struct for a reader begins. */
typedef struct {
    region_t *region;
    /*
     * Set by the caller, for an engine to which a question costs a round trip. While it is true, a
     * seek may be answered from whatever the reader has fetched since the last seek without it.
     */
    bool may_reuse;
    /* Set by the caller. A seek that would need a round trip fails with ST_INTERRUPTED instead. */
    bool may_not_ask;
    interrupt_t interrupt; /* set by the caller too: ends a wait for an answer */
    /* Set by the engine. Two answers that leave the same number here came from one state. */
    uint64_t version;
    buf_t answers; /* what a transaction has read: see answers.h */
} reader_t;

/* The region must outlive the reader. */
status_t reader_open(region_t *region, reader_t **reader);
void reader_close(reader_t *reader);
DEFINE_AUTO(reader_t, reader_close)

/* Answers from the present state. The entry lives until the next seek, and is no part of `span`. */
status_t reader_seek(reader_t *reader, const span_t *span, entry_t *entry);

/* Like region_settings_for(), but any round trip is subject to the reader, as a seek's is. */
status_t reader_settings_for(const reader_t *reader, bytes_t key, settings_t *settings);

/* Like reader_seek(), and adds the answer to those that a commit checks. */
status_t reader_seek_and_note(reader_t *reader, const span_t *span, entry_t *entry);
void reader_forget_answers(reader_t *reader);

/* Whether the engine can tell cheaply that answers still hold. If not, only a commit can tell. */
bool reader_follows_commits(const reader_t *reader);
/* For such an engine: true if they surely hold now, and false if commit_write() must find out. */
status_t reader_answers_stand(reader_t *reader, bool *stand);

/* Makes a new, durable region at `address`, which holds what a frozen reader sees (commit.h). */
status_t reader_copy(reader_t *reader, const char *address);
