#include "engine_file/share/presence.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/clock.h"

#define GATE ((off_t)0)
#define FORMAT_1_READERS ((off_t)1)
#define GATE_PID ((off_t)2)
#define HOLDS ((off_t)1 << 32)
#define NUMBERS ((off_t)1 << 33)
#define PIDS ((off_t)1 << 34)
#define USERS ((off_t)1 << 40)
#define GUESTS ((off_t)3 << 61)
#define PINS (GUESTS + 2)
#define TO_THE_END ((off_t)0)

enum { READER_BITS = 16 };

static bool set_lock(int fd, int command, short type, off_t start, off_t len)
{
    struct flock lock = {.l_type = type, .l_whence = SEEK_SET, .l_start = start, .l_len = len};
    return TEMP_FAILURE_RETRY(fcntl(fd, command, &lock)) == 0;
}

/* In doubt it says yes, which is the safe answer to each question here. */
static bool is_locked(int fd, off_t start, off_t len, off_t *where)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = start, .l_len = len};
    fcntl(fd, F_OFD_GETLK, &lock);
    if (where)
        *where = lock.l_start;
    return lock.l_type != F_UNLCK;
}

static status_t share(const presence_t *presence, off_t byte, const char *path)
{
    if (!set_lock(presence->fd, F_OFD_SETLK, F_RDLCK, byte, 1))
        return error_system(errno, "cannot lock %s", path);
    return ST_OK;
}

static void release(const presence_t *presence, off_t start, off_t len)
{
    set_lock(presence->fd, F_OFD_SETLK, F_UNLCK, start, len);
}

static pid_t pid_at(const presence_t *presence, off_t byte)
{
    struct flock lock = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = byte, .l_len = 1};
    fcntl(presence->fd, F_OFD_GETLK, &lock);
    return lock.l_type != F_UNLCK && lock.l_pid > 0 ? lock.l_pid : 0;
}

/* The kernel has no wait for a lock with a time limit, short of a signal. */
status_t presence_enter_gate(const presence_t *presence, int64_t deadline, const char *path)
{
    for (int64_t nap = MILLISECOND / 20; !set_lock(presence->fd, F_OFD_SETLK, F_WRLCK, GATE, 1);) {
        if (errno != EAGAIN && errno != EACCES)
            return error_system(errno, "cannot lock %s", path);
        if (clock_monotonic() >= deadline)
            return ST_TIMEOUT;
        clock_sleep(nap);
        nap += nap < 20 * MILLISECOND ? nap / 2 : 0;
    }
    set_lock(presence->fd, F_SETLK, F_RDLCK, GATE_PID, 1);
    return ST_OK;
}

void presence_leave_gate(const presence_t *presence)
{
    set_lock(presence->fd, F_SETLK, F_UNLCK, GATE_PID, 1);
    release(presence, GATE, 1);
}

pid_t presence_pid_in_gate(const presence_t *presence)
{
    return pid_at(presence, GATE_PID);
}

bool presence_gate_is_taken(const presence_t *presence)
{
    return is_locked(presence->fd, GATE, 1, NULL);
}

bool presence_has_users(const presence_t *presence, off_t *mark)
{
    return is_locked(presence->fd, USERS, GUESTS - USERS, mark);
}

off_t presence_mark_of(ino_t journal)
{
    return USERS + (off_t)(journal & (((uint64_t)1 << 62) - 1));
}

bool presence_has_format_1_readers(const presence_t *presence)
{
    return is_locked(presence->fd, FORMAT_1_READERS, 1, NULL);
}

/* Numbers are random, so that a newcomer is not mistaken for a dead user who left a mutex taken. */
status_t presence_join(presence_t *presence, ino_t journal, const char *path)
{
    while (presence->user == NO_USER) {
        user_t user = NO_USER;
        TRY(random_fill(&user, sizeof user));
        if (set_lock(presence->fd, F_OFD_SETLK, F_WRLCK, NUMBERS + user, 1))
            presence->user = user;
        else if (errno != EAGAIN || is_locked(presence->fd, NUMBERS - 1, 1, NULL))
            return error_system(errno, "cannot lock %s", path);
    }
    set_lock(presence->fd, F_SETLK, F_RDLCK, PIDS + presence->user, 1);
    return share(presence, presence_mark_of(journal), path);
}

void presence_leave(const presence_t *presence)
{
    release(presence, USERS, GUESTS - USERS);
}

bool presence_is_alive(const presence_t *presence, user_t user)
{
    return user == presence->user || is_locked(presence->fd, NUMBERS + user, 1, NULL);
}

pid_t presence_pid_of(const presence_t *presence, user_t user)
{
    return pid_at(presence, PIDS + user);
}

void presence_close(presence_t *presence)
{
    if (presence->fd < 0)
        return;
    release(presence, 0, TO_THE_END); /* a child that was just forked may share the descriptor */
    close(presence->fd);
    presence->fd = -1;
}

status_t presence_join_guests(const presence_t *presence, const char *path)
{
    return share(presence, GUESTS, path);
}

status_t presence_take_hold(const presence_t *presence, uint32_t hold, const char *path)
{
    return share(presence, HOLDS + hold, path);
}

void presence_drop_hold(const presence_t *presence, uint32_t hold)
{
    release(presence, HOLDS + hold, 1);
}

bool presence_hold_is_taken(const presence_t *presence, uint32_t hold)
{
    return is_locked(presence->other_fd, HOLDS + hold, 1, NULL);
}

/* Snapshots too late to have a place of their own share the last, and so seem older. */
static off_t pin_byte(uint64_t snapshot, uint16_t reader)
{
    const uint64_t last = (uint64_t)1 << 44;
    return PINS + (off_t)((snapshot < last ? snapshot : last) << READER_BITS | reader);
}

status_t presence_pin(const presence_t *presence, uint64_t snapshot, uint16_t reader,
                      const char *path)
{
    return share(presence, pin_byte(snapshot, reader), path);
}

void presence_unpin(const presence_t *presence, uint64_t snapshot, uint16_t reader)
{
    release(presence, pin_byte(snapshot, reader), 1);
}

uint64_t presence_oldest_pin(const presence_t *presence, uint64_t otherwise)
{
    uint64_t oldest = otherwise;
    off_t found = 0;
    while (oldest > 0 && is_locked(presence->other_fd, PINS, pin_byte(oldest, 0) - PINS, &found))
        oldest = found > PINS ? (uint64_t)(found - PINS) >> READER_BITS : 0;
    return oldest;
}
