/* Keeps what the kernel has cached true. All of it runs under the tree's lock. */
#pragma once

#include "engine/watch.h"
#include "inodes/inode.h"
#include "tree/shown.h"

/* Compares an inode with what its name leads to now, and outdates it if they differ. */
void invalidate_if_changed(inode_t *inode, const node_state_t *state);
/* The same, for a caller that has not read the node. */
void invalidate_if_not_shown(inode_t *inode, bytes_t key);
/* Lets a single-use inode that has been opened serve others too, if it shows what the node does. */
void invalidate_enlist(inode_t *inode, bytes_t key);
/* Makes the kernel ask about it again. A file stays outdated, a directory until it is one again. */
void invalidate_inode(inode_t *inode);
/* The same, but always with a notice, which waits for any unlink or rename that has the inode. */
void invalidate_after_removals(inode_t *inode);
/*
 * Expires an outdated inode's entry again, in case a reply that crossed our notice renewed it. It
 * leaves the attributes: dropping them makes the kernel ignore any that it is about to be sent.
 */
void invalidate_entry_again(const inode_t *inode);

/*
 * Deals with a change to the node `key`, in the database or in the pending nodes. `known` is a
 * directory in which the kernel saw it happen, or NULL.
 */
void invalidate_node(file_tree_t *tree, bytes_t key, change_kind_t kind, inode_t *known);
/* Deals with a change to any of the nodes in the region with this number. */
void invalidate_region(file_tree_t *tree, size_t region);

/* Has the kernel drop the attributes and listings of an inode and of all beneath it. */
void invalidate_attributes(inode_t *inode);
/* Has the kernel look up again the names at the root. */
void invalidate_variables(file_tree_t *tree);
/* Has the kernel look up again the names of an inode and of all beneath it. */
void invalidate_entries(inode_t *inode);
