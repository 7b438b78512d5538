/*
 * The address space that a database file is mapped into. It has room for the file to grow, and is
 * made anew when that runs short. LMDB allows this only while the process has no transaction on the
 * file, so each is counted here.
 */
#pragma once

#include <lmdb.h>
#include <pthread.h>

#include "base/system.h"

enum { MAP_COUNTERS = 8 };

typedef struct {
    MDB_env *env;
    pthread_mutex_t mutex; /* held by the thread that moves it */
    _Atomic bool is_moving;
    _Atomic bool is_lost; /* the old one was given up, and the new one refused */
    _Atomic size_t size;
    /* Threads that share a counter slow each other down. */
    struct {
        _Atomic unsigned count;
        uint8_t padding[60];
    } users[MAP_COUNTERS];
} map_t;

/* Whether the process has a limit on its address space, or little of it. */
bool map_is_scarce(void);
/* How much to map at first, of a file that has this size. */
size_t map_first_size(size_t file_size);

/* Around each transaction. map_enter() returns what map_leave() needs, on whatever thread. */
unsigned map_enter(map_t *map);
void map_leave(map_t *map, unsigned counter);

/*
 * For a thread with no transaction. Makes the map hold `used` bytes, or fails with an LMDB result.
 * As far as it can, it also leaves room for the file to grow, by `extra` bytes at the least.
 */
int map_make_room(map_t *map, size_t used, size_t extra);
