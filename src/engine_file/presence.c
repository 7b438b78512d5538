#include "engine_file/presence.h"

#include <fcntl.h>
#include <unistd.h>

#define GATE ((off_t)0)
#define READ_ONLY_USERS ((off_t)1)
#define HOLDS ((off_t)1 << 32)
#define USERS ((off_t)1 << 40)
#define TO_THE_END ((off_t)0)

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

status_t presence_enter_gate(const presence_t *presence, const char *path)
{
    if (!set_lock(presence->fd, F_OFD_SETLKW, presence->read_only ? F_RDLCK : F_WRLCK, GATE, 1))
        return error_system(errno, "cannot lock %s", path);
    return ST_OK;
}

void presence_leave_gate(const presence_t *presence)
{
    set_lock(presence->fd, F_OFD_SETLK, F_UNLCK, GATE, 1);
}

bool presence_has_users(const presence_t *presence, off_t *mark)
{
    return is_locked(presence->fd, USERS, TO_THE_END, mark);
}

off_t presence_mark_of(const struct stat *journal)
{
    return USERS + (off_t)(journal->st_ino & (((uint64_t)1 << 62) - 1));
}

bool presence_has_read_only_users(const presence_t *presence)
{
    return is_locked(presence->fd, READ_ONLY_USERS, 1, NULL);
}

status_t presence_join(const presence_t *presence, const struct stat *journal, const char *path)
{
    return share(presence, journal ? presence_mark_of(journal) : READ_ONLY_USERS, path);
}

void presence_leave(const presence_t *presence)
{
    set_lock(presence->fd, F_OFD_SETLK, F_UNLCK, 0, TO_THE_END);
}

status_t presence_take_hold(const presence_t *presence, uint32_t hold, const char *path)
{
    return share(presence, HOLDS + hold, path);
}

void presence_drop_hold(const presence_t *presence, uint32_t hold)
{
    set_lock(presence->fd, F_OFD_SETLK, F_UNLCK, HOLDS + hold, 1);
}

bool presence_hold_is_taken(int other_fd, uint32_t hold)
{
    return is_locked(other_fd, HOLDS + hold, 1, NULL);
}
