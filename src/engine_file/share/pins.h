/*
 * A reader pins the snapshot of the database file that it reads, and whoever writes to the file
 * leaves that snapshot's pages alone. LMDB's own table of readers would do, but it knows processes
 * by pid, and takes the right to write.
 *
 * A user's pin is a slot in shared memory. A guest's is a lock on the file (presence.h).
 */
#pragma once

#include "engine_file/share/presence.h"

enum { PIN_SLOTS = 4000 };

typedef struct {
    _Alignas(64) _Atomic user_t user;
    _Atomic uint64_t snapshot; /* LMDB's number for it, or 0 */
} pin_slot_t;

/* Zeroed, it is empty. */
typedef struct {
    _Atomic uint32_t used; /* no slot past these was ever taken */
    pin_slot_t slots[PIN_SLOTS];
} pin_table_t;

/* One reader's. Zero it before its first use. */
typedef struct {
    pin_slot_t *slot;
    uint16_t reader; /* not 0 while it is pinned by a lock, */
    uint64_t locked; /* and then the snapshot */
} pin_t;

/* Pins that snapshot and all later ones. `table` is NULL for a guest. */
status_t pin_set(pin_t *pin, pin_table_t *table, const presence_t *presence, uint64_t snapshot,
                 const char *path);
void pin_clear(pin_t *pin, const presence_t *presence);
void pin_free(pin_t *pin, const presence_t *presence);

/* The oldest snapshot that a living reader has pinned, or UINT64_MAX. */
uint64_t pins_oldest(pin_table_t *table, const presence_t *presence);
