/*
 * Sends an open() to another inode. Told ESTALE, the kernel looks the path up and opens it again,
 * but only once. So the daemon remembers whom it has told, and answers their next lookup with an
 * inode of their own, which nobody else can have opened or emptied by the time that they do.
 * The same goes for a stat() or a change of attributes that finds its file gone.
 */
#pragma once

#include "inodes/inode.h"
#include "tree/node_state.h"
#include "tree/request.h"

/*
 * The value that such an inode was made with. The kernel may ignore any later word about its size,
 * so a reader gets this value if the latest has another size.
 */
typedef struct snapshot {
    node_state_t state;
    uint8_t bytes[];
} snapshot_t;

/* Makes an inode for one open(), with one reference. It keeps a snapshot of `state` if `is_whole`.
 */
status_t retry_make_inode(slot_t slot, const node_state_t *state, bool is_whole, inode_t **inode);

/* Fails the request, whose inode has the key `key`, with ESTALE. */
status_t retry_ask(request_t *request, bytes_t key);
/* Whether the caller may be about to open this key for the second time. */
bool retry_is_expected(const request_t *request, bytes_t key);
/*
 * For every open(), and any call on such an inode. Returns whether the caller has just been sent
 * away from this very inode, as happens with /dev/stdout and /proc/PID/fd/N, which name an inode
 * however often they are tried.
 */
bool retry_arrive(const request_t *request);
