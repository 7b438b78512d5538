/* Making, opening and recovering a journal's file. engine_file/journal/journal.h has the format. */
#pragma once

#include "engine_file/journal/journal.h"

/* Sets `journal` up, closed, for the database file `home`. */
status_t journal_init(journal_t *journal, const char *home);
/* Returns it to that state. */
void journal_close(journal_t *journal);

/* Replaces the file by an empty journal. With a NULL `like`, makes a private one and no file. */
status_t journal_create(journal_t *journal, const struct stat *like, file_id_t id, uint64_t epoch,
                        uint64_t generation);

/*
 * Maps the file and checks its header. ST_NO_FILE if it is missing, and ST_UNDEFINED if it is
 * blank, as one is whose maker died.
 */
status_t journal_open(journal_t *journal, bool is_private);

/* For a process that is alone with an opened journal: */

/* Whether any record is valid under the header's epoch. */
status_t journal_has_records(journal_t *journal, bool *has);
/* Keeps the valid records, unless they are `merged` already, and resets the shared state. */
status_t journal_recover(journal_t *journal, bool merged);

/* For journal.c: */

/* A map that holds the first `size` bytes. */
status_t journal_map(journal_t *journal, size_t size, uint8_t **map);
/* Readies the stride that holds `offset` for writing. */
void journal_fault_in(const journal_t *journal, size_t offset);
status_t journal_grow(journal_t *journal, size_t size);
/* Makes the bytes between two offsets durable. */
status_t journal_flush(journal_t *journal, size_t from, size_t to);
status_t journal_write_header(journal_t *journal, file_id_t id, uint64_t epoch,
                              uint64_t generation);
