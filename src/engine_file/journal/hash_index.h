/*
 * A hash table that leads from a key to its latest update in one generation of the journal. It
 * answers a get with a visit or two to memory, and writers keep it up to date as they commit, so
 * readers have nothing to add first. Writers skip that work while nobody gets anything. It lies in
 * the memory of the generation's ordered index.
 *
 * It may always answer "I cannot tell", and the ordered index then has to: for a key that found no
 * room, or that was updated again after the reader's state. X1 and X3 of index.h hold here too.
 */
#pragma once

#include "engine_file/journal/index.h"

typedef struct {
    _Alignas(64) _Atomic position_t end; /* of the records that it holds */
    uint64_t epoch;                      /* the generation's: a bucket without it is empty */
    uint32_t first, gap;                 /* where its chunks lie, as in index_head_t */
    uint32_t chunks;                     /* 0 if there was no room for any */
    /* A bit for the length of each KILL's key and one for its last byte, both modulo 64. */
    _Atomic uint64_t kill_lengths, kill_ends;
} hash_index_t;

/* Adds records, toward `index->end`, for the holder of the journal's mutex. */
void hash_index_extend(hash_index_t *table, journal_index_t *index);

/*
 * Finds the latest update before `index->end` that sets or removes `key`; its kind is 0 if there is
 * none. The table must have reached that far. False if it cannot tell.
 */
bool hash_index_find(const hash_index_t *table, journal_index_t *index, bytes_t key, op_t *op);
