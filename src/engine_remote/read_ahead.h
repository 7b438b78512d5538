/*
 * A reader's cache, for an engine to which each question costs a round trip. It turns reader_seek()
 * into fetches of many entries, which grow while the caller goes on using them. It remembers which
 * ranges it knows in full, so it can also answer that a node is absent. It is emptied by any seek
 * that may not reuse (engine/reader.h), and when it passes a few MiB. Zeroed, it is empty.
 */
#pragma once

#include "engine/reader.h"

typedef struct {
    omap_t entries;
    arena_t arena;  /* of `entries` */
    ranges_t known; /* where `entries` has every key that there is */
    size_t size;
    unsigned fetches;    /* since it was emptied */
    size_t last_fetched; /* how many entries the last fetch brought */
    size_t uses;         /* how many answers it has given since then */

    buf_t last_node;  /* the last single node that was asked for and was not known */
    unsigned ascents; /* how many of those in a row came after the one before, in its global */
} read_ahead_t;

/* What one fetch is asked for, and where its entries go. */
typedef struct {
    span_t span;
    size_t limit;      /* how many entries are worth bringing; fewer will do */
    bool wants_values; /* even then, only span.ask's value for the first entry is a must */

    read_ahead_t *cache;
    buf_t start, reached; /* the ends of the range that has been fetched in full */
    bool has_answered;
} batch_t;

/*
 * Brings the first entries of batch->span, in its direction and from one state of the region. It
 * must call batch_add() at least once, or batch_end().
 */
typedef status_t (*fetch_t)(reader_t *reader, batch_t *batch);

/* The next entry. One that is out of order, or outside the span, is ST_DAMAGED. */
status_t batch_add(batch_t *batch, const entry_t *entry, bool has_value);
/*
 * Says that the rest of the keys that begin with `prefix` are passed over. A forward fetch for
 * ASK_CHILD may do so after each child's first descendant, and so list children cheaply.
 */
status_t batch_skip(batch_t *batch, bytes_t prefix);
/* Says that the span has no more entries. */
status_t batch_end(batch_t *batch);

/* Does all of an engine's `seek`, and sets the reader's version. */
status_t read_ahead_seek(read_ahead_t *cache, reader_t *reader, fetch_t fetch, const span_t *span,
                         entry_t *entry);
void read_ahead_free(read_ahead_t *cache);
