/* The start and the end of every request. The other files of this folder do what lies between. */
#pragma once

#include "inodes/inode.h"
#include "tree/request.h"

/* Begins a request about an inode, and locks that inode's tree. */
request_t serve_begin(mount_t *mount, caller_t caller, inode_id_t id, intent_t intent);
/*
 * Unlocks the tree, and waits for the kernel to drop what the request has made stale. Returns the
 * errno to reply with, or 0 if `status` is ST_OK.
 */
int serve_end(request_t *request, status_t status);
