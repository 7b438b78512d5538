/* The fcntl() calls behind locks. range.h has the protocol. */
#include "engine/posix_lock/range.h"

#include <assert.h>
#include <fcntl.h>
#include <unistd.h>

enum { RANGE_SIZE = 1 << 16, SLOT_COUNT = RANGE_SIZE - 2 };

#define FIRST_RANGE (INT64_C(1) << 62)
#define SLOT_CLAIMS (FIRST_RANGE - RANGE_SIZE)

range_modes_t range_modes_union(range_modes_t a, range_modes_t b)
{
    return (range_modes_t){a.slot > b.slot ? a.slot : b.slot, a.rest > b.rest ? a.rest : b.rest};
}

static status_t set_bytes(int fd, int command, off_t start, off_t len, lock_mode_t mode)
{
    static const short types[] = {F_UNLCK, F_RDLCK, F_WRLCK};
    struct flock bytes = {
        .l_type = types[mode], .l_whence = SEEK_SET, .l_start = start, .l_len = len};
    if (fcntl(fd, command, &bytes) == 0)
        return ST_OK;
    switch (errno) {
    case EAGAIN:
    case EACCES:
        return ST_LOCK_TAKEN;
    case EINTR:
        return ST_INTERRUPTED;
    case EDEADLK:
        return ST_DEADLOCK;
    default:
        return error_system(errno, "cannot take a lock");
    }
}

status_t lock_range_claim_slot(lock_slot_t *file)
{
    /* The process id is only a good first guess: containers that share a file repeat them. */
    unsigned guess = (unsigned)getpid();
    for (unsigned i = 0; i < SLOT_COUNT; i++) {
        file->slot = 1 + (guess + i) % SLOT_COUNT;
        status_t status =
            set_bytes(file->fd, F_SETLK, SLOT_CLAIMS + file->slot, 1, LOCK_MODE_WRITE);
        if (status != ST_LOCK_TAKEN)
            return status;
    }
    return error_set(ST_IN_USE, "%d processes already hold locks on the file", SLOT_COUNT);
}

void lock_range_free_slot(lock_slot_t file)
{
    (void)set_bytes(file.fd, F_SETLK, SLOT_CLAIMS + file.slot, 1, LOCK_MODE_NONE);
}

static off_t range_start(uint64_t range)
{
    return FIRST_RANGE + (off_t)range * RANGE_SIZE;
}

/* The slot's byte is never let go on the way, as it would be by setting all and then the slot. */
static status_t set_range(lock_slot_t file, uint64_t range, range_modes_t to)
{
    off_t start = range_start(range);
    if (to.slot == to.rest)
        return set_bytes(file.fd, F_SETLK, start, RANGE_SIZE, to.rest);
    off_t slot = start + file.slot;
    TRY(set_bytes(file.fd, F_SETLK, slot, 1, to.slot));
    TRY(set_bytes(file.fd, F_SETLK, start, file.slot, to.rest));
    return set_bytes(file.fd, F_SETLK, slot + 1, RANGE_SIZE - 1 - file.slot, to.rest);
}

status_t lock_range_change(lock_slot_t file, uint64_t range, range_modes_t from, range_modes_t to)
{
    if (from.rest == to.rest) {
        if (from.slot == to.slot)
            return ST_OK;
        return set_bytes(file.fd, F_SETLK, range_start(range) + file.slot, 1, to.slot);
    }
    status_t status = set_range(file, range, to);
    if (status != ST_OK && to.slot != to.rest)
        lock_range_trim(file, range, from);
    return status;
}

void lock_range_trim(lock_slot_t file, uint64_t range, range_modes_t to)
{
    (void)set_range(file, range, to);
}

status_t lock_range_wait(lock_slot_t file, uint64_t range, range_modes_t modes)
{
    assert(modes.slot == LOCK_MODE_WRITE && modes.rest != LOCK_MODE_READ);
    if (modes.rest == LOCK_MODE_WRITE)
        return set_bytes(file.fd, F_SETLKW, range_start(range), RANGE_SIZE, LOCK_MODE_WRITE);
    return set_bytes(file.fd, F_SETLKW, range_start(range) + file.slot, 1, LOCK_MODE_WRITE);
}
