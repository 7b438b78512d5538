/* The short way to read one key: the journal's hash tables, and only if need be the file. */
#include "engine_file/reader.h"

/*
 * Looks through the live generations, the latest first. `*since` is the first record relied on.
 * ST_UNEXPECTED means that the file has moved on since the reader last looked.
 */
static status_t find_in_journal(store_reader_t *reader, position_t state, bytes_t key, op_t *op,
                                position_t *since)
{
    journal_t *journal = reader->source.journal;
    for (uint64_t number = position_generation(state);; number--) {
        *since = journal_start_of(journal, number);
        if (!index_file_find(reader->source.index, journal, *since,
                             journal_end_of(journal, number, state), key, op))
            return ST_RESTART;
        if (op->kind != 0 || number == reader->unmerged)
            return ST_OK;
        if (number != reader->unmerged + 1 || number == journal->shared->unmerged)
            return ST_UNEXPECTED;
    }
}

/* A snapshot that the reader knew before it took its state is no later than that state. */
static status_t find_in_file(store_reader_t *reader, bytes_t key, entry_t *entry)
{
    size_t known = reader->txn_id;
    TRY(store_reader_begin(reader));
    if (reader->txn_id != known)
        return ST_UNEXPECTED;
    TRY(cursor_bind(&reader->cursor, &reader->store->tree, reader->read.txn));
    TRY(cursor_seek(&reader->cursor, key, false));
    if (!bytes_equal(reader->cursor.key, key))
        return ST_OK;
    entry->key = key;
    return cursor_value(&reader->cursor, &entry->value);
}

static status_t try_get(store_reader_t *reader, const span_t *span, entry_t *answer,
                        position_t *state)
{
    AUTO(store_reader_end) __attribute__((unused)) store_reader_t *reading = reader;
    journal_t *journal = reader->source.journal;
    bytes_t key = span->range.from;
    op_t op;
    position_t since = POSITION_NONE;
    *state = journal_position(journal);
    if (*state & POSITION_FLAGS)
        return ST_RESTART;
    TRY(find_in_journal(reader, *state, key, &op, &since));
    entry_t entry = {op.kind == OP_SET ? key : (bytes_t){0}, op.value};
    if (op.kind == 0)
        TRY(find_in_file(reader, key, &entry));
    status_t status = window_keep_one(&reader->window, span, &entry, answer);
    if (!journal_is_intact(journal, since))
        return ST_RESTART;
    if (status == ST_OK)
        reader->window.position = *state;
    return status;
}

status_t store_reader_get(store_reader_t *reader, const span_t *span, entry_t *entry,
                          position_t *state)
{
    status_t status = try_get(reader, span, entry, state);
    if (status != ST_UNEXPECTED)
        return status;
    status = store_reader_begin(reader);
    store_reader_end(reader);
    if (status == ST_OK)
        status = try_get(reader, span, entry, state);
    return status == ST_UNEXPECTED ? ST_RESTART : status;
}
