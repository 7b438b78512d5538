/*
 * What a transaction has read from one region: each question with its answer. They stand as long as
 * the same questions would get the same answers. Zeroed, it is empty.
 */
#pragma once

#include "engine_file/reader.h"

typedef struct {
    buf_t log;
    position_t checked;  /* the latest state in which they are known to stand */
    ranges_t footprint;  /* the keys whose change might alter an answer; built when first needed */
    size_t in_footprint; /* how much of the log that covers */
} txn_reads_t;

void txn_reads_clear(txn_reads_t *reads);

/* Notes the answer that `reader` has just given. */
status_t txn_reads_add(txn_reads_t *reads, reader_t *reader, const span_t *span,
                       const entry_t *entry);

/* Whether the journal shows that they have stood ever since they were checked. */
status_t txn_reads_stand(txn_reads_t *reads, reader_t *reader, bool *stand);
/* Asks again where it does not: ST_RESTART if an answer differs. The region must stand still. */
status_t txn_reads_verify(txn_reads_t *reads, reader_t *reader);
