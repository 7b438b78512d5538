/*
 * Standard input for a command that may run several times, so that each try reads the same bytes.
 *
 * A file is rewound, and a terminal is left alone. A pipe or a socket is relayed and remembered,
 * but only as far as the command reads it: the rest stays for whoever reads next, such as the
 * shell's `while read` around the command.
 */
#pragma once

#include <poll.h>
#include <sys/types.h>

#include "base/buf.h"

enum { REPLAY_SIZE_MAX = 128 << 20 };

typedef struct {
    off_t start;  /* of a file; -1 for anything else */
    bool relayed; /* it is a pipe or a socket */
    bool is_socket;
    buf_t remembered; /* all that has been taken from it, unless `lost` */
    bool lost;

    /* During a try. */
    int relay[2];   /* the pipe that the command reads; it holds one piece at a time */
    size_t resent;  /* of `remembered` */
    size_t offered; /* bytes put in the relay, and not taken from standard input yet */
    bool drained;   /* the command has read all that it was given */
} replay_t;

void replay_init(replay_t *replay);
void replay_free(replay_t *replay);

/* Starts a try. `*input` is the descriptor that the command must have as its standard input. */
status_t replay_begin(replay_t *replay, int *input);
/* While the command runs: what to poll for, and what to do when it has come. */
struct pollfd replay_wanted(const replay_t *replay);
status_t replay_advance(replay_t *replay);
status_t replay_end(replay_t *replay);
