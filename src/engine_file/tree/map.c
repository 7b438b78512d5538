#include "engine_file/tree/map.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include "base/cleanup.h"

enum { GRAIN = 1 << 20, KEPT_FOR_MALLOC = 16 << 20 };

/* How long other threads' transactions are waited for, if the map is needed or only wanted. */
#define LONG_WAIT (30 * SECOND)
#define SHORT_WAIT (50 * MILLISECOND)

static size_t rounded(uint64_t size)
{
    return size < SIZE_MAX / 2 ? (size_t)(size + GRAIN - 1) / GRAIN * GRAIN : SIZE_MAX / 2 + 1;
}

bool map_is_scarce(void)
{
    struct rlimit limit;
    return sizeof(size_t) < 8 ||
           (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY);
}

/* Ample room lets a file grow beside a long snapshot, and yet thousands of them fit a process. */
static uint64_t wanted_room(size_t used)
{
    return map_is_scarce() ? used / 16 + (32 << 20) : 2 * (uint64_t)used + (1 << 30);
}

static bool can_map(size_t size)
{
    size_t len = size + KEPT_FOR_MALLOC;
    void *trial = mmap(NULL, len, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    return trial != MAP_FAILED && munmap(trial, len) == 0;
}

size_t map_first_size(size_t file_size)
{
    uint64_t room = wanted_room(file_size);
    while (room >= GRAIN && !can_map(rounded(file_size + room)))
        room /= 2;
    return rounded(file_size + room);
}

unsigned map_enter(map_t *map)
{
    static _Atomic unsigned threads;
    static _Thread_local unsigned thread;
    if (thread == 0)
        thread = ++threads;
    unsigned counter = thread % MAP_COUNTERS;
    for (;;) {
        map->users[counter].count++;
        if (!map->is_moving)
            return counter;
        map_leave(map, counter);
        GUARD(&map->mutex);
    }
}

void map_leave(map_t *map, unsigned counter)
{
    atomic_fetch_sub_explicit(&map->users[counter].count, 1, memory_order_release);
}

static bool await_no_users(const map_t *map, int64_t patience)
{
    int64_t deadline = clock_monotonic() + patience;
    for (unsigned counter = 0; counter < MAP_COUNTERS; counter++) {
        while (map->users[counter].count > 0) {
            if (clock_monotonic() > deadline)
                return false;
            usleep(100);
        }
    }
    return true;
}

static int move(map_t *map, size_t size, int64_t patience)
{
    int result = MDB_MAP_RESIZED;
    map->is_moving = true;
    if (await_no_users(map, patience)) {
        result = mdb_env_set_mapsize(map->env, size);
        map->is_lost = result != MDB_SUCCESS;
        map->size = size;
    }
    map->is_moving = false;
    return result;
}

int map_make_room(map_t *map, size_t used, size_t extra)
{
    uint64_t room = wanted_room(used);
    if (map->size >= used + extra + room / 2)
        return MDB_SUCCESS;
    GUARD(&map->mutex);
    if (map->is_lost)
        return MDB_MAP_RESIZED;
    bool is_needed = map->size < used;
    for (room += extra;; room /= 2) {
        size_t size = rounded(used + room);
        if (size <= map->size)
            return MDB_SUCCESS;
        /* LMDB unmaps before it maps, and cannot go back: so find out first. */
        if (can_map(size - map->size)) {
            int result = move(map, size, is_needed ? LONG_WAIT : SHORT_WAIT);
            return is_needed || map->is_lost ? result : MDB_SUCCESS;
        }
        if (room == 0)
            return MDB_MAP_RESIZED;
    }
}
