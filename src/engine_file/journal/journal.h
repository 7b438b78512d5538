/*
 * The journal: a preallocated, memory-mapped file of the commits that the database file lacks.
 *
 *   0     journal_header_t
 *   512   journal_shared_t, the state that running processes share
 *   4096  records, with no padding:  checksum:8  length:4  origin:4  updates (engine/ops.h)
 *
 * A generation is a run of records that is merged into the database file as a whole. Once it is
 * long enough, a "turn" record seals it and says where the next begins: right after it, or back at
 * 4096. Commits go on there while the sealed one is merged. So at most two generations are live,
 * and the header names the older.
 *
 * Invariants, which tests/unit/journal_test.c and tests/model/journal.pml cite:
 *
 *   J1. A record's checksum covers the rest of it, seeded with the checksum before it, or for the
 *       first with its generation's random epoch. A younger generation is found only through the
 *       turn record. So the valid records are a prefix of the commits.
 *
 *   J2. Only the holder of the mutex writes records. It publishes each with one store to
 *       `position`, and raises `intact` before it overwrites any. So a reader needs no lock: it
 *       copies, and then looks at `intact`.
 *
 *   J3. A generation is overwritten only once the database file durably holds all of it, and the
 *       header durably names the next. Part of it goes into that file only once it is durable here.
 *
 *   J4. Whoever follows a dead holder rescans, and publishes any whole record that it left. So no
 *       valid record hides past the end, to appear at a later recovery.
 *
 *   J5. Recovery durably erases what follows the valid prefix. So a record behind a lost one can
 *       never become valid again.
 *
 *   J6. `synced` and `size` rise only after the sync that makes them true. So a journal that falls
 *       short of either was damaged, not merely cut off by a power failure, and is refused.
 *
 *   J7. A prepare is unsettled exactly when it is the last valid record. It is not published then.
 *
 *   J8. Every byte that is written through the map was allocated first: a full disk is an error,
 *       not a signal.
 */
#pragma once

#include "engine/ops.h"
#include "engine_file/journal/position.h"
#include "engine_file/share/mapping.h"
#include "engine_file/share/mutex.h"

#define JOURNAL_SUFFIX "-journal"

enum {
    JOURNAL_VERSION = 2,
    JOURNAL_SHARED_AT = 512,
    JOURNAL_START = 4096,
    JOURNAL_RECORD_HEADER = 16,
    /* The length at which a generation is sealed lies between these: see merge.c. */
    JOURNAL_SHORT = 3 << 20,
    JOURNAL_LONG = 64 << 20,
    JOURNAL_RECORD_MAX = 160 << 20,
    JOURNAL_MAX = 240 << 20,
    JOURNAL_STRIDE = 128 << 10, /* worth a system call, to save a page fault for each page */
};

typedef struct {
    uint8_t bytes[16];
} file_id_t;

typedef struct {
    uint64_t number;
    uint64_t epoch;
    uint32_t start; /* the offset of its first record */
} generation_t;

typedef struct {
    char magic[8];
    uint32_t version;
    uint32_t start; /* 0 in version 1, where it is always JOURNAL_START */
    file_id_t id;   /* of the database file */
    uint64_t epoch;
    uint64_t generation;
    uint64_t checksum; /* of all the above */
} journal_header_t;

/* Where a generation lies. `end` is set once it is sealed, and leaves out the turn record. */
typedef struct {
    _Atomic uint32_t start, end;
    _Atomic uint64_t epoch;
} extent_t;

/* How far the sealed generation has been merged. It belongs to the holder of `mutex`. */
typedef struct {
    mutex_t mutex;             /* of whoever writes to the database file; taken after the other */
    _Atomic position_t done;   /* the last update that was merged, in key order */
    _Atomic uint32_t permille; /* of its keys */
    uint32_t keys;
    uint64_t dirty;    /* bytes written to the database file for it */
    bool is_finishing; /* the file may hold all of it, while the header does not say so yet */
    _Atomic uint32_t slices;
} merging_t;

/* Recovery keeps the first four fields, and resets the rest. Plain fields need the mutex. */
typedef struct {
    _Atomic uint64_t size;
    _Atomic position_t synced;
    _Atomic bool sync_failed; /* the kernel may have dropped pages: only a checkpoint is durable */
    _Atomic uint64_t recoveries; /* odd during one, so that guests can tell */

    _Atomic uint64_t settings; /* the database file's, packed */
    _Atomic uint32_t hold;     /* see engine/commit.h */
    _Atomic user_t hold_owner;
    _Atomic int64_t hold_deadline;
    uint32_t last_hold;
    _Atomic uint32_t wakeups; /* watchers sleep on this */
    _Atomic bool unclaimed;   /* the database file does not name this journal yet */
    uint64_t index_inode;     /* of the index file that the users share */

    _Alignas(64) _Atomic uint64_t unmerged; /* the header's generation, once that is durable */
    _Atomic position_t intact;              /* no record from here on has been overwritten */
    extent_t extents[2];                    /* by the generation's last bit */
    _Atomic uint32_t limit;                 /* the length at which a generation is sealed */

    _Alignas(64) _Atomic position_t position;
    uint64_t chain; /* the checksum of the last published record */
    bool watcher_asleep;
    mutex_t mutex;
    _Atomic position_t index_due, slice_due; /* when a writer next does those chores */

    _Alignas(64) merging_t merging;
} journal_shared_t;

typedef struct {
    path_t path;
    mapping_t map; /* none for a guest of a closed file */
    ino_t inode;
    size_t opened_size;
    journal_shared_t *shared;
    mutex_t sync_mutex; /* the kernel tells only one caller per descriptor of a failed write */
} journal_t;

static inline const journal_header_t *journal_header(const journal_t *journal)
{
    return (const journal_header_t *)mapping_start(&journal->map);
}

static inline generation_t journal_header_generation(const journal_t *journal)
{
    const journal_header_t *header = journal_header(journal);
    return (generation_t){header->generation, header->epoch,
                          header->start ? header->start : JOURNAL_START};
}

static inline position_t journal_position(const journal_t *journal)
{
    return atomic_load_explicit(&journal->shared->position, memory_order_acquire);
}

static inline extent_t *journal_extent(const journal_t *journal, uint64_t generation)
{
    return &journal->shared->extents[generation % 2];
}

/* Where a live generation begins, and where it ends as of `state`. */
static inline position_t journal_start_of(const journal_t *journal, uint64_t generation)
{
    return position_make(generation, journal_extent(journal, generation)->start);
}

static inline position_t journal_end_of(const journal_t *journal, uint64_t generation,
                                        position_t state)
{
    return generation == position_generation(state)
               ? state
               : position_make(generation, journal_extent(journal, generation)->end);
}

static inline generation_t journal_generation(const journal_t *journal, uint64_t number)
{
    const extent_t *extent = journal_extent(journal, number);
    return (generation_t){number, extent->epoch, extent->start};
}

/* Whether a sealed generation waits to be merged. */
static inline bool journal_has_sealed(const journal_t *journal)
{
    uint64_t current = position_generation(journal_position(journal));
    return journal->shared->unmerged < current;
}

/* journal.c: reading, from any thread. */

/* The whole file. What is read there is sound only if journal_is_intact() is true afterwards. */
status_t journal_bytes(journal_t *journal, bytes_t *bytes);

static inline bool journal_is_intact(const journal_t *journal, position_t since)
{
    atomic_thread_fence(memory_order_acquire);
    return atomic_load_explicit(&journal->shared->intact, memory_order_relaxed) <= since;
}

/* Takes the first record off `*records` without checking its checksum. Safe on any bytes. */
bool journal_take(bytes_t *records, bytes_t *ops, uint32_t *origin);

/*
 * Visits each update from one state to a later one, while `visit` returns true. The result is
 * whether it saw them all: it reaches back one generation at most, and not past a load. An update's
 * key is a sound copy; its value is not.
 */
typedef bool (*journal_visitor_t)(void *context, const op_t *op, uint32_t origin);
bool journal_replay(journal_t *journal, position_t since, position_t until, journal_visitor_t visit,
                    void *context);

/* The same for whole records, which are not copied at all. `at` is where each one starts. */
typedef bool (*journal_record_visitor_t)(void *context, position_t at, bytes_t ops,
                                         uint32_t origin);
bool journal_replay_records(journal_t *journal, position_t since, position_t until,
                            journal_record_visitor_t visit, void *context);

typedef struct {
    size_t end;        /* of the last settled record */
    uint64_t chain;    /* its checksum */
    bool is_prepared;  /* an unsettled prepare follows */
    generation_t next; /* if a turn record follows; otherwise its number is 0 */
} journal_prefix_t;

/* Finds a generation's valid records in `bytes`, which is the whole file. */
journal_prefix_t journal_scan(bytes_t bytes, generation_t generation);
/* Whether a whole record follows the published ones, as one does that a dead writer left (J4). */
status_t journal_has_unpublished(journal_t *journal, bool *has);
/* Checks that every published record that is not merged yet is valid. */
status_t journal_verify(journal_t *journal);

/* Makes the published records durable. Needs no mutex, so concurrent commits share a sync. */
status_t journal_sync(journal_t *journal);
/* The same for the header and the size too. */
status_t journal_sync_whole_file(journal_t *journal);

/* append.c: writing, with the mutex. */

void journal_publish(journal_t *journal, position_t position);

/* The offset that the current generation cannot pass until the sealed one is merged. */
size_t journal_room_end(const journal_t *journal, position_t position);
/* Whether a record with `len` bytes of updates must wait for a turn, or the end of a merge. */
bool journal_is_full(const journal_t *journal, size_t len);
/* Whether it needs neither of those, nor more of the disk. Needs no mutex. */
bool journal_has_room(const journal_t *journal, size_t len);
/* Makes room for that record, so that appending it cannot fail. */
status_t journal_reserve(journal_t *journal, size_t len);
/* Appends and publishes one record, of the updates in `head` and then in `ops`. */
void journal_append(journal_t *journal, bytes_t head, bytes_t ops, uint32_t origin);
/* The same, but faster for a record that is synced at once. */
void journal_append_before_sync(journal_t *journal, bytes_t ops, uint32_t origin);

/* The same for a prepare, which is durable if this succeeds, and in any case left unsettled. */
status_t journal_prepare(journal_t *journal, bytes_t head, bytes_t ops, uint32_t origin);
/* The updates of the record that follows a position. Needs no mutex, and is safe on any bytes. */
status_t journal_record_after(journal_t *journal, position_t position, bytes_t *ops);
status_t journal_settle(journal_t *journal, bool commit);

/*
 * Seals the current generation, which must be the only live one, so that a record with `len` bytes
 * of updates can begin the next. ST_NO_SPACE, with no words, if that would not fit in a journal.
 */
status_t journal_turn(journal_t *journal, size_t len);
/* Publishes what a dead holder left (J4). */
status_t journal_rescan(journal_t *journal);

/* With the merge's mutex, once the database file durably holds all before `next` (J3). */
status_t journal_retire(journal_t *journal, generation_t next);
/* With both, after the current generation was retired. `unchanged`: the nodes are as they were. */
void journal_restart(journal_t *journal, bool unchanged);
