/*
 * One word that names a state of a region: a generation of the journal, and the offset where its
 * records end. Equal positions mean equal contents, and a later state has the greater position.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint64_t position_t;

/*
 * The flags appear only in the journal's published position, and make it equal to no state.
 *
 *   PREPARED   an unsettled prepare follows the last record,
 *   IN_DOUBT   and its decider may have committed it,
 *   COMMITTED  or surely has
 *   TURNING    the database file may already be in the next generation
 */
#define POSITION_PREPARED ((position_t)1 << 28)
#define POSITION_IN_DOUBT ((position_t)1 << 29)
#define POSITION_COMMITTED ((position_t)1 << 30)
#define POSITION_TURNING ((position_t)1 << 31)
#define POSITION_FLAGS ((position_t)15 << 28)

/* The position of no state. */
#define POSITION_NONE ((position_t)0)

static inline position_t position_make(uint64_t generation, size_t offset)
{
    return generation << 32 | offset;
}

static inline uint64_t position_generation(position_t position)
{
    return position >> 32;
}

static inline size_t position_offset(position_t position)
{
    return position & (POSITION_PREPARED - 1);
}

static inline position_t position_state(position_t position)
{
    return position & ~POSITION_FLAGS;
}

static inline bool same_generation(position_t a, position_t b)
{
    return position_generation(a) == position_generation(b);
}
