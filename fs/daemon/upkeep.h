/* The main thread's work while the folder is mounted. With nothing happening, it sleeps. */
#pragma once

#include "kernel/channel.h"

/* Keeps the signals that end the daemon for upkeep_run(). Call it before starting any thread. */
void upkeep_block_signals(void);

/* Returns when one of those arrives, or the folder has been unmounted. */
status_t upkeep_run(mount_t *mount, struct fuse_session *fuse);
