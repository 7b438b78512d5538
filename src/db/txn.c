/*
 * Transactions. Where the engine makes it cheap, all the reads so far are checked after every read
 * against what others have committed, so they are always those of one instant. The commit checks
 * them on every engine.
 */
#include "base/hash.h"
#include "db/session_internal.h"

unsigned session_depth(const session_t *session)
{
    return session->depth;
}

unsigned session_restarts(const session_t *session)
{
    return session->restarts;
}

static status_t note_doom(session_t *session, status_t status)
{
    if (status == ST_RESTART || status == ST_TIMEOUT)
        session->doom = status;
    return status;
}

static status_t check_alive(session_t *session)
{
    if (session->deadline != NO_DEADLINE && clock_monotonic() >= session->deadline)
        session->doom = ST_TIMEOUT;
    return session->doom == ST_OK ? ST_OK
                                  : error_set(session->doom, "%s", status_text(session->doom));
}

static patience_t patience_of(const session_t *session)
{
    return (patience_t){session->deadline, session->interrupt};
}

/* With `fully`, also in the regions where that takes a round trip. */
static status_t validate(session_t *session, bool fully)
{
    for (size_t i = 0; i < session->count; i++) {
        reader_t *reader = session->regions[i]->reader;
        bool stand = reader->answers.len == 0 || (!fully && !reader_follows_commits(reader));
        if (!stand && reader_follows_commits(reader))
            TRY(reader_answers_stand(reader, &stand));
        if (!stand) {
            commit_t check = session_commit_of_wanted(session);
            return note_doom(session, commit_write(&check));
        }
    }
    return ST_OK;
}

status_t session_validate(session_t *session)
{
    if (session->depth == 0)
        return ST_OK;
    TRY(check_alive(session));
    return validate(session, false);
}

static bool lacks_hold(const session_region_t *used)
{
    return used->hold == NO_HOLD && region_has_holds(used->region) &&
           region_check_writable(used->region) == ST_OK;
}

/* An exclusive transaction that comes to a new region cannot wait for it: that could deadlock. */
static status_t enter(session_t *session, session_region_t *used)
{
    TRY(check_alive(session));
    used->is_wanted = true;
    if (!session->options.exclusive || !lacks_hold(used))
        return ST_OK;
    status_t status = hold_take(used->region, (patience_t){0}, session->deadline, &used->hold);
    if (status == ST_TIMEOUT)
        status = error_set(ST_RESTART, "conflict: another exclusive transaction holds %s",
                           used->region->name);
    return note_doom(session, status);
}

static status_t check_size(size_t size, const char *verb)
{
    if (size > TXN_SIZE_MAX)
        return error_set(ST_TXN_TOO_BIG, "a transaction can %s at most %d MiB", verb,
                         TXN_SIZE_MAX >> 20);
    return ST_OK;
}

status_t txn_seek(session_t *session, session_region_t *used, const span_t *span, entry_t *entry)
{
    TRY(enter(session, used));
    size_t read = 0;
    for (size_t i = 0; i < session->count; i++)
        read += session->regions[i]->reader->answers.len;
    TRY(check_size(read, "read"));
    TRY(session_region_seek(used, span, entry));
    /* Validating may use the reader again. */
    buf_t *copy = &session->answer;
    size_t value_len = entry->key.len > 0 && span->ask == ASK_VALUE ? entry->value.bytes.len : 0;
    buf_clear(copy);
    buf_add(copy, entry->key);
    if (value_len > 0)
        buf_add(copy, entry->value.bytes);
    TRY(buf_status(copy));
    entry->key = bytes_head(buf_bytes(copy), entry->key.len);
    entry->value.bytes = bytes_after(buf_bytes(copy), entry->key.len);
    return validate(session, false);
}

status_t txn_write(session_t *session, session_region_t *used, const op_t *op)
{
    TRY(enter(session, used));
    size_t written = op_size(op);
    for (size_t i = 0; i < session->count; i++)
        written += session->regions[i]->ops.len;
    TRY(check_size(written, "write"));
    size_t len = used->ops.len;
    ops_add(&used->ops, op);
    return buf_keep_or_undo(&used->ops, len);
}

void session_release_holds(session_t *session)
{
    session->options.exclusive = false;
    for (size_t i = 0; i < session->count; i++)
        session_region_release_hold(session->regions[i]);
}

static void end_try(session_t *session)
{
    for (size_t i = 0; i < session->count; i++) {
        session_region_t *used = session->regions[i];
        if (used->is_wanted)
            session_region_reset(used);
    }
    session->depth = 0;
    session_refresh(session);
}

static void end_transaction(session_t *session)
{
    end_try(session);
    for (size_t i = 0; i < session->count; i++)
        session->regions[i]->is_wanted = false;
    session->restarts = 0;
}

/* A region that cannot be opened is left out: using it would fail anyway. */
static status_t take_holds(session_t *session, db_t *db, int64_t deadline)
{
    if (db)
        TRY(session_want_all(session, db, true));
    for (size_t i = 0; i < session->count; i++) {
        session_region_t *used = session->regions[i];
        if (used->is_wanted && lacks_hold(used))
            TRY(hold_take(used->region, patience_of(session), deadline, &used->hold));
    }
    return ST_OK;
}

/* The first try's clock starts once the holds are taken, however long it waited for them. */
static status_t begin_try(session_t *session, db_t *db, txn_options_t options)
{
    bool is_first = session->restarts == 0;
    session->options = options;
    session->doom = ST_OK;
    session->depth = 1;
    session_refresh(session);
    if (is_first)
        session->deadline = NO_DEADLINE;
    if (options.exclusive)
        TRY(take_holds(session, db, session->deadline));
    if (!is_first || options.time_limit <= 0)
        return ST_OK;
    int64_t now = clock_monotonic();
    session->deadline =
        options.time_limit < NO_DEADLINE - now ? now + options.time_limit : NO_DEADLINE;
    for (size_t i = 0; i < session->count; i++) {
        const session_region_t *used = session->regions[i];
        if (used->hold != NO_HOLD)
            hold_set_deadline(used->region, used->hold, session->deadline);
    }
    return ST_OK;
}

static status_t begin_nested(session_t *session)
{
    if (session->depth == TXN_DEPTH_MAX)
        return error_set(ST_TXN_TOO_DEEP, "transactions nest at most %d deep", TXN_DEPTH_MAX);
    for (size_t i = 0; i < session->count; i++)
        session->regions[i]->marks[session->depth] = (uint32_t)session->regions[i]->ops.len;
    session->depth++;
    return ST_OK;
}

static const region_t *first_without_holds(const session_t *session)
{
    for (size_t i = 0; i < session->count; i++) {
        if (session->regions[i]->is_wanted && !region_has_holds(session->regions[i]->region))
            return session->regions[i]->region;
    }
    return NULL;
}

status_t session_begin(session_t *session, db_t *db, txn_options_t options)
{
    if (session->depth > 0)
        return begin_nested(session);
    status_t status = begin_try(session, db, options);
    const region_t *unheld = options.exclusive ? first_without_holds(session) : NULL;
    if (status == ST_OK && unheld)
        status = error_set(ST_UNSUPPORTED, "%s has no exclusive transactions", unheld->name);
    if (status != ST_OK)
        end_transaction(session);
    return status;
}

static status_t commit_try(session_t *session)
{
    TRY(check_alive(session));
    commit_t commit = {
        .parts = session->commit_parts,
        .origin = session->origin,
        .durable = session->options.durable,
        .patience = patience_of(session),
    };
    bool writes = false;
    for (size_t i = 0; i < session->count; i++) {
        const session_region_t *used = session->regions[i];
        if (used->ops.len > 0 || used->reader->answers.len > 0)
            session->commit_parts[commit.count++] =
                (commit_part_t){used->region, used->reader, buf_bytes(&used->ops), used->hold};
        writes |= used->ops.len > 0;
    }
    return writes ? commit_write(&commit) : validate(session, true);
}

status_t session_commit(session_t *session)
{
    if (session->depth == 0)
        return error_set(ST_INVALID, "there is no transaction to commit");
    if (session->depth > 1) {
        session->depth--;
        return check_alive(session);
    }
    status_t status = commit_try(session);
    end_transaction(session);
    return status;
}

void session_rollback(session_t *session)
{
    if (session->depth <= 1) {
        end_transaction(session);
        return;
    }
    session->depth--;
    for (size_t i = 0; i < session->count; i++)
        session_region_undo(session->regions[i], session->regions[i]->marks[session->depth]);
}

static bool has_unchecked_answers(const session_t *session)
{
    for (size_t i = 0; i < session->count; i++) {
        const reader_t *reader = session->regions[i]->reader;
        if (reader->answers.len > 0 && !reader_follows_commits(reader))
            return true;
    }
    return false;
}

static status_t run_try(session_t *session, db_t *db, txn_options_t options,
                        status_t (*body)(void *context), void *context)
{
    options.exclusive |= session->restarts >= TXN_OPTIMISTIC_TRIES;
    TRY(begin_try(session, db, options));
    TRY(check_alive(session));
    status_t status = body(context);
    if (status == ST_OK)
        return commit_try(session);
    /* The body may have failed only because it saw two states, which no one has checked yet. */
    if (status != ST_RESTART && session->doom == ST_OK && has_unchecked_answers(session) &&
        validate(session, true) == ST_RESTART)
        return ST_RESTART;
    return session->doom == ST_OK || session->doom == status ? status : check_alive(session);
}

/*
 * Without holds nothing makes a try succeed, so rivals are spread out by a random pause, which
 * grows from 0.1 ms to 25 ms. `*give_up` starts at 0.
 */
static status_t back_off(session_t *session, int64_t *give_up)
{
    int64_t now = clock_monotonic();
    if (*give_up == 0)
        *give_up =
            session->deadline != NO_DEADLINE ? session->deadline : now + TXN_RETRY_SECONDS * SECOND;
    if (now >= *give_up)
        return error_set(ST_TIMEOUT, "the transaction gave up after %u tries; the last met a %s",
                         session->restarts, error_text());
    if (interrupt_requested(session->interrupt))
        return error_set(ST_INTERRUPTED, "interrupted between two tries of a transaction");
    unsigned doublings = session->restarts - TXN_OPTIMISTIC_TRIES;
    uint64_t longest = (uint64_t)MILLISECOND / 10 << (doublings < 8 ? doublings : 8);
    DEFER_CANCEL;
    clock_sleep((int64_t)(hash_bytes(bytes_of(&now, sizeof now), 0) % longest));
    return ST_OK;
}

status_t session_transact(session_t *session, db_t *db, txn_options_t options,
                          status_t (*body)(void *context), void *context)
{
    if (session->depth > 0) {
        TRY(begin_nested(session));
        status_t status = body(context);
        if (status == ST_OK)
            return session_commit(session);
        session_rollback(session);
        return status;
    }
    status_t status = run_try(session, db, options, body, context);
    for (int64_t give_up = 0; status == ST_RESTART;) {
        end_try(session);
        bool pauses = ++session->restarts >= TXN_OPTIMISTIC_TRIES && first_without_holds(session);
        status = pauses ? back_off(session, &give_up) : ST_OK;
        if (status == ST_OK)
            status = run_try(session, db, options, body, context);
    }
    end_transaction(session);
    return status;
}
