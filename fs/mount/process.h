/* What /proc says about a caller. It says nothing if the pid is 0, or /proc is another namespace's.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/* Whether two threads are known to belong to one process. */
bool process_has_both(pid_t thread, pid_t other);

typedef enum {
    SIGNALS_UNKNOWN,
    SIGNALS_HARMLESS, /* such as SIGCHLD, SIGWINCH, SIGSTOP, or a timer's */
    SIGNALS_ENDING,   /* one that will kill it, or SIGINT, SIGTERM, SIGQUIT or SIGHUP */
} signals_t;

signals_t process_pending_signals(pid_t thread);
