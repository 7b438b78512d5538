/* Making, opening and recovering a journal's file. journal.h has the format. */
#pragma once

#include "engine_file/journal/journal.h"

/* Sets `journal` up, closed, for the database file `home`. */
status_t journal_init(journal_t *journal, const char *home);
/* Returns it to that state. */
void journal_close(journal_t *journal);

/* Replaces the file by an empty journal, with the mode and owner of `like`. */
status_t journal_create(journal_t *journal, const struct stat *like, file_id_t id,
                        generation_t first);
/* Makes an empty one that has no file, and whose state is in `own`. */
void journal_pretend(journal_t *journal, journal_shared_t *own, generation_t first);

/*
 * Maps the file and checks its header. ST_NO_FILE if it is missing, and ST_UNDEFINED if it is
 * blank, as one is whose maker died.
 */
status_t journal_open(journal_t *journal, bool is_writable);
/* The same, but takes over a descriptor of the file. For -1 it reports errno. */
status_t journal_open_descriptor(journal_t *journal, int opened, bool is_writable);
/* Leaves the file's shared state alone from now on, and works on a copy of it in `own`. */
void journal_keep_apart(journal_t *journal, journal_shared_t *own);

/* For an opened journal that has no users: */

/* Whether any record is valid under the header's epoch. */
bool journal_has_records(journal_t *journal);
/*
 * Keeps the valid records from the generation `first` on, and resets the shared state. The database
 * file must durably hold all before that. A read-only journal must have been kept apart.
 */
status_t journal_recover(journal_t *journal, generation_t first);

/* For the other files of this folder: */

/* What follows a turn record's header. It begins with a byte that no update does. */
typedef struct __attribute__((packed)) {
    uint8_t zero;
    uint32_t start;
    uint64_t epoch;
} turn_t;

uint64_t journal_checksum(const uint8_t *record, size_t ops_len, uint64_t chain);
/* Readies the stride that holds `offset` for writing. */
void journal_fault_in(const journal_t *journal, size_t offset);
status_t journal_grow(journal_t *journal, size_t size);
/* Makes the bytes between two offsets durable. Needs `sync_mutex`. */
status_t journal_flush(journal_t *journal, size_t from, size_t to);
/* Makes all before `state` durable, and the `extra` bytes after it. Needs `sync_mutex`. */
status_t journal_sync_through(journal_t *journal, position_t state, size_t extra);
status_t journal_lock_syncs(journal_t *journal);
status_t journal_write_header(journal_t *journal, file_id_t id, generation_t first);

/* Raises a position that others may be raising too. */
static inline void position_raise(_Atomic position_t *position, position_t to)
{
    position_t seen = *position;
    while (seen < to && !atomic_compare_exchange_weak(position, &seen, to))
        continue;
}
