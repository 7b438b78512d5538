/* Writing a journal's records, and going from one generation to the next. */
#include "base/fault.h"
#include "engine_file/journal/journal_file.h"

typedef struct {
    uint64_t checksum;
    uint32_t length;
    uint32_t origin;
} record_header_t;

_Static_assert(sizeof(record_header_t) == JOURNAL_RECORD_HEADER, "a record header has no padding");

enum {
    TURN_RECORD = JOURNAL_RECORD_HEADER + sizeof(turn_t),
    /* A record's own header, the empty record that settles a prepare, and a turn. */
    OVERHEAD = 2 * JOURNAL_RECORD_HEADER + TURN_RECORD,
};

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

size_t journal_room_end(const journal_t *journal, position_t position)
{
    uint64_t current = position_generation(position);
    size_t start = journal_extent(journal, current)->start;
    size_t sealed = journal_extent(journal, current - 1)->start;
    size_t end = start + (size_t)journal->shared->limit / 4 * 5;
    size_t bound = sealed >= start ? sealed : JOURNAL_MAX;
    return end < bound ? end : bound;
}

bool journal_is_full(const journal_t *journal, size_t len)
{
    position_t position = journal_position(journal);
    size_t end = position_offset(position) + len + OVERHEAD;
    if (journal->shared->unmerged < position_generation(position))
        return end > journal_room_end(journal, position);
    size_t start = journal_extent(journal, position_generation(position))->start;
    return end > JOURNAL_MAX ||
           (end - start > journal->shared->limit && position_offset(position) > start);
}

bool journal_has_room(const journal_t *journal, size_t len)
{
    const journal_shared_t *shared = journal->shared;
    return position_offset(journal_position(journal)) + len + OVERHEAD <= shared->size &&
           !journal_is_full(journal, len) && !shared->unclaimed && !shared->sync_failed;
}

/* J2: readers must learn what is about to be overwritten, ahead of the bytes themselves. */
static void announce_overwriting(journal_t *journal, position_t position, size_t end)
{
    uint64_t before = position_generation(position) - 1;
    const extent_t *old = journal_extent(journal, before);
    if (old->start >= journal_extent(journal, before + 1)->start && end > old->start) {
        position_t intact = position_make(before, end < old->end ? end : old->end);
        if (intact > atomic_load_explicit(&journal->shared->intact, memory_order_relaxed))
            atomic_store_explicit(&journal->shared->intact, intact, memory_order_relaxed);
    }
    atomic_thread_fence(memory_order_release);
}

status_t journal_reserve(journal_t *journal, size_t len)
{
    position_t position = journal_position(journal);
    size_t end = position_offset(position) + len + OVERHEAD;
    if (len > JOURNAL_RECORD_MAX || end > JOURNAL_MAX)
        return error_set(ST_TXN_TOO_BIG, "the commit is too large for %s", journal->path.text);
    if (end > journal->shared->size)
        TRY(journal_grow(journal, end));
    TRY(mapping_reach(&journal->map, end, journal->path.text));
    announce_overwriting(journal, position, end);
    if (((end - OVERHEAD + JOURNAL_RECORD_HEADER) ^ position_offset(position)) >= JOURNAL_STRIDE)
        journal_fault_in(journal, end);
    return ST_OK;
}

/* The place after the published records, which reserving has mapped. */
static uint8_t *next_record(const journal_t *journal)
{
    return mapping_start(&journal->map) + position_offset(journal_position(journal));
}

static uint64_t write_record(uint8_t *record, uint64_t chain, bytes_t head, bytes_t ops,
                             uint32_t origin)
{
    record_header_t header = {.length = (uint32_t)(head.len + ops.len), .origin = origin};
    bytes_copy(bytes_copy(bytes_copy(record, bytes_of(&header, sizeof header)), head), ops);
    fault_step("append: copied");
    uint64_t checksum = journal_checksum(record, header.length, chain);
    memcpy(record, &checksum, sizeof checksum);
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
    if (pwrite(journal->map.fd, record, size, at) != (ssize_t)size)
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
    TRY(journal_lock_syncs(journal));
    status_t status =
        journal_sync_through(journal, state, JOURNAL_RECORD_HEADER + head.len + ops.len);
    mutex_unlock(&journal->sync_mutex);
    return status;
}

status_t journal_settle(journal_t *journal, bool commit)
{
    position_t state = position_state(journal_position(journal));
    bytes_t ops;
    TRY(journal_record_after(journal, state, &ops));
    uint8_t *record = next_record(journal);
    uint64_t checksum = 0;
    if (commit) {
        size_t size = JOURNAL_RECORD_HEADER + ops.len;
        memcpy(&checksum, record, sizeof checksum);
        journal->shared->chain = write_record(record + size, checksum, BYTES(""), BYTES(""), 0);
        state += size + JOURNAL_RECORD_HEADER;
    } else {
        memcpy(record, &checksum, sizeof checksum);
    }
    fault_step("settle: written");
    journal_publish(journal, state);
    return ST_OK;
}

/* Readers of the generation two back lose it here, since the new one takes its extent and index. */
static void begin_generation(journal_t *journal, size_t sealed_end, generation_t next)
{
    position_raise(&journal->shared->intact, position_make(next.number - 1, 0));
    journal_extent(journal, next.number - 1)->end = (uint32_t)sealed_end;
    journal_extent(journal, next.number)->start = next.start;
    journal_extent(journal, next.number)->epoch = next.epoch;
    journal->shared->chain = next.epoch;
    journal_publish(journal, position_make(next.number, next.start));
    fault_step("turn: published");
}

status_t journal_turn(journal_t *journal, size_t len)
{
    position_t state = journal_position(journal);
    size_t below = journal_extent(journal, position_generation(state))->start - JOURNAL_START;
    turn_t turn = {.start = JOURNAL_START};
    if (below < journal->shared->limit / 2)
        turn.start = (uint32_t)(position_offset(state) + TURN_RECORD);
    if (turn.start + len + OVERHEAD > JOURNAL_MAX ||
        position_offset(state) + OVERHEAD > JOURNAL_MAX)
        return ST_NO_SPACE;
    uint64_t epoch = 0;
    TRY(random_fill(&epoch, sizeof epoch));
    turn.epoch = epoch;
    TRY(journal_reserve(journal, 0));
    write_record(next_record(journal), journal->shared->chain, BYTES(""),
                 bytes_of(&turn, sizeof turn), 0);
    fault_step("turn: written");
    begin_generation(journal, position_offset(state),
                     (generation_t){position_generation(state) + 1, epoch, turn.start});
    return ST_OK;
}

status_t journal_rescan(journal_t *journal)
{
    position_t position = journal_position(journal);
    uint64_t number = position_generation(position);
    bytes_t bytes;
    TRY(journal_bytes(journal, &bytes));
    journal_prefix_t prefix = journal_scan(bytes, journal_generation(journal, number));
    if (prefix.end < position_offset(position))
        return error_set(ST_DAMAGED, "%s is damaged: the record at byte %zu is invalid",
                         journal->path.text, prefix.end);
    if (prefix.next.number != 0) {
        begin_generation(journal, prefix.end, prefix.next);
        return ST_OK;
    }
    position_t flags = prefix.is_prepared ? (position & POSITION_FLAGS) | POSITION_PREPARED : 0;
    journal->shared->chain = prefix.chain;
    journal_publish(journal, position_make(number, prefix.end) | flags);
    return ST_OK;
}

status_t journal_retire(journal_t *journal, generation_t next)
{
    TRY(journal_lock_syncs(journal));
    AUTO(mutex_unlock) __attribute__((unused)) mutex_t *locked = &journal->sync_mutex;
    TRY(journal_write_header(journal, journal_header(journal)->id, next));
    fault_step("retire: header written");
    TRY(journal_flush(journal, 0, JOURNAL_START));
    fault_step("retire: header synced");
    position_raise(&journal->shared->synced, position_make(next.number, next.start));
    journal->shared->unmerged = next.number;
    return ST_OK;
}

void journal_restart(journal_t *journal, bool unchanged)
{
    generation_t next = journal_header_generation(journal);
    if (!unchanged)
        position_raise(&journal->shared->intact, position_make(next.number, 0));
    journal->shared->sync_failed = false;
    begin_generation(journal, position_offset(journal_position(journal)), next);
}
