#include "engine_file/journal/journal.h"

#include "base/cleanup.h"
#include "base/fault.h"
#include "base/hash.h"
#include "engine_file/journal/journal_file.h"

typedef struct {
    uint64_t checksum;
    uint32_t length;
    uint32_t origin;
} record_header_t;

_Static_assert(sizeof(record_header_t) == JOURNAL_RECORD_HEADER, "a record header has no padding");

enum { CHECKSUM = sizeof(uint64_t), LOCK_SPINS = 200 };

status_t journal_records(journal_t *journal, size_t from, size_t to, bytes_t *records)
{
    uint8_t *map = NULL;
    TRY(journal_map(journal, to, &map));
    *records = bytes_of(map + from, to - from);
    return ST_OK;
}

bool journal_take(bytes_t *records, bytes_t *ops, uint32_t *origin)
{
    record_header_t header;
    if (records->len < sizeof header)
        return false;
    memcpy(&header, records->ptr, sizeof header);
    atomic_signal_fence(memory_order_seq_cst); /* the length is read once */
    if (header.length > records->len - sizeof header)
        return false;
    *ops = bytes_of(records->ptr + sizeof header, header.length);
    *origin = header.origin;
    *records = bytes_after(*records, sizeof header + header.length);
    return true;
}

bool journal_still_in(const journal_t *journal, position_t position)
{
    atomic_thread_fence(memory_order_acquire);
    return same_generation(journal_position(journal), position);
}

typedef struct {
    journal_t *journal;
    position_t until;
    journal_visitor_t visit;
    void *context;
} replay_t;

/* Whether what was just read is sound. `old_from` is where it starts, if in the generation before.
 */
static bool was_whole(const replay_t *replay, size_t old_from)
{
    atomic_thread_fence(memory_order_acquire);
    return (old_from == 0 || replay->journal->shared->overwritten <= old_from) &&
           journal_still_in(replay->journal, replay->until);
}

static bool replay_between(const replay_t *replay, size_t from, size_t to, bool is_old)
{
    bytes_t records;
    if (journal_records(replay->journal, from, to, &records) != ST_OK)
        return false;
    bytes_t ops;
    uint32_t origin = 0;
    while (journal_take(&records, &ops, &origin)) {
        op_t op;
        while (ops_take(&ops, &op)) {
            if (op.kind == OP_NOTE)
                continue;
            uint8_t key[ENGINE_KEY_MAX];
            bytes_copy(key, op.key);
            op.key.ptr = key;
            if (!was_whole(replay, is_old ? from : 0) ||
                !replay->visit(replay->context, &op, origin))
                return false;
        }
    }
    return was_whole(replay, is_old && from < to ? from : 0);
}

bool journal_replay(journal_t *journal, position_t since, position_t until, journal_visitor_t visit,
                    void *context)
{
    replay_t replay = {journal, until, visit, context};
    if (same_generation(since, until))
        return replay_between(&replay, position_offset(since), position_offset(until), false);
    position_t old_end = journal->shared->previous_end;
    return old_end != POSITION_NONE && same_generation(since, old_end) &&
           same_generation(since + position_make(1, 0), until) &&
           replay_between(&replay, position_offset(since), position_offset(old_end), true) &&
           replay_between(&replay, JOURNAL_START, position_offset(until), false);
}

static uint64_t stored_checksum(const uint8_t *record)
{
    uint64_t checksum = 0;
    memcpy(&checksum, record, CHECKSUM);
    return checksum;
}

static uint64_t true_checksum(const uint8_t *record, size_t ops_len, uint64_t chain)
{
    return hash_bytes(bytes_of(record + CHECKSUM, JOURNAL_RECORD_HEADER - CHECKSUM + ops_len),
                      chain);
}

status_t journal_scan(journal_t *journal, size_t size, journal_prefix_t *prefix)
{
    uint64_t chain = journal_header(journal)->epoch;
    *prefix = (journal_prefix_t){.end = JOURNAL_START, .chain = chain};
    bytes_t rest;
    TRY(journal_records(journal, JOURNAL_START, size, &rest));
    for (;;) {
        const uint8_t *record = rest.ptr;
        bytes_t ops;
        uint32_t origin = 0;
        if (!journal_take(&rest, &ops, &origin))
            return ST_OK;
        chain = true_checksum(record, ops.len, chain);
        if (chain != stored_checksum(record))
            return ST_OK;
        if (ops.len > 0 && ops.ptr[0] == OP_NOTE)
            prefix->is_prepared = true;
        else
            *prefix = (journal_prefix_t){.end = size - rest.len, .chain = chain};
    }
}

/* Makes the bytes up to `end`, and so the state `state`, durable. */
static status_t sync_through(journal_t *journal, position_t state, size_t end)
{
    journal_shared_t *shared = journal->shared;
    position_t synced = shared->synced;
    if (!same_generation(synced, state) && !journal_still_in(journal, state))
        return ST_OK;
    size_t from = same_generation(synced, state) ? position_offset(synced) : JOURNAL_START;
    if (from >= end)
        return ST_OK;
    if (!shared->sync_failed)
        TRY(journal_flush(journal, from, end));
    if (shared->sync_failed)
        return error_set(ST_IO, "cannot sync %s: an earlier sync failed", journal->path.text);
    while (same_generation(synced, state) && synced < state &&
           !atomic_compare_exchange_weak(&shared->synced, &synced, state))
        continue;
    return ST_OK;
}

status_t journal_sync(journal_t *journal)
{
    if (journal->shared->synced == position_state(journal_position(journal)))
        return ST_OK;
    GUARD(&journal->sync_mutex);
    position_t state = position_state(journal_position(journal));
    return sync_through(journal, state, position_offset(state));
}

static void spin_pause(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#endif
}

status_t journal_lock(journal_t *journal, bool wait)
{
    pthread_mutex_t *mutex = &journal->shared->mutex;
    int failure = pthread_mutex_trylock(mutex);
    /* A commit takes far less time than a sleep. */
    for (int spins = 0; wait && failure == EBUSY && spins < LOCK_SPINS; spins++) {
        spin_pause();
        failure = pthread_mutex_trylock(mutex);
    }
    /* A waiter that is killed just as it is woken takes the wake-up with it, so look again. */
    while (wait && (failure == EBUSY || failure == ETIMEDOUT)) {
        struct timespec until = clock_timespec(clock_read(CLOCK_REALTIME) + 100 * MILLISECOND);
        failure = pthread_mutex_timedlock(mutex, &until);
    }
    if (failure == EOWNERDEAD) {
        journal->shared->holder_died = true;
        failure = pthread_mutex_consistent(mutex);
    }
    if (failure == EBUSY)
        return ST_LOCK_TAKEN;
    return failure ? error_system(failure, "cannot lock %s", journal->path.text) : ST_OK;
}

void journal_unlock(journal_t *journal)
{
    pthread_mutex_unlock(&journal->shared->mutex);
}

void journal_publish(journal_t *journal, position_t position)
{
    journal_shared_t *shared = journal->shared;
    /* Waking comes first: if we died just after publishing, no one would do it. */
    if (shared->watcher_asleep) {
        shared->wakeups++;
        futex_wake_all(&shared->wakeups);
        shared->watcher_asleep = false;
    }
    atomic_store_explicit(&shared->position, position, memory_order_release);
}

/* Where the journal would end after such a record, and the empty one that settles a prepare. */
static size_t end_after(const journal_t *journal, size_t len)
{
    return position_offset(journal_position(journal)) + len + (size_t)2 * JOURNAL_RECORD_HEADER;
}

bool journal_is_full(const journal_t *journal, size_t len)
{
    return end_after(journal, len) > (journal->shared->wants_long ? JOURNAL_FULL : JOURNAL_SHORT) &&
           position_offset(journal_position(journal)) > JOURNAL_START;
}

bool journal_has_room(const journal_t *journal, size_t len)
{
    size_t end = end_after(journal, len);
    const journal_shared_t *shared = journal->shared;
    return end <= shared->size && end <= JOURNAL_SHORT && !shared->unclaimed &&
           !shared->sync_failed;
}

status_t journal_reserve(journal_t *journal, size_t len)
{
    size_t end = end_after(journal, len);
    if (end > JOURNAL_MAX)
        return error_set(ST_TXN_TOO_BIG, "the commit is too large for %s", journal->path.text);
    if (end > journal->shared->size)
        TRY(journal_grow(journal, end));
    /* Readers of the generation before must see this ahead of the bytes that it announces. */
    if (end > journal->shared->overwritten)
        atomic_store_explicit(&journal->shared->overwritten, (uint32_t)end, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    uint8_t *map = NULL;
    if (end > JOURNAL_FULL)
        return journal_map(journal, end, &map);
    if ((end ^ position_offset(journal_position(journal))) >= JOURNAL_STRIDE)
        journal_fault_in(journal, end);
    return ST_OK;
}

/* The place after the published records. Reserving or scanning has mapped all that is used. */
static uint8_t *next_record(const journal_t *journal)
{
    uint8_t *large = journal->large;
    return (large ? large : journal->small) + position_offset(journal_position(journal));
}

static uint64_t write_record(uint8_t *record, uint64_t chain, bytes_t head, bytes_t ops,
                             uint32_t origin)
{
    record_header_t header = {.length = (uint32_t)(head.len + ops.len), .origin = origin};
    bytes_copy(bytes_copy(bytes_copy(record, bytes_of(&header, sizeof header)), head), ops);
    fault_step("append: copied");
    uint64_t checksum = true_checksum(record, header.length, chain);
    memcpy(record, &checksum, CHECKSUM);
    fault_step("append: sealed");
    return checksum;
}

static void publish_record(journal_t *journal, uint64_t checksum, size_t len)
{
    journal->shared->chain = checksum;
    journal_publish(journal, journal_position(journal) + JOURNAL_RECORD_HEADER + len);
    fault_step("append: published");
}

void journal_append(journal_t *journal, bytes_t head, bytes_t ops, uint32_t origin)
{
    uint64_t checksum =
        write_record(next_record(journal), journal->shared->chain, head, ops, origin);
    publish_record(journal, checksum, head.len + ops.len);
}

/* Each sync write-protects the mapped page again, and the faults cost more than a system call. */
void journal_append_before_sync(journal_t *journal, bytes_t ops, uint32_t origin)
{
    uint8_t record[4096];
    size_t size = JOURNAL_RECORD_HEADER + ops.len;
    if (size > sizeof record) {
        journal_append(journal, BYTES(""), ops, origin);
        return;
    }
    uint64_t checksum = write_record(record, journal->shared->chain, BYTES(""), ops, origin);
    off_t at = (off_t)position_offset(journal_position(journal));
    if (pwrite(journal->fd, record, size, at) != (ssize_t)size)
        memcpy(next_record(journal), record, size);
    fault_step("append: written");
    publish_record(journal, checksum, ops.len);
}

status_t journal_prepare(journal_t *journal, bytes_t head, bytes_t ops, uint32_t origin)
{
    position_t state = journal_position(journal);
    write_record(next_record(journal), journal->shared->chain, head, ops, origin);
    journal_publish(journal, state | POSITION_PREPARED);
    fault_step("multi: prepare written");
    GUARD(&journal->sync_mutex);
    return sync_through(journal, state,
                        position_offset(state) + JOURNAL_RECORD_HEADER + head.len + ops.len);
}

bytes_t journal_prepared(const journal_t *journal)
{
    record_header_t header;
    const uint8_t *record = next_record(journal);
    memcpy(&header, record, sizeof header);
    return bytes_of(record + sizeof header, header.length);
}

void journal_settle(journal_t *journal, bool commit)
{
    uint8_t *record = next_record(journal);
    position_t state = position_state(journal_position(journal));
    if (commit) {
        size_t size = JOURNAL_RECORD_HEADER + journal_prepared(journal).len;
        journal->shared->chain =
            write_record(record + size, stored_checksum(record), BYTES(""), BYTES(""), 0);
        state += size + JOURNAL_RECORD_HEADER;
    } else {
        memset(record, 0, CHECKSUM);
    }
    fault_step("settle: written");
    journal_publish(journal, state);
}

status_t journal_rescan(journal_t *journal)
{
    journal_prefix_t prefix;
    TRY(journal_scan(journal, journal->shared->size, &prefix));
    position_t published = position_state(journal_position(journal));
    if (prefix.end < position_offset(published))
        return error_set(ST_DAMAGED, "%s is damaged: the record at byte %zu is invalid",
                         journal->path.text, prefix.end);
    journal->shared->chain = prefix.chain;
    journal_publish(journal, (published - position_offset(published) + prefix.end) |
                                 (prefix.is_prepared ? POSITION_PREPARED : 0));
    return ST_OK;
}

status_t journal_restart(journal_t *journal, uint64_t epoch, uint64_t generation, bool unchanged)
{
    journal_shared_t *shared = journal->shared;
    GUARD(&journal->sync_mutex);
    TRY(journal_write_header(journal, journal_header(journal)->id, epoch, generation));
    fault_step("restart: header written");
    TRY(journal_flush(journal, 0, JOURNAL_START));
    fault_step("restart: header synced");
    position_t start = position_make(generation, JOURNAL_START);
    shared->previous_end = unchanged ? position_state(journal_position(journal)) : POSITION_NONE;
    shared->chain = epoch;
    shared->synced = start;
    shared->sync_failed = false;
    journal_publish(journal, start);
    shared->overwritten = JOURNAL_START;
    /* J2: readers must see the new generation before any record of it. */
    atomic_thread_fence(memory_order_seq_cst);
    return ST_OK;
}
