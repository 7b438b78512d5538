/*
 * A commit over several regions, all locked throughout. The last of them decides:
 *
 *   1. Each other region gets a durable prepare: its updates, behind an OP_PREPARE that names the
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
#include "engine_file/internal.h"

/* The value of an OP_PREPARE. Its key is the decider's path, relative to this region's folder. */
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
static void set_decision_key(prepare_t *prepare, const region_t *region)
{
    uint64_t hash = hash_bytes(bytes_of_string(region_path(region)), 0);
    uint8_t *out = bytes_copy(prepare->decision_key, BYTES("\x01"));
    out = bytes_copy(out, bytes_of(&region->id, sizeof region->id));
    bytes_copy(out, bytes_of(&hash, sizeof prepare->decision_key - 1 - sizeof region->id));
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
                             const region_t *decider, buf_t *decisions)
{
    STACK_BUF(path, 256);
    STACK_BUF(head, 512);
    set_decision_key(prepare, part->region);
    add_relative_path(&path, region_path(part->region), region_path(decider));
    if (path.len > PATH_MAX)
        return error_system(ENAMETOOLONG, "%s", region_path(decider));
    record_add(&head,
               &(op_t){OP_PREPARE, buf_bytes(&path), {bytes_of(prepare, sizeof *prepare), 0}});
    record_add(decisions, &(op_t){OP_SET, decision_key_of(prepare), {transaction_of(prepare), 0}});
    TRY(buf_status(&path));
    TRY(buf_status(&head));
    TRY(commit_make_room(part->region, head.len + part->ops.len));
    TRY(journal_prepare(&part->region->journal, buf_bytes(&head), part->ops, commit->origin));
    fault_step("multi: prepared");
    return ST_OK;
}

static status_t prepare_and_decide(const commit_t *commit, const commit_part_t *decider)
{
    STACK_BUF(decisions, 512);
    prepare_t prepare = {.decider = decider->region->id};
    TRY(random_fill(prepare.transaction, sizeof prepare.transaction));
    for (const commit_part_t *part = commit->parts; part < decider; part++) {
        if (part->ops.len > 0)
            TRY(prepare_part(commit, part, &prepare, decider->region, &decisions));
    }
    TRY(buf_status(&decisions));
    TRY(commit_make_room(decider->region, decisions.len + decider->ops.len));
    journal_append(&decider->region->journal, buf_bytes(&decisions), decider->ops, commit->origin);
    fault_step("multi: decided");
    return ST_OK;
}

status_t prepare_commit(const commit_t *commit, const commit_part_t *decider)
{
    status_t status = prepare_and_decide(commit, decider);
    if (status == ST_OK) {
        status_t synced = journal_sync(&decider->region->journal);
        if (synced != ST_OK)
            return commit_not_durable(synced); /* the next to come syncs again, and settles */
        fault_step("multi: decision synced");
    }
    for (const commit_part_t *part = commit->parts; part < decider; part++) {
        if (journal_position(&part->region->journal) & POSITION_PREPARED)
            journal_settle(&part->region->journal, status == ST_OK);
    }
    return status;
}

static status_t read_decision(region_t *decider, const prepare_t *prepare, bool *committed)
{
    TRY(region_lock(decider, true));
    AUTO(region_unlock) region_t *locked = decider;
    fault_step("multi: decider locked");
    /* One that is read-only to us may still have its decision only in the page cache. */
    TRY(locked->unwritable == ST_OK ? region_sync_locked(locked)
                                    : sync_file(locked->journal.path.text));

    AUTO(reader_close) reader_t *reader = NULL;
    STACK_BUF(end, 32);
    span_t span = {.ask = ASK_VALUE};
    entry_t entry;
    TRY(range_of_key(decision_key_of(prepare), &end, &span.range));
    TRY(reader_open(decider, &reader));
    TRY(reader_seek(reader, &span, &entry));
    *committed = entry.key.len > 0 && bytes_equal(entry.value.bytes, transaction_of(prepare));
    return ST_OK;
}

static status_t ask_decider(region_t *region, bool *committed)
{
    bytes_t ops = journal_prepared(&region->journal);
    op_t op;
    prepare_t prepare;
    if (!record_take(&ops, &op) || op.value.bytes.len != sizeof prepare)
        return error_set(ST_DAMAGED, "%s is damaged: a prepare is malformed",
                         region->journal.path.text);
    bytes_copy(&prepare, op.value.bytes);

    STACK_BUF(path, 256);
    buf_printf(&path, "%s%.*s", path_folder(region_path(region)).text, BYTES_ARGS(op.key));
    const char *decider_path = buf_string(&path);
    TRY(buf_status(&path));
    AUTO(region_close) region_t *decider = NULL;
    TRY(region_open(decider_path, &decider));
    if (memcmp(&decider->id, &prepare.decider, sizeof prepare.decider) != 0)
        return error_set(ST_DAMAGED, "%s has been replaced by another database", decider_path);
    return read_decision(decider, &prepare, committed);
}

status_t prepare_settle(region_t *region)
{
    /* The prepare may reach past what this process has mapped. */
    bytes_t all;
    TRY(journal_records(&region->journal, JOURNAL_START, region->journal.shared->size, &all));
    bool committed = false;
    status_t status = ask_decider(region, &committed);
    if (status != ST_OK)
        return error_set(status == ST_NO_FILE ? ST_DAMAGED : status,
                         "%s has a transaction that only another file can settle: %s",
                         region_path(region), error_text());
    fault_step("multi: decision read");
    journal_settle(&region->journal, committed);
    return ST_OK;
}
