#include "engine_file/reader.h"

#include <sched.h>

enum {
    /* A read starts again when the journal has moved on. This often in one state is damage. */
    MOST_TRIES_IN_A_STATE = 100,
    /* A prepare is in doubt only while its maker appends one record. */
    YIELDS_FOR_A_DOUBT = 4,
};

status_t store_reader_open(region_t *region, reader_t **reader)
{
    store_reader_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    made->store = store_of(region);
    *reader = &made->common;
    return ST_OK;
}

static void forget_journal(store_reader_t *reader)
{
    if (reader->guest)
        guest_close(TAKE(reader->guest));
    reader->source = (view_source_t){0};
    reader->window.position = POSITION_NONE;
    view_free(&reader->view);
    gaps_clear(&reader->gaps);
}

void store_reader_close(reader_t *common)
{
    store_reader_t *reader = store_reader_of(common);
    forget_journal(reader);
    decider_close(&reader->decider);
    cursor_close(&reader->cursor);
    tree_free_read(&reader->read);
    pin_free(&reader->pin, &reader->store->presence);
    buf_free(&reader->window.bytes);
    free(reader);
}

static bool has_lost_journal(store_reader_t *reader)
{
    return reader->guest && guest_is_outdated(reader->guest, reader->store);
}

static status_t find_journal(store_reader_t *reader)
{
    store_t *store = reader->store;
    if (reader->guest && !store->is_user && !has_lost_journal(reader))
        return ST_OK;
    forget_journal(reader);
    status_t status = store->is_user ? ST_RESTART : guest_open(store, &reader->guest);
    if (status == ST_OK)
        reader->source = (view_source_t){&reader->guest->journal, &reader->guest->index, NULL};
    if (status == ST_RESTART)
        reader->source = store_view_source(store);
    return status == ST_RESTART ? ST_OK : status;
}

status_t store_reader_find_journal(store_reader_t *reader)
{
    return reader->source.presence ? ST_OK : find_journal(reader);
}

void store_reader_end(store_reader_t *reader)
{
    tree_pause_read(&reader->read);
    pin_clear(&reader->pin, &reader->store->presence);
}

status_t store_reader_begin(store_reader_t *reader)
{
    store_t *store = reader->store;
    tree_t *tree = &store->tree;
    TRY(store_reader_find_journal(reader));
    pin_table_t *pins = reader->source.presence ? &store->index.shared->pins : NULL;
    /* As a rule the file is as it was last time. If not, only the pin has to be raised. */
    uint64_t txn_id = reader->txn_id;
    for (;; store_reader_end(reader)) {
        txn_id = txn_id ? txn_id : tree_last_commit(tree);
        TRY(pin_set(&reader->pin, pins, &store->presence, txn_id, store_path(store)));
        bool is_resumed = tree_resume_read(tree, &reader->read);
        if (!is_resumed)
            TRY(tree_begin_read(tree, &reader->read));
        if (mdb_txn_id(reader->read.txn) == txn_id &&
            (is_resumed || tree_read_is_newest(tree, &reader->read)))
            break;
        txn_id = 0;
    }
    if (txn_id == reader->txn_id)
        return ST_OK;
    meta_t meta;
    TRY(tree_read_meta(tree, reader->read.txn, &meta));
    reader->txn_id = txn_id;
    reader->unmerged = meta.generation;
    store->settings = meta.settings;
    return ST_OK;
}

/* Its maker may be stopped, so in the end the decider is asked. */
static status_t resolve_doubt(store_reader_t *reader, position_t position, bool *committed)
{
    DEFER_CANCEL;
    store_t *store = reader->store;
    journal_t *journal = reader->source.journal;
    for (int i = 0; !reader->decider.reader && i < YIELDS_FOR_A_DOUBT; i++) {
        sched_yield();
        if (journal_position(journal) != position)
            return ST_RESTART;
    }
    if (reader->source.presence && store_lock(store, NO_PATIENCE) == ST_OK) {
        store_unlock(store);
        return ST_RESTART;
    }
    status_t status = prepare_ask(store, journal, position, &reader->decider, committed);
    return journal_position(journal) == position ? status : ST_RESTART;
}

/* The position is read after the snapshot began, so it is no older than any of that. */
static status_t find_state(store_reader_t *reader, position_t *state)
{
    journal_t *journal = reader->source.journal;
    position_t position = journal_position(journal);
    uint64_t generation = position_generation(position);
    *state = position_state(position);
    if ((position & POSITION_TURNING) && reader->unmerged == generation + 1)
        *state = position_make(reader->unmerged, JOURNAL_START);
    else if (generation != reader->unmerged && generation != reader->unmerged + 1)
        return ST_RESTART;

    bool committed = position & POSITION_COMMITTED;
    if ((position & POSITION_IN_DOUBT) && !committed)
        TRY(resolve_doubt(reader, position, &committed));
    else if (reader->decider.reader)
        decider_close(&reader->decider);
    if (committed) {
        bytes_t ops;
        TRY(journal_record_after(journal, position, &ops));
        if (!journal_is_intact(journal, *state))
            return ST_RESTART;
        *state += JOURNAL_RECORD_HEADER + ops.len;
    }
    return ST_OK;
}

/* Ends the read first: a thread that entered the map twice would block whoever must move it. */
static bool ended_with_journal(store_reader_t *reader)
{
    store_reader_end(reader);
    return !has_lost_journal(reader);
}

/* A guest's own position stands still while a new user overwrites the prepare that follows it. */
status_t store_reader_state(store_reader_t *reader, position_t *state)
{
    status_t status = find_state(reader, state);
    return status == ST_OK || ended_with_journal(reader) ? status : ST_RESTART;
}

/* Only finds the state, if `span` is NULL. */
static status_t try_read(store_reader_t *reader, const span_t *span, entry_t *entry,
                         position_t *state)
{
    AUTO(store_reader_end) store_reader_t *reading = reader;
    TRY(store_reader_begin(reading));
    TRY(store_reader_state(reader, state));
    if (!span || (reader->window.position == *state && window_find(&reader->window, span, entry)))
        return ended_with_journal(reader) ? ST_OK : ST_RESTART;
    TRY(cursor_bind(&reader->cursor, &reader->store->tree, reader->read.txn));
    status_t status = view_show(&reader->view, &reader->source, reader->unmerged, *state);
    scan_source_t source = {&reader->view, &reader->cursor, &reader->gaps};
    if (status == ST_OK)
        status = window_fill(&reader->window, span, source, entry);
    if (view_is_sound(&reader->view) && ended_with_journal(reader))
        return status;
    reader->window.position = POSITION_NONE;
    gaps_clear(&reader->gaps);
    return ST_RESTART;
}

static status_t read_present(store_reader_t *reader, const span_t *span, entry_t *entry,
                             position_t *state)
{
    status_t status = ST_RESTART;
    position_t last = POSITION_NONE;
    thread_begin_busy();
    if (span && reader->window.size == 1 && reader->source.presence && !span->backward &&
        range_is_one_key(span->range))
        status = store_reader_get(reader, span, entry, state);
    for (unsigned tries = 0; status == ST_RESTART; tries++) {
        status = try_read(reader, span, entry, state);
        if (status != ST_RESTART)
            break;
        position_t position = journal_position(reader->source.journal);
        tries = position == last && !has_lost_journal(reader) ? tries : 0;
        last = position;
        if (tries == MOST_TRIES_IN_A_STATE)
            status = error_set(ST_DAMAGED, "%s, or a side file, was overwritten while in use",
                               store_path(reader->store));
    }
    thread_end_busy();
    return status;
}

static status_t seek_frozen(store_reader_t *reader, const span_t *span, entry_t *entry)
{
    if (reader->window.position == reader->view.state && window_find(&reader->window, span, entry))
        return ST_OK;
    window_plan(&reader->window, span, reader->view.state);
    scan_source_t source = {&reader->view, &reader->cursor, &reader->gaps};
    return window_fill(&reader->window, span, source, entry);
}

status_t store_reader_seek(reader_t *common, const span_t *span, entry_t *entry)
{
    store_reader_t *reader = store_reader_of(common);
    if (reader->is_frozen)
        return seek_frozen(reader, span, entry);
    TRY(store_reader_find_journal(reader));
    position_t state = journal_position(reader->source.journal);
    if (reader->window.position != state || !window_find(&reader->window, span, entry)) {
        window_plan(&reader->window, span, state);
        TRY(read_present(reader, span, entry, &state));
    }
    common->version = state;
    return ST_OK;
}

status_t store_reader_now(store_reader_t *reader, position_t *now)
{
    *now = reader->view.state;
    if (reader->is_frozen)
        return ST_OK;
    TRY(store_reader_find_journal(reader));
    *now = journal_position(reader->source.journal);
    return *now & POSITION_FLAGS ? read_present(reader, NULL, NULL, now) : ST_OK;
}

bool store_reader_replay(store_reader_t *reader, position_t since, position_t until,
                         journal_visitor_t visit, void *context)
{
    journal_t *journal = reader->source.journal;
    return journal && journal_replay(journal, since, until, visit, context);
}

status_t store_reader_copy_journal(store_reader_t *reader)
{
    view_t *view = &reader->view;
    TRY(view_copy(view, reader->source.journal, reader->unmerged, view->state));
    return has_lost_journal(reader) ? ST_RESTART : ST_OK;
}

status_t store_reader_freeze(store_reader_t *reader)
{
    TRY(view_index_copy(&reader->view, reader->source.journal->path.text));
    TRY(cursor_bind(&reader->cursor, &reader->store->tree, reader->read.txn));
    reader->common.version = reader->view.state;
    reader->is_frozen = true;
    return ST_OK;
}
