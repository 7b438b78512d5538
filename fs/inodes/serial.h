/*
 * Chooses st_ino, the file's serial number. It is a hash of the key, so that it outlasts a remount,
 * with two exceptions that tools rely on. A file that is open keeps its serial when it is moved,
 * removed or replaced. And no other file is given that serial meanwhile.
 */
#pragma once

#include "inodes/inode.h"

/* The serial of a name that may have no inode, for a listing. */
uint64_t serial_of_name(slot_t slot, bytes_t key, bool is_dir);
uint64_t serial_of_dir(const file_tree_t *tree, bytes_t key, spelling_t spelling);
uint64_t serial_of_inode(inode_t *inode, bytes_t key);

/* For an inode that has just been opened. If it may stand for another file now, chooses again. */
void serial_note_open(inode_t *inode, bytes_t key, bool may_differ);
/* For an inode that has been moved, and those beneath it. */
void serial_note_move(inode_t *inode);
