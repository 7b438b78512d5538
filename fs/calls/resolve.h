/* From a name in a directory to a node. */
#pragma once

#include "inodes/inode.h"
#include "text/key.h"
#include "tree/request.h"

typedef struct {
    slot_t slot;
    bytes_t key;
    uint8_t storage[KEY_BUF_SIZE];
} resolved_name_t;

/* Fails if the name stands for no node that the caller may reach; the node need not exist. */
status_t resolve_name(request_t *request, inode_t *parent, const char *name,
                      resolved_name_t *target);
/* As resolve_name(), for a name that is to be made, removed or moved. */
status_t resolve_name_to_change(request_t *request, inode_t *parent, const char *name,
                                resolved_name_t *target);
/* Whether a file, or a directory, may be made there. */
status_t resolve_check_new(request_t *request, const resolved_name_t *target, bool is_dir);
