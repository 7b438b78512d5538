/*
 * The offsets of a listing that the kernel has cached. The kernel may lose that listing while
 * someone is halfway through it, and then asks us to go on from an offset that it gave out long
 * ago. So the directory keeps the last part of each listed entry's key, and the entry's offset
 * holds a mark that points to that part.
 */
#pragma once

#include "inodes/inode.h"

typedef struct listing_offsets {
    unsigned readers; /* open descriptors that use the cached listing */
    bool changed;     /* since the listing was begun */
    bool trusted;     /* the kernel has dropped any listing that is older than these parts */
    bool filled;      /* the kernel may have taken entries since it was last told to drop them */
    bool full;        /* the directory is too large to cache */
    uint32_t len;
    uint32_t cap;
    uint8_t parts[];
} listing_offsets_t;

/* Whether a new descriptor may use the cached listing; and if so, whether that is still good. */
bool offsets_open(inode_t *dir, bool *keep);
void offsets_close(inode_t *dir);

/* Returns the entry's mark, or 0 if there is no room. */
uint32_t offsets_add(inode_t *dir, bytes_t part);
/* Empty if there is no such mark. */
bytes_t offsets_find(const inode_t *dir, uint32_t mark);

/* Called when the listing may have changed. */
void offsets_note_change(inode_t *dir);
