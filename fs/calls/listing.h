/* Open directories. A listing streams from the database, in collation order. */
#pragma once

#include "calls/entry.h"
#include "inodes/descriptor.h"

typedef struct listing listing_t;

/*
 * Replaces `child` with the name that follows `after`, or empties it at the end. Each name has its
 * final zero. This is how .tx is listed, whose entries are no nodes.
 */
typedef status_t (*next_name_t)(const request_t *request, bytes_t after, buf_t *child);

/* Where a listing's entries go: one reply to the kernel. */
typedef struct entry_sink {
    bool wants_inodes; /* the kernel takes each entry as the answer to a lookup */
    bool (*has_room)(const struct entry_sink *sink, const char *name);
    void (*add)(struct entry_sink *sink, const char *name, const dir_entry_t *entry, off_t offset);
} entry_sink_t;

/* `names` is NULL for a directory of nodes. */
status_t listing_open(request_t *request, next_name_t names, opening_t *file);
void listing_close(request_t *request, listing_t *listing);

/* Gives `sink` the entries after `offset`, for as long as it has room. */
status_t listing_read(request_t *request, listing_t *listing, off_t offset, entry_sink_t *sink);
