/* A region's entries in order: an overlay merged over the database file. */
#pragma once

#include "engine/overlay.h"
#include "engine_file/tree/cursor.h"

typedef struct {
    const overlay_t *overlay;
    cursor_t *file;
    bytes_t bound;
    bool backward;
    bool bound_given; /* the overlay's entry at `bound` went out before the file was placed */
    omap_cursor_t set, hidden;
    enum { FILE_UNPLACED, FILE_READY, FILE_TAKEN } file_state;
} scan_t;

/* Starts as cursor_seek() does. All three must stay as they are while the scan is in use. */
scan_t scan_start(const overlay_t *overlay, cursor_t *file, bytes_t bound, bool backward);
/* The entry, with its value, lives until the next call. Do not go on after an empty one. */
status_t scan_next(scan_t *scan, entry_t *entry);
