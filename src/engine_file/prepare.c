/*
 * A commit over several regions, all locked throughout. The last of them decides:
 *
 *   1. Each other region gets a durable prepare: its updates, behind an OP_NOTE that names the
 *      transaction and the decider's file.
 *   2. The decider gets one ordinary record, of its updates and a decision for each other region.
 *      This is the commit. It is synced.
 *   3. Each prepare is settled, and so published.
 *
 * Whoever finds an unsettled prepare asks the decider. That comes later in the order of locks, so
 * asking cannot deadlock.
 *
 * A decision is a key below the nodes, so checkpoints keep it. Each region has one such key in each
 * decider, holding its latest transaction. Only a later transaction replaces it, and the sync of
 * that one's prepare has by then made the settling of the earlier durable.
 */
#include "base/fault.h"
#include "base/hash.h"
#include "engine_file/store.h"

/* The value of an OP_NOTE. Its key is the decider's path, relative to this region's folder. */
typedef struct {
    uint8_t transaction[16];
    file_id_t decider;
    uint8_t decision_key[24];
} prepare_t;

static bytes_t transaction_of(const prepare_t *prepare)
{
    return bytes_of(prepare->transaction, sizeof prepare->transaction);
}

static bytes_t decision_key_of(const prepare_t *prepare)
{
    return bytes_of(prepare->decision_key, sizeof prepare->decision_key);
}

/* The byte 1, the region's id, and a hash of its path, which tells copies apart. */
static void set_decision_key(prepare_t *prepare, const store_t *store)
{
    uint64_t hash = hash_bytes(bytes_of_string(store_path(store)), 0);
    uint8_t *out = bytes_copy(prepare->decision_key, BYTES("\x01"));
    out = bytes_copy(out, bytes_of(&store->id, sizeof store->id));
    bytes_copy(out, bytes_of(&hash, sizeof prepare->decision_key - 1 - sizeof store->id));
}

/* Relative, so that a database whose folder is moved or copied after a crash still recovers. */
static void add_relative_path(buf_t *out, const char *from, const char *to)
{
    size_t common = 0;
    for (size_t i = 0; from[i] && from[i] == to[i]; i++) {
        if (from[i] == '/')
            common = i + 1;
    }
    for (const char *rest = from + common; *rest; rest++) {
        if (*rest == '/')
            buf_add_string(out, "../");
    }
    buf_add_string(out, to + common);
}

static status_t prepare_part(const commit_t *commit, const commit_part_t *part, prepare_t *prepare,
                             const store_t *decider, buf_t *decisions)
{
    STACK_BUF(path, 256);
    STACK_BUF(head, 512);
    set_decision_key(prepare, store_of(part->region));
    add_relative_path(&path, store_path(store_of(part->region)), store_path(decider));
    if (path.len > PATH_MAX)
        return error_system(ENAMETOOLONG, "%s", store_path(decider));
    ops_add(&head, &(op_t){OP_NOTE, buf_bytes(&path), {bytes_of(prepare, sizeof *prepare), 0, 0}});
    ops_add(decisions, &(op_t){OP_SET, decision_key_of(prepare), {transaction_of(prepare), 0, 0}});
    TRY(buf_status(&path));
    TRY(buf_status(&head));
    TRY(commit_make_room(store_of(part->region), head.len + part->ops.len));
    TRY(journal_prepare(&store_of(part->region)->journal, buf_bytes(&head), part->ops,
                        commit->origin));
    fault_step("multi: prepared");
    return ST_OK;
}

static status_t prepare_and_decide(const commit_t *commit, const commit_part_t *decider)
{
    STACK_BUF(decisions, 512);
    prepare_t prepare = {.decider = store_of(decider->region)->id};
    TRY(random_fill(prepare.transaction, sizeof prepare.transaction));
    for (const commit_part_t *part = commit->parts; part < decider; part++) {
        if (part->ops.len > 0)
            TRY(prepare_part(commit, part, &prepare, store_of(decider->region), &decisions));
    }
    TRY(buf_status(&decisions));
    TRY(commit_make_room(store_of(decider->region), decisions.len + decider->ops.len));
    journal_append(&store_of(decider->region)->journal, buf_bytes(&decisions), decider->ops,
                   commit->origin);
    fault_step("multi: decided");
    return ST_OK;
}

status_t prepare_commit(const commit_t *commit, const commit_part_t *decider)
{
    status_t status = prepare_and_decide(commit, decider);
    if (status == ST_OK) {
        status_t synced = journal_sync(&store_of(decider->region)->journal);
        if (synced != ST_OK)
            return commit_not_durable(synced); /* the next to come syncs again, and settles */
        fault_step("multi: decision synced");
    }
    for (const commit_part_t *part = commit->parts; part < decider; part++) {
        if (journal_position(&store_of(part->region)->journal) & POSITION_PREPARED)
            journal_settle(&store_of(part->region)->journal, status == ST_OK);
    }
    return status;
}

static status_t read_decision(store_t *decider, const prepare_t *prepare, bool *committed)
{
    TRY(store_lock(decider, true));
    AUTO(store_unlock) store_t *locked = decider;
    fault_step("multi: decider locked");
    /* One that is read-only to us may still have its decision only in the page cache. */
    TRY(locked->unwritable == ST_OK ? store_sync_locked(locked)
                                    : sync_file(locked->journal.path.text));

    AUTO(reader_close) reader_t *reader = NULL;
    STACK_BUF(end, 32);
    span_t span = {.ask = ASK_VALUE};
    entry_t entry;
    TRY(range_of_key(decision_key_of(prepare), &end, &span.range));
    TRY(reader_open(&decider->region, &reader));
    TRY(reader_seek(reader, &span, &entry));
    *committed = entry.key.len > 0 && bytes_equal(entry.value.bytes, transaction_of(prepare));
    return ST_OK;
}

static status_t ask_decider(store_t *store, bool *committed)
{
    bytes_t ops = journal_prepared(&store->journal);
    op_t op;
    prepare_t prepare;
    if (!ops_take(&ops, &op) || op.value.bytes.len != sizeof prepare)
        return error_set(ST_DAMAGED, "%s is damaged: a prepare is malformed",
                         store->journal.path.text);
    bytes_copy(&prepare, op.value.bytes);

    STACK_BUF(path, 256);
    buf_printf(&path, "%s%.*s", path_folder(store_path(store)).text, BYTES_ARGS(op.key));
    const char *decider_path = buf_string(&path);
    TRY(buf_status(&path));
    AUTO(store_close) store_t *decider = NULL;
    TRY(store_open(decider_path, &decider));
    if (memcmp(&decider->id, &prepare.decider, sizeof prepare.decider) != 0)
        return error_set(ST_DAMAGED, "%s has been replaced by another database", decider_path);
    return read_decision(decider, &prepare, committed);
}

status_t prepare_settle(store_t *store)
{
    /* The prepare may reach past what this process has mapped. */
    bytes_t all;
    TRY(journal_records(&store->journal, JOURNAL_START, store->journal.shared->size, &all));
    bool committed = false;
    status_t status = ask_decider(store, &committed);
    if (status != ST_OK)
        return error_set(status == ST_NO_FILE ? ST_DAMAGED : status,
                         "%s has a transaction that only another file can settle: %s",
                         store_path(store), error_text());
    fault_step("multi: decision read");
    journal_settle(&store->journal, committed);
    return ST_OK;
}
