/*
 * The part of a state that the database file lacks, as layers of indexed updates. Each live
 * generation gives its shared index, and over that a private one of what the shared one lacks.
 */
#pragma once

#include "engine_file/journal/index_file.h"

enum { VIEW_LAYERS = 4 };

typedef struct {
    position_t state;
    journal_index_t layers[VIEW_LAYERS]; /* the latest first */
    unsigned count;
    journal_t *journal; /* NULL once the view has its own copy of the records */
    position_t since;   /* the first record that it relies on */

    private_index_t tails[2]; /* by the generation's last bit */
    position_t share_from;    /* before this state it leaves the shared index to others */
    buf_t copy;
} view_t;

/* Where a view comes from. `presence` is NULL for a guest, who cannot extend the shared index. */
typedef struct {
    journal_t *journal;
    index_file_t *index;
    const presence_t *presence;
} view_source_t;

/*
 * Shows `state`, over a snapshot of the file that holds all before the generation `unmerged`. Zero
 * a view before its first use. If it turns out not to be sound, an error here means nothing.
 */
status_t view_show(view_t *view, const view_source_t *source, uint64_t unmerged, position_t state);
/* The same, from a private copy of the records, so that it stays sound for good. */
status_t view_copy(view_t *view, journal_t *journal, uint64_t unmerged, position_t state);
/* That is quick, and this must follow it. `path` is the journal's, for errors. */
status_t view_index_copy(view_t *view, const char *path);
void view_free(view_t *view);

/* Whether all that was read through the view so far is right. If not, show a later state. */
static inline bool view_is_sound(const view_t *view)
{
    for (unsigned i = 0; i < view->count; i++) {
        if (view->layers[i].is_torn)
            return false;
    }
    return !view->journal || journal_is_intact(view->journal, view->since);
}

/* How much of the journal may be left out of the shared index, for the next reader to add. */
enum { INDEX_LAG = 256 << 10 };

/*
 * Tries to extend the shared index of one generation, and returns where that then ends. With a NULL
 * `patience` it does not even ask whether another extender is alive.
 */
position_t view_share_index(const view_source_t *source, position_t start, position_t end,
                            const patience_t *patience);
