/* A region's entries in order: a view's layers merged over the database file. */
#pragma once

#include "engine_file/read/gaps.h"
#include "engine_file/tree/cursor.h"

/* What a scan reads. None of it may be used otherwise while the scan is. */
typedef struct {
    view_t *view;
    cursor_t *file;
    gaps_t *gaps;
} scan_source_t;

typedef struct {
    scan_source_t source;
    bool backward;
    /* If set, the scan may give up among removed keys past this span, and then says so. */
    const span_t *span;
    bool gave_up;

    unsigned on_key; /* a bit for each layer, and then the file, that stands on the current key */
    journal_cursor_t cursors[VIEW_LAYERS];
    kills_t kills[VIEW_LAYERS];
} scan_t;

/* Starts as cursor_seek() does. */
status_t scan_start(scan_t *scan, scan_source_t source, bytes_t bound, bool backward);
/*
 * The entry, with its value, lives until the next call. Do not go on after an empty one.
 * ST_RESTART, with no words, means that the view is not sound.
 */
status_t scan_next(scan_t *scan, entry_t *entry);
