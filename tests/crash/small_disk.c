#include "small_disk.h"

#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

static bool is_mounted;

void small_disk_enter(void)
{
    assert_int_equal(mkdir("disk", 0777), 0);
    is_mounted = unshare(CLONE_NEWNS) == 0 && mount("", "/", "", MS_REC | MS_PRIVATE, NULL) == 0 &&
                 mount("tmpfs", "disk", "tmpfs", 0, "size=48m") == 0;
    if (!is_mounted) {
        print_message("skipped: mounting a tmpfs is not allowed here\n");
        skip();
    }
    assert_int_equal(chdir("disk"), 0);
}

int small_disk_leave(void **state)
{
    if (is_mounted && (chdir("..") != 0 || umount2("disk", MNT_DETACH) != 0))
        return -1;
    is_mounted = false;
    return scratch_leave(state);
}

void leave_room(size_t bytes)
{
    struct statvfs disk;
    char options[64];
    assert_int_equal(statvfs(".", &disk), 0);
    size_t used = (disk.f_blocks - disk.f_bfree) * disk.f_frsize;
    snprintf(options, sizeof options, "size=%zu", used + bytes);
    assert_int_equal(mount("", ".", "", MS_REMOUNT, options), 0);
}

void make_room(void)
{
    leave_room(64 << 20);
}
