/*
 * A process's ordered copy of a journal. It is brought up to date only when someone reads, so a
 * process that only writes pays nothing for it.
 */
#pragma once

#include "base/cleanup.h"
#include "engine/overlay.h"
#include "engine_file/tree/cursor.h"

typedef struct {
    pthread_rwlock_t lock;
    overlay_t overlay;
    position_t position; /* the state that `overlay` shows */
} mirror_t;

#define MIRROR_INITIALIZER ((mirror_t){.lock = PTHREAD_RWLOCK_INITIALIZER})

/*
 * Takes the lock, with the mirror at `state` or later in that generation. `file` must be in that
 * generation too, and is moved. ST_RESTART, with no words, if the journal has left it.
 */
status_t mirror_acquire(mirror_t *mirror, journal_t *journal, position_t state, cursor_t *file);
void mirror_release(mirror_t *mirror);
DEFINE_AUTO(mirror_t, mirror_release)

/* Frees the copy if it holds over `size` bytes of memory. False if a thread is using it. */
bool mirror_trim(mirror_t *mirror, size_t size);
