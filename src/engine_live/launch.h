/* Starts the site's M on our routine, ydbfs.m. */
#pragma once

#include "base/system.h"
#include "engine_live/installation.h"

/* M compiles the routine in a private folder, which can go as soon as M has answered once. */
status_t launch_make_folder(path_t *folder);
void launch_remove_folder(const path_t *folder);

/*
 * `socket` becomes M's standard input, output and error. M gets a session of its own, where no
 * terminal's signal reaches it, and is no child of the caller's, so wait() never waits for it.
 */
status_t launch_m(const installation_t *installation, const path_t *folder, int socket, pid_t *pid);
