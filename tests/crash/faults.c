#include "faults.h"

#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/fault.h"
#include "child.h"
#include "disk.h"

plan_t fault_plan;
bool syncs_are_free;

static bool omits_next_sync;

fault_report_t *fault_report(void)
{
    static fault_report_t *report;
    if (!report)
        report = shared_memory(sizeof *report);
    return report;
}

static void pass_point(const char *name)
{
    disk_maybe_write_back();
    if (fault_plan.count_from || fault_plan.die_at == 0 || --fault_plan.die_at > 0)
        return;
    snprintf(fault_report()->died_at, sizeof fault_report()->died_at, "%s", name);
    raise(fault_plan.signal ? fault_plan.signal : SIGKILL);
}

static bool is_step(const char *planned, const char *step)
{
    return planned && strcmp(planned, step) == 0;
}

void fault_hook(const char *step)
{
    if (is_step("append: copied", step))
        disk_note_record();
    omits_next_sync = is_step(fault_plan.omit_after, step);
    if (is_step(fault_plan.count_from, step) && fault_plan.passes-- == 0)
        fault_plan.count_from = NULL;
    pass_point(step);
}

static bool fails_now(void)
{
    if (fault_plan.fail_at == 0 || --fault_plan.fail_at > 0)
        return false;
    if (fault_plan.fail_count > 0) {
        fault_plan.fail_count--;
        fault_plan.fail_at = 1;
    }
    fault_report()->failed_syncs++;
    return true;
}

/* Of a descriptor, or if that is -1 of a mapped range. */
static int sync_as_planned(int fd, void *start, size_t len)
{
    pass_point("sync");
    if (omits_next_sync) {
        omits_next_sync = false;
        return 0;
    }
    bool fails = fails_now();
    if (disk_is_simulated() && fd >= 0)
        disk_sync_file(fd, fails);
    else if (disk_is_simulated())
        disk_sync_range(start, len, fails);
    else if (!syncs_are_free && !fails)
        return (int)(fd >= 0 ? syscall(SYS_fsync, fd) : syscall(SYS_msync, start, len, MS_SYNC));
    errno = EIO;
    return fails ? -1 : 0;
}

int fsync(int fd)
{
    return sync_as_planned(fd, NULL, 0);
}

int fdatasync(int fildes)
{
    return sync_as_planned(fildes, NULL, 0);
}

int msync(void *addr, size_t len, int flags)
{
    return flags & MS_SYNC ? sync_as_planned(-1, addr, len) : 0;
}
