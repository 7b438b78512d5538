/* Running a command for `ydbctl tp`, and passing signals on to it. */
#pragma once

#include "tool/tp/replay.h"

/* As in the shell. */
enum { EXIT_CANNOT_RUN = 126, EXIT_NOT_FOUND = 127, EXIT_SIGNAL_BASE = 128 };

typedef struct {
    int exit_status;
    int stop_signal; /* one that asked this process to end meanwhile, or 0 */
} child_result_t;

/*
 * Runs `argv` in `folder`, an absolute path, and waits for it. A program named by a relative path
 * is found from the working directory that this process has.
 */
status_t child_run(char *const argv[], const char *folder, replay_t *input, child_result_t *result);
