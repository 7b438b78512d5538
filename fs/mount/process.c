/* Reads /proc. */
#include "mount/process.h"

#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool proc_knows(pid_t thread)
{
    char self[32] = "";
    return thread != 0 && readlink("/proc/self", self, sizeof self - 1) > 0 &&
           strtol(self, NULL, 10) == getpid();
}

bool process_has_both(pid_t thread, pid_t other)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/task/%d", thread, other);
    return thread != 0 && (thread == other || (access(path, F_OK) == 0 && proc_knows(thread)));
}

static uint64_t bit(int signal)
{
    return UINT64_C(1) << (signal - 1);
}

static uint64_t read_mask(const char *line, const char *name)
{
    size_t len = strlen(name);
    return strncmp(line, name, len) == 0 ? strtoull(line + len, NULL, 16) : 0;
}

signals_t process_pending_signals(pid_t thread)
{
    char line[256];
    snprintf(line, sizeof line, "/proc/%d/status", thread);
    FILE *status = proc_knows(thread) ? fopen(line, "re") : NULL;
    if (!status)
        return SIGNALS_UNKNOWN;
    uint64_t pending = 0, blocked = 0;
    while (fgets(line, sizeof line, status)) {
        pending |= read_mask(line, "SigPnd:") | read_mask(line, "ShdPnd:");
        blocked |= read_mask(line, "SigBlk:");
    }
    fclose(status);
    /* The kernel turns most signals that kill into SIGKILL. Those that dump core stay as they are.
     */
    uint64_t ending = bit(SIGKILL) | bit(SIGINT) | bit(SIGTERM) | bit(SIGQUIT) | bit(SIGHUP) |
                      bit(SIGABRT) | bit(SIGSEGV) | bit(SIGXCPU);
    return pending & ~blocked & ending ? SIGNALS_ENDING : SIGNALS_HARMLESS;
}
