/* Gives the kernel names and attributes. */
#pragma once

#include "calls/resolve.h"
#include "tree/node_state.h"

/* What the kernel is told about a name. */
typedef struct {
    inode_t *inode; /* NULL in a listing that gives only the type and st_ino */
    struct stat attr;
    double cache_seconds; /* for how long the kernel may keep the name and the attributes */
} dir_entry_t;

status_t entry_lookup(request_t *request, const char *name, dir_entry_t *entry);
/* Finds or makes the inode that shows `state` under a name, and counts the kernel's reference. */
status_t entry_make(slot_t slot, bytes_t key, const node_state_t *state, dir_entry_t *entry);
void entry_forget(mount_t *mount, inode_id_t id, uint64_t count);

/* Describes the request's inode. */
status_t entry_attributes(request_t *request, dir_entry_t *entry);
/* Sets all of `entry` from what the inode has. */
void entry_describe(inode_t *inode, bytes_t key, dir_entry_t *entry);

/* What the request's inode would be if looked up now. Outdates it if that differs. */
status_t entry_state(request_t *request, buf_t *key, node_state_t *state);

/* st_ino. */
uint64_t entry_serial(const file_tree_t *tree, bytes_t key, spelling_t spelling);
