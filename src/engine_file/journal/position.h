/*
 * One word that names a state of a region: the journal's generation, which each checkpoint raises,
 * and the offset where its records end. Equal positions mean equal contents.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint64_t position_t;

enum {
    POSITION_OFFSET_MASK = (1 << 28) - 1,
    /* These appear only in the journal's published position, and make it equal to no state. */
    POSITION_PREPARED = 1 << 28, /* an unsettled prepare follows the last record */
    POSITION_TURNING = 1 << 29,  /* the file may already be in the next generation */
    POSITION_FLAGS = POSITION_PREPARED | POSITION_TURNING,
    POSITION_GENERATION_SHIFT = 30,
};

/* The position of no state. */
#define POSITION_NONE ((position_t)0)

static inline position_t position_make(uint64_t generation, size_t offset)
{
    return generation << POSITION_GENERATION_SHIFT | offset;
}

static inline size_t position_offset(position_t position)
{
    return position & POSITION_OFFSET_MASK;
}

static inline position_t position_state(position_t position)
{
    return position & ~(position_t)POSITION_FLAGS;
}

static inline bool same_generation(position_t a, position_t b)
{
    return (a ^ b) >> POSITION_GENERATION_SHIFT == 0;
}
