/*
 * Finds, among a transaction's many answers, the few that a change can have altered, so that only
 * those are asked again. Zeroed, it is empty.
 *
 * A question passes over a stretch of keys that holds nothing but, at its far end, the key that it
 * found. So a change can alter only the answers that found a changed key, or the nearest found key
 * on either side, or that found nothing at all there.
 */
#pragma once

#include "engine/reader.h"

typedef struct {
    ranges_t passed;  /* every key whose change might alter an answer */
    size_t in_passed; /* how many bytes of the answers that covers */

    omap_t by_found_key; /* the key, a zero byte, and the question: to the answer's offset */
    ranges_t empty;      /* where a question found nothing */
    size_t indexed;      /* how many bytes of the answers these two cover */
} answer_index_t;

void answer_index_clear(answer_index_t *index);

/* Brings `passed` up to date, which is all that is needed for as long as no change meets it. */
status_t answer_index_add_passed(answer_index_t *index, const reader_t *reader);

/*
 * Asks again whatever the `changed` keys can have altered. They must include every change since
 * the oldest state in which an answer was last seen to hold. ST_RESTART if one differs.
 */
status_t answer_index_ask_again(answer_index_t *index, reader_t *reader, const ranges_t *changed);
