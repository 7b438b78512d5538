/* Keeps what the kernel has cached true. All of it runs under the forest's lock. */
#pragma once

#include "engine/watch.h"
#include "tree/look.h"

/* Compares an inode with what its name leads to now, and outdates it if they differ. */
void coherence_compare(inode_t *inode, const look_t *look);
/* Makes the kernel ask about it again. A file stays outdated, a directory until it is one again. */
void coherence_outdate(inode_t *inode);
/*
 * Expires an outdated inode's entry again, in case a reply that crossed our notice renewed it. It
 * leaves the attributes: dropping them makes the kernel ignore any that it is about to be sent.
 */
void coherence_remind(const inode_t *inode);

/*
 * Deals with a change to the node `key`, in the database or in the spots. `known` is a directory
 * in which the kernel saw it happen, or NULL.
 */
void coherence_changed(forest_t *forest, bytes_t key, change_kind_t kind, inode_t *known);
/* The same for any change in the region with this number. */
void coherence_region_changed(forest_t *forest, size_t region);

/* For an inode and all beneath it, drop the attributes and listings; or also expire the entries. */
void coherence_drop_attributes(inode_t *inode);
void coherence_expire_all(inode_t *inode);
