/* Gives the kernel names and attributes. */
#pragma once

#include "calls/resolve.h"
#include "inodes/open_file.h"
#include "tree/shown.h"

/* What the kernel is told about a name. */
typedef struct {
    inode_t *inode; /* NULL in a listing that gives only the type and st_ino */
    struct stat attr;
    double attr_seconds; /* for how long the kernel may keep the attributes */
    double name_seconds; /* and go on without looking the name up again */
} dir_entry_t;

status_t entry_lookup(request_t *request, const char *name, dir_entry_t *entry);
/* Finds or makes the inode that shows `state` under a name, and counts the kernel's reference. */
status_t entry_find_inode(slot_t slot, bytes_t key, const node_state_t *state, inode_t **inode);
/* The same, and describes it. */
status_t entry_make(slot_t slot, bytes_t key, const node_state_t *state, dir_entry_t *entry);
/* For an inode that the request has just created. */
void entry_note_creator(const request_t *request, inode_t *inode);
void entry_forget(mount_t *mount, inode_id_t id, uint64_t count);

/* Describes the request's inode. `reader` is the descriptor whose read makes the kernel ask, or
 * NULL. */
status_t entry_attributes(request_t *request, const handle_t *reader, dir_entry_t *entry);
/*
 * For a call by path whose file has gone. The first try fails, so that the kernel looks the path up
 * afresh. The second succeeds, as if it had come just before the removal.
 */
status_t entry_find_gone(request_t *request, bytes_t key);
/* Sets all of `entry` from what the inode has. */
void entry_describe(inode_t *inode, bytes_t key, dir_entry_t *entry);

/* What the request's inode would be if looked up now. Outdates it if that differs. */
status_t entry_state(request_t *request, buf_t *key, node_state_t *state);
