/* A mount from its start to its end. */
#pragma once

#include "mount/options.h"

/* Mounts, calls `ready` once the folder is usable, and returns when it has been unmounted. */
status_t daemon_run(options_t *options, void (*ready)(void));
