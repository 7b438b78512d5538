/*
 * How a process that cannot write finds the journal. It can tell nobody that it is there, so users
 * come, go and recover as if it were not, and it has to notice.
 *
 * While there are users it reads their journal, state and index. While there are none it works out
 * the state for itself, as a first user would, but in its own memory.
 */
#pragma once

#include "engine_file/store.h"

typedef struct {
    journal_shared_t own; /* the state, while there are no users */
    journal_t journal;
    index_file_t index;

    /* What was true when it looked. */
    const journal_shared_t *in_file; /* NULL if the database file needs no journal */
    uint64_t recoveries;
    position_t position;
    uint64_t writer; /* the owner of the mutex */
    uint64_t last_commit;
} guest_t;

/* ST_RESTART, with no words, if the store has become a user. */
status_t guest_open(store_t *store, guest_t **guest);
void guest_close(guest_t *guest);
DEFINE_AUTO(guest_t, guest_close)

/* If so, what was just read through it may be wrong: open another. */
bool guest_is_outdated(guest_t *guest, store_t *store);
