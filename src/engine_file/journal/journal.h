/*
 * The journal: a preallocated, memory-mapped file of the commits that the database file lacks.
 *
 *   0     journal_header_t
 *   512   journal_shared_t, the state that running processes share
 *   4096  records, with no padding:  checksum:8  length:4  origin:4  updates (engine/ops.h)
 *
 * Invariants. A test whose name begins with the number, such as j4_, checks each one.
 *
 * J1. A record's checksum covers the rest of the record. It is seeded with the checksum of the
 * record before, or for the first record with the epoch. So the valid records are a prefix of this
 * epoch's commits.
 *
 * J2. Only the holder of the mutex writes. It publishes a record with one store to `position`, and
 * published bytes do not change until the generation does. So a reader needs no lock: it copies the
 * bytes, and then checks the generation.
 *
 * J3. A new epoch's header is written only once the database file durably holds all the records of
 * the epoch before, and the header is durable before the new epoch's first record is written. So a
 * power cut leaves every synced commit in the file or in the journal.
 *
 * J4. Whoever takes the mutex after its holder died scans the journal again, and publishes any
 * whole record that the holder left. So no valid record hides past the end, to appear at a later
 * recovery.
 *
 * J5. Recovery durably erases all that follows the valid prefix. So a record behind a lost one can
 * never become valid again.
 *
 * J6. `synced` and `size` rise only after the sync that makes them true. So a journal that falls
 * short of either was damaged, not merely cut off by a power failure, and is refused.
 *
 * J7. A prepare (see engine_file/prepare.c) is unsettled exactly when it is the last valid record.
 * It is not published until it is settled.
 *
 * J8. Every byte that is written through the map was allocated first. So a full disk is an error,
 * and never a SIGBUS.
 */
#pragma once

#include <pthread.h>

#include "base/system.h"
#include "engine/ops.h"
#include "engine_file/journal/position.h"

#define JOURNAL_SUFFIX "-journal"

enum {
    JOURNAL_VERSION = 1,
    JOURNAL_SHARED_AT = 512,
    JOURNAL_START = 4096,
    JOURNAL_RECORD_HEADER = 16,
    /* A record that would end past one of these waits for a checkpoint, unless it is the first. */
    JOURNAL_SHORT = 3 << 20,
    JOURNAL_FULL = 16 << 20,
    JOURNAL_MAX = 160 << 20,
    JOURNAL_STRIDE = 128 << 10, /* worth a system call, to save a page fault for each page */
};

typedef struct {
    uint8_t bytes[16];
} file_id_t;

typedef struct {
    char magic[8];
    uint32_t version;
    uint32_t reserved;
    file_id_t id; /* of the database file */
    uint64_t epoch;
    uint64_t generation;
    uint64_t checksum; /* of all the above */
} journal_header_t;

/* Recovery keeps the first three fields, and resets the rest. Plain fields need the mutex. */
typedef struct {
    _Atomic uint64_t size;
    _Atomic position_t synced;
    _Atomic bool sync_failed; /* the kernel may have dropped pages: only a checkpoint is durable */
    _Atomic position_t previous_end; /* the state that this generation began in, if it had a name */
    _Atomic uint64_t settings;       /* the database file's, packed */
    _Atomic uint32_t hold;           /* see engine/commit.h */
    uint32_t last_hold;
    int64_t hold_deadline;
    _Atomic uint32_t wakeups; /* watchers sleep on this */
    _Atomic bool unclaimed;   /* the database file does not name this journal yet */
    bool holder_died;
    bool wants_long; /* it is full at JOURNAL_FULL, not at JOURNAL_SHORT */

    _Alignas(64) _Atomic position_t position;
    uint64_t chain;               /* the checksum of the last published record */
    _Atomic uint32_t overwritten; /* past this offset, the generation before is still whole */
    bool watcher_asleep;
    pthread_mutex_t mutex;
    uint64_t lock_inode; /* of the LMDB lock file that the users share */
} journal_shared_t;

typedef struct {
    path_t path;
    int fd;         /* -1 for a private copy, which lets a read-only region recover in memory */
    uint8_t *small; /* a map of the first JOURNAL_FULL bytes */
    _Atomic(uint8_t *) large; /* and of all, once a record has needed it */
    journal_shared_t *shared;
    pthread_mutex_t sync_mutex;
} journal_t;

static inline const journal_header_t *journal_header(const journal_t *journal)
{
    return (const journal_header_t *)journal->small;
}

static inline position_t journal_position(const journal_t *journal)
{
    return atomic_load_explicit(&journal->shared->position, memory_order_acquire);
}

/* Reading, from any thread. */

/* The records between two offsets. They are sound only if journal_still_in() is true afterwards. */
status_t journal_records(journal_t *journal, size_t from, size_t to, bytes_t *records);
/* Takes the first record off `*records` without checking its checksum. Safe on any bytes. */
bool journal_take(bytes_t *records, bytes_t *ops, uint32_t *origin);
bool journal_still_in(const journal_t *journal, position_t position);

/*
 * Visits each update from one state to a later one, while `visit` returns true. The result is
 * whether it saw them all: the records after a checkpoint overwrite them. An update's key is a
 * sound copy; its value is not.
 */
typedef bool (*journal_visitor_t)(void *context, const op_t *op, uint32_t origin);
bool journal_replay(journal_t *journal, position_t since, position_t until, journal_visitor_t visit,
                    void *context);

typedef struct {
    size_t end;       /* of the last settled record */
    uint64_t chain;   /* its checksum */
    bool is_prepared; /* an unsettled prepare follows */
} journal_prefix_t;

/* Finds the valid records in the first `size` bytes. No one may be writing. */
status_t journal_scan(journal_t *journal, size_t size, journal_prefix_t *prefix);

/* Whether a record with `len` bytes of updates needs neither a checkpoint nor more of the disk. */
bool journal_has_room(const journal_t *journal, size_t len);

/* Makes the published records durable. Needs no mutex, so concurrent commits share a sync. */
status_t journal_sync(journal_t *journal);

/* Writing, with the mutex. */

/* ST_LOCK_TAKEN if it is held and `wait` is false. Sets `holder_died` if that is so. */
status_t journal_lock(journal_t *journal, bool wait);
void journal_unlock(journal_t *journal);

void journal_publish(journal_t *journal, position_t position);
/* Whether a record with `len` bytes of updates should wait for a checkpoint. */
bool journal_is_full(const journal_t *journal, size_t len);
/* Makes room for that record, so that appending it cannot fail. */
status_t journal_reserve(journal_t *journal, size_t len);
/* Appends and publishes one record, of the updates in `head` and then in `ops`. */
void journal_append(journal_t *journal, bytes_t head, bytes_t ops, uint32_t origin);
/* The same, but faster for a record that is synced at once. */
void journal_append_before_sync(journal_t *journal, bytes_t ops, uint32_t origin);

/* The same for a prepare, which is durable if this succeeds, and in any case left unsettled. */
status_t journal_prepare(journal_t *journal, bytes_t head, bytes_t ops, uint32_t origin);
/* The updates of the unsettled prepare. */
bytes_t journal_prepared(const journal_t *journal);
void journal_settle(journal_t *journal, bool commit);

/* Publishes what a dead holder left (J4). */
status_t journal_rescan(journal_t *journal);
/* Empties the journal and starts a new epoch (J3). `unchanged`: the nodes are as they were. */
status_t journal_restart(journal_t *journal, uint64_t epoch, uint64_t generation, bool unchanged);
