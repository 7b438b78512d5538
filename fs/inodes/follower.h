/* Follows the change feeds, and has the kernel drop what other writers' commits make stale. */
#pragma once

#include "tree/request.h"

typedef struct follower follower_t;

/* Starts a thread for each region, unless one lacks a feed. Close the follower even if this fails.
 */
status_t follower_start(mount_t *mount, follower_t **follower);
void follower_close(follower_t *follower);

/* Deals with every commit so far, now. Nearly free if there is none. Hold no tree's lock. */
void follower_catch_up(follower_t *follower);
/*
 * After a lock is taken or a command has written: sees to it that, once the request has its reply,
 * the mount shows every commit so far. It may ask a server. Hold no tree's lock.
 */
void follower_refresh(follower_t *follower, request_t *request);
