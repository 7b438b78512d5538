/* Reading a journal's records, and making them durable. */
#include "engine_file/journal/journal.h"

#include "base/hash.h"
#include "engine_file/journal/journal_file.h"

enum { CHECKSUM = sizeof(uint64_t) };

status_t journal_bytes(journal_t *journal, bytes_t *bytes)
{
    size_t size = atomic_load_explicit(&journal->shared->size, memory_order_acquire);
    *bytes = BYTES("");
    if (size == 0)
        return ST_OK;
    TRY(mapping_reach(&journal->map, size, journal->path.text));
    *bytes = bytes_of(mapping_start(&journal->map), size);
    return ST_OK;
}

bool journal_take(bytes_t *records, bytes_t *ops, uint32_t *origin)
{
    uint32_t length = 0;
    if (records->len < JOURNAL_RECORD_HEADER)
        return false;
    memcpy(&length, records->ptr + CHECKSUM, sizeof length);
    memcpy(origin, records->ptr + CHECKSUM + sizeof length, sizeof *origin);
    atomic_signal_fence(memory_order_seq_cst); /* the length is read once */
    if (length > records->len - JOURNAL_RECORD_HEADER)
        return false;
    *ops = bytes_of(records->ptr + JOURNAL_RECORD_HEADER, length);
    *records = bytes_after(*records, JOURNAL_RECORD_HEADER + length);
    return true;
}

status_t journal_record_after(journal_t *journal, position_t position, bytes_t *ops)
{
    bytes_t bytes;
    uint32_t origin = 0;
    TRY(journal_bytes(journal, &bytes));
    *ops = (bytes_t){0};
    if (position_offset(position) <= bytes.len) {
        bytes = bytes_after(bytes, position_offset(position));
        journal_take(&bytes, ops, &origin);
    }
    return ST_OK;
}

static bool replay_generation(journal_t *journal, position_t from, position_t to,
                              journal_record_visitor_t visit, void *context)
{
    bytes_t rest = {0};
    if (from < to && (journal_bytes(journal, &rest) != ST_OK || position_offset(to) > rest.len))
        return false;
    if (from < to)
        rest = bytes_after(bytes_head(rest, position_offset(to)), position_offset(from));
    bytes_t ops;
    uint32_t origin = 0;
    /* Overwriting starts at the front, so it has reached a record if it reached anything later. */
    for (position_t at = from; journal_take(&rest, &ops, &origin); at = to - rest.len) {
        if (!journal_is_intact(journal, at) || !visit(context, at, ops, origin) ||
            !journal_is_intact(journal, at))
            return false;
    }
    return rest.len == 0 && from <= to && journal_is_intact(journal, to);
}

bool journal_replay_records(journal_t *journal, position_t since, position_t until,
                            journal_record_visitor_t visit, void *context)
{
    if (same_generation(since, until))
        return replay_generation(journal, since, until, visit, context);
    uint64_t old = position_generation(since);
    position_t old_end = journal_end_of(journal, old, until);
    position_t start = journal_start_of(journal, old + 1);
    return old + 1 == position_generation(until) && journal_is_intact(journal, since) &&
           journal_position(journal) >= until &&
           replay_generation(journal, since, old_end, visit, context) &&
           replay_generation(journal, start, until, visit, context);
}

typedef struct {
    const journal_t *journal;
    journal_visitor_t visit;
    void *context;
} replay_t;

static bool replay_updates(void *context, position_t at, bytes_t ops, uint32_t origin)
{
    const replay_t *replay = context;
    op_t op;
    while (ops_take(&ops, &op)) {
        if (op.kind == OP_NOTE)
            continue;
        uint8_t key[ENGINE_KEY_MAX];
        bytes_copy(key, op.key);
        op.key.ptr = key;
        if (!journal_is_intact(replay->journal, at) || !replay->visit(replay->context, &op, origin))
            return false;
    }
    return true;
}

bool journal_replay(journal_t *journal, position_t since, position_t until, journal_visitor_t visit,
                    void *context)
{
    replay_t replay = {journal, visit, context};
    return journal_replay_records(journal, since, until, replay_updates, &replay);
}

uint64_t journal_checksum(const uint8_t *record, size_t ops_len, uint64_t chain)
{
    return hash_bytes(bytes_of(record + CHECKSUM, JOURNAL_RECORD_HEADER - CHECKSUM + ops_len),
                      chain);
}

journal_prefix_t journal_scan(bytes_t bytes, generation_t generation)
{
    uint64_t chain = generation.epoch;
    journal_prefix_t prefix = {.end = generation.start, .chain = chain};
    if (generation.start >= bytes.len)
        return prefix;
    bytes_t rest = bytes_after(bytes, generation.start);
    for (;;) {
        const uint8_t *record = rest.ptr;
        bytes_t ops;
        uint32_t origin = 0;
        if (!journal_take(&rest, &ops, &origin))
            return prefix;
        chain = journal_checksum(record, ops.len, chain);
        if (memcmp(record, &chain, CHECKSUM) != 0)
            return prefix;
        turn_t turn;
        if (ops.len == sizeof turn && ops.ptr[0] == 0) {
            bytes_copy(&turn, ops);
            prefix.next = (generation_t){generation.number + 1, turn.epoch, turn.start};
            return prefix;
        }
        if (ops.len > 0 && ops.ptr[0] == OP_NOTE)
            prefix.is_prepared = true;
        else
            prefix = (journal_prefix_t){.end = bytes.len - rest.len, .chain = chain};
    }
}

status_t journal_has_unpublished(journal_t *journal, bool *has)
{
    position_t position = journal_position(journal);
    bytes_t bytes;
    TRY(journal_bytes(journal, &bytes));
    size_t end =
        journal_scan(bytes, journal_generation(journal, position_generation(position))).end;
    *has = end > position_offset(position) && journal_position(journal) == position;
    return ST_OK;
}

status_t journal_verify(journal_t *journal)
{
    position_t state = position_state(journal_position(journal));
    bytes_t bytes;
    TRY(journal_bytes(journal, &bytes));
    for (uint64_t number = journal->shared->unmerged; number <= position_generation(state);
         number++) {
        generation_t generation = journal_generation(journal, number);
        size_t end = position_offset(journal_end_of(journal, number, state));
        size_t valid =
            journal_scan(bytes_head(bytes, end < bytes.len ? end : bytes.len), generation).end;
        if (valid < end && journal_is_intact(journal, position_make(number, generation.start)))
            return error_set(ST_DAMAGED, "%s is damaged: the record at byte %zu is invalid",
                             journal->path.text, valid);
    }
    return ST_OK;
}

status_t journal_sync_through(journal_t *journal, position_t state, size_t extra)
{
    journal_shared_t *shared = journal->shared;
    position_t synced = shared->synced;
    if (synced >= state + extra)
        return ST_OK;
    if (!shared->sync_failed && same_generation(synced, state))
        TRY(journal_flush(journal, position_offset(synced), position_offset(state) + extra));
    else if (!shared->sync_failed)
        TRY(journal_flush(journal, JOURNAL_START, shared->size)); /* J1: the sealed one too */
    if (shared->sync_failed)
        return error_set(ST_IO, "cannot sync %s: an earlier sync failed", journal->path.text);
    position_raise(&shared->synced, state);
    return ST_OK;
}

status_t journal_sync(journal_t *journal)
{
    if (journal->shared->synced >= position_state(journal_position(journal)))
        return ST_OK;
    TRY(journal_lock_syncs(journal));
    status_t status = journal_sync_through(journal, position_state(journal_position(journal)), 0);
    mutex_unlock(&journal->sync_mutex);
    return status;
}
