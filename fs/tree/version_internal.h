/* What version.c offers to the files that open, write and commit versions. */
#pragma once

#include "tree/version.h"

fingerprint_t fingerprint_of(const node_state_t *state);

/* Whether any of its openers can read; and whether any replaces the value. */
bool version_has_reader(const version_t *version);
bool version_has_replacer(const version_t *version);

/* Rule V8. */
bool version_is_twin(const version_t *version, const version_t *other);

/* Whether the final newline of the contents belongs in the value that is stored. */
bool version_keeps_newline(version_t *version);

/* Whether the contents are those of `state`, followed by the tail. */
bool version_begins_with(const version_t *version, const node_state_t *state);
/* Makes the contents those of `state`, followed by the tail. */
status_t version_load(version_t *version, const node_state_t *state);
/* Loads the stored value if `with_contents`, and in any case takes it as the base. */
status_t version_rebase(version_t *version, bool with_contents);
/* Whether someone has changed the node since the version began to replace its value. */
status_t version_has_lapsed(const version_t *version, bool *lapsed);

/* Empties the contents. The base must have been taken. */
void version_truncate(opener_t *opener);
/* Gives it a state and the time, and puts it before the node's other versions. */
void version_note_change(version_t *version, version_state_t state);
/* Starts the time for which readers wait, unless it is running. */
void version_note_unfinished(const opener_t *opener);
/* Only the last run of appends can be taken back: this ends those of all openers but one. */
void version_end_runs(version_t *version, const opener_t *but);
/* Makes it clean. */
void version_settle(version_t *version);
/* The same for a blank one that has lapsed. What its writer goes on to write is still unfinished.
 */
void version_yield(version_t *version);
