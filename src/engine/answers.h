/*
 * What a transaction has read from one region: each question with its answer, packed one after
 * another. They hold for as long as the same questions would get the same answers.
 */
#pragma once

#include "engine/span.h"

typedef struct {
    span_t span;
    entry_t entry; /* of its stamp, only the newline bit is kept */
} answer_t;

void answers_add(buf_t *answers, const span_t *span, const entry_t *entry);
/* Takes the first off `*answers`, which must not be empty. It points into them. */
answer_t answers_take(bytes_t *answers);

/* ST_OK if `entry` gives the answer again, as far as it was asked for. Otherwise ST_RESTART. */
status_t answer_check(const answer_t *answer, const entry_t *entry);
