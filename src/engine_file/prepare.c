/*
 * A commit over several regions, all locked throughout. The last of them decides:
 *
 *   1. Each other region gets a durable prepare: its updates, behind an OP_NOTE that names the
 *      transaction and the decider's file.
 *   2. The decider gets one ordinary record, of its updates and a decision for each other region.
 *      This is the commit. It is synced.
 *   3. Each prepare is settled, and so published.
 *
 * Readers wait for none of this. Flags in each region's position tell them whether its prepare
 * counts yet, and are "in doubt" only during the append of step 2, or after a crash. Then they read
 * the decision. So does a writer who finds an unsettled prepare, with the decider locked. That
 * comes later in the order of locks, so asking cannot deadlock.
 *
 * A decision is a key below the nodes, so checkpoints keep it. Each region has one such key in each
 * decider, holding its latest transaction. Only a later transaction replaces it, and the sync of
 * that one's prepare has by then made the settling of the earlier durable.
 */
#include "base/fault.h"
#include "base/hash.h"
#include "engine_file/reader.h"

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
    TRY(commit_make_room(store_of(part->region), head.len + part->ops.len, commit->patience));
    TRY(journal_prepare(&store_of(part->region)->journal, buf_bytes(&head), part->ops,
                        commit->origin));
    fault_step("multi: prepared");
    return ST_OK;
}

static void flag_prepares(const commit_t *commit, const commit_part_t *decider, position_t flag)
{
    for (const commit_part_t *part = commit->parts; part < decider; part++) {
        journal_t *journal = &store_of(part->region)->journal;
        if (part->ops.len > 0)
            journal_publish(journal, journal_position(journal) | flag);
    }
}

static status_t prepare_and_decide(const commit_t *commit, const commit_part_t *part_that_decides)
{
    store_t *decider = store_of(part_that_decides->region);
    bytes_t ops = part_that_decides->ops;
    STACK_BUF(decisions, 512);
    prepare_t prepare = {.decider = decider->id};
    TRY(random_fill(prepare.transaction, sizeof prepare.transaction));
    for (const commit_part_t *part = commit->parts; part < part_that_decides; part++) {
        if (part->ops.len > 0)
            TRY(prepare_part(commit, part, &prepare, decider, &decisions));
    }
    TRY(buf_status(&decisions));
    TRY(commit_make_room(decider, decisions.len + ops.len, commit->patience));
    flag_prepares(commit, part_that_decides, POSITION_IN_DOUBT);
    fault_step("multi: in doubt");
    journal_append(&decider->journal, buf_bytes(&decisions), ops, commit->origin);
    fault_step("multi: decided");
    flag_prepares(commit, part_that_decides, POSITION_COMMITTED);
    fault_step("multi: flagged");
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
    /* Should settling fail, the flags are still right, and the next writer does it. */
    for (const commit_part_t *part = commit->parts; part < decider; part++) {
        journal_t *journal = &store_of(part->region)->journal;
        if (part->ops.len > 0 && (journal_position(journal) & POSITION_PREPARED))
            journal_settle(journal, status == ST_OK);
    }
    return status;
}

void decider_close(decider_t *decider)
{
    if (!decider->reader)
        return;
    DEFER_CANCEL;
    store_t *store = store_of(decider->reader->region);
    reader_close(TAKE(decider->reader));
    store_close(store);
}

/* Reads the prepare that follows `position`, and opens its decider unless that is open already. */
static status_t find_decider(store_t *store, journal_t *journal, position_t position,
                             prepare_t *prepare, decider_t *decider)
{
    bytes_t ops;
    op_t op;
    TRY(journal_record_after(journal, position, &ops));
    if (!ops_take(&ops, &op) || op.value.bytes.len != sizeof *prepare)
        return error_set(ST_DAMAGED, "%s is damaged: a prepare is malformed", journal->path.text);
    bytes_copy(prepare, op.value.bytes);
    bytes_t known = bytes_of(decider->transaction, sizeof decider->transaction);
    if (decider->reader && bytes_equal(known, transaction_of(prepare)))
        return ST_OK;
    decider_close(decider);
    bytes_copy(decider->transaction, transaction_of(prepare));

    STACK_BUF(path, 256);
    buf_printf(&path, "%s%.*s", path_folder(store_path(store)).text, BYTES_ARGS(op.key));
    const char *decider_path = buf_string(&path);
    TRY(buf_status(&path));
    AUTO(store_close) store_t *opened = NULL;
    TRY(store_open(decider_path, &opened));
    if (memcmp(&opened->id, &prepare->decider, sizeof prepare->decider) != 0)
        return error_set(ST_DAMAGED, "%s has been replaced by another database", decider_path);
    TRY(reader_open(&opened->region, &decider->reader));
    opened = NULL;
    return ST_OK;
}

static status_t read_decision(reader_t *reader, const prepare_t *prepare, bool *committed)
{
    STACK_BUF(end, 32);
    span_t span = {.ask = ASK_VALUE};
    entry_t entry;
    TRY(range_of_key(decision_key_of(prepare), &end, &span.range));
    TRY(reader_seek(reader, &span, &entry));
    *committed = entry.key.len > 0 && bytes_equal(entry.value.bytes, transaction_of(prepare));
    return ST_OK;
}

static status_t explain(const store_t *store, status_t status)
{
    if (status == ST_OK || status == ST_TIMEOUT || status == ST_INTERRUPTED)
        return status;
    return error_set(status == ST_NO_FILE ? ST_DAMAGED : status,
                     "%s has a transaction that only another file can settle: %s",
                     store_path(store), error_text());
}

status_t prepare_ask(store_t *store, journal_t *journal, position_t position, decider_t *decider,
                     bool *committed)
{
    prepare_t prepare;
    status_t status = find_decider(store, journal, position, &prepare, decider);
    if (status == ST_OK)
        status = read_decision(decider->reader, &prepare, committed);
    return explain(store, status);
}

/* We cannot publish what a dead writer left there, and the decision may be in the page cache. */
static status_t read_decision_as_guest(reader_t *common, const prepare_t *prepare, bool *committed)
{
    store_reader_t *reader = store_reader_of(common);
    bool is_unclear = false;
    TRY(store_reader_find_journal(reader));
    TRY(journal_has_unpublished(reader->source.journal, &is_unclear));
    TRY(read_decision(common, prepare, committed));
    if (is_unclear && !*committed)
        return error_set(ST_IN_USE, "a program that can write to %s must use it first",
                         store_path(reader->store));
    return sync_file(reader->source.journal->path.text);
}

/* The answer is final, and durable. */
static status_t read_final_decision(reader_t *reader, const prepare_t *prepare, patience_t patience,
                                    bool *committed)
{
    store_t *decider = store_of(reader->region);
    if (!decider->is_user)
        return read_decision_as_guest(reader, prepare, committed);
    TRY(store_lock(decider, patience));
    AUTO(store_unlock) store_t *locked = decider;
    fault_step("multi: decider locked");
    TRY(store_sync_locked(locked, patience));
    return read_decision(reader, prepare, committed);
}

status_t prepare_settle(store_t *store, patience_t patience)
{
    journal_t *journal = &store->journal;
    position_t position = journal_position(journal);
    __attribute__((cleanup(decider_close))) decider_t decider = {0};
    prepare_t prepare;
    bool committed = false;
    status_t status = find_decider(store, journal, position, &prepare, &decider);
    if (status == ST_OK)
        status = read_final_decision(decider.reader, &prepare, patience, &committed);
    TRY(explain(store, status));
    fault_step("multi: decision read");
    return journal_settle(journal, committed || (position & POSITION_COMMITTED));
}
