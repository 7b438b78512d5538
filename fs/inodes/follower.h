/* Follows the journals, and has the kernel drop what other writers' commits make stale. */
#pragma once

#include "mount/mount.h"

typedef struct follower follower_t;

/* Starts a thread for each region. Close the follower even if this fails. */
status_t follower_start(mount_t *mount, follower_t **follower);
void follower_close(follower_t *follower);

/* Deals with every commit so far, now. Nearly free if there is none. Hold no tree's lock. */
void follower_catch_up(follower_t *follower);
