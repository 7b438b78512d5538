/*
 * The threads that serve requests. One, the leader, reads and serves them in order. Whenever a
 * request keeps it waiting, for whatever reason, another thread takes the lead.
 */
#pragma once

#include "base/status.h"

struct fuse_session;
typedef struct loop loop_t;

/* `ended` is an eventfd, written when the kernel has ended the session. */
status_t loop_start(struct fuse_session *fuse, int ended, loop_t **loop);
/* Serves what is already queued, waits for every request to finish, and frees the loop. */
void loop_stop(loop_t *loop);

/* Passes the lead on at once: for a request that knows that it is about to wait. */
void loop_step_aside(void);
