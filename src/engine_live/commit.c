/*
 * A commit is one request, which M carries out between TSTART and TCOMMIT. Its fields are:
 *
 *   the transaction's id, the number of answers, and the number of updates
 *   the names of the globals that it writes, and an empty field
 *   for each answer, its span; what to compare (none, any, child, key or value); its node and value
 *   for each update, its kind (set, kill or zkill), its node, and for a set its value
 *
 * M says "done", "frozen", or the number of the first answer that no longer holds.
 */
#include "engine_live/commit.h"

#include "engine_live/span.h"
#include "text/ascii.h"
#include "text/key.h"
#include "text/zwr.h"

#define THAW_POLL (50 * MILLISECOND)

/* M does not wait for its journal in a transaction with the id BATCH. The journal shows the id. */
static const char *transaction_id(bool durable)
{
    return durable ? "ydbfs" : "BATCH";
}

static status_t add_answer(request_t *request, const answer_t *answer)
{
    static const char *const asked[] = {
        [ASK_ANY] = "any", [ASK_CHILD] = "child", [ASK_KEY] = "key", [ASK_VALUE] = "value"};
    const span_t *span = &answer->span;
    bytes_t key = answer->entry.key;
    TRY(span_add_to_request(request, span, false));
    request_add_string(request, key.len ? asked[span->ask] : "none");
    if (key.len == 0 || span->ask == ASK_ANY)
        return ST_OK;
    if (span->ask == ASK_CHILD)
        key = key_child_toward(bytes_head(key, span->parent_len), key);
    TRY(request_add_node(request, key));
    if (span->ask == ASK_VALUE)
        request_add(request, answer->entry.value.bytes);
    return ST_OK;
}

static status_t add_update(request_t *request, const op_t *op)
{
    request_add_string(request, op->kind == OP_SET    ? "set"
                                : op->kind == OP_KILL ? "kill"
                                                      : "zkill");
    TRY(request_add_node(request, op->key));
    if (op->kind == OP_SET)
        request_add(request, op->value.bytes);
    return ST_OK;
}

static status_t add_header(request_t *request, bytes_t answers, bytes_t ops)
{
    int64_t count = 0;
    for (; answers.len > 0; count++)
        answers_take(&answers);
    request_add_number(request, count);
    op_t op;
    count = 0;
    for (bytes_t rest = ops; ops_take(&rest, &op);)
        count++;
    request_add_number(request, count);
    for (bytes_t last = {0}; ops_take(&ops, &op); last = key_name(op.key)) {
        TRY(key_check_name(key_name(op.key)));
        if (!bytes_equal(key_name(op.key), last))
            request_add(request, key_name(op.key));
    }
    request_add_string(request, "");
    return ST_OK;
}

/* M refuses while the database is frozen, so that the wait is here, where it can be given up. */
static status_t exchange_when_thawed(site_t *site, exchange_t *exchange, bytes_t *said)
{
    DEFER_CANCEL;
    for (;;) {
        TRY(site_exchange(site, exchange));
        TRY(reply_take(&exchange->body, said));
        if (!bytes_equal(*said, BYTES("frozen")))
            return ST_OK;
        if (interrupt_requested(exchange->patience.interrupt))
            return error_set(ST_INTERRUPTED, "interrupted while %s is frozen", site->gld);
        if (clock_monotonic() >= exchange->patience.deadline)
            return error_set(ST_TIMEOUT, "%s stayed frozen past the time limit", site->gld);
        clock_sleep(THAW_POLL);
    }
}

static status_t conflict(bytes_t answers, bytes_t said)
{
    size_t number = 0;
    for (size_t i = 0; i < said.len && ascii_is_digit(said.ptr[i]); i++)
        number = number * 10 + (said.ptr[i] - '0');
    while (answers.len > 0) {
        answer_t answer = answers_take(&answers);
        if (--number > 0)
            continue;
        if (answer.entry.key.len > 0)
            return error_set(ST_RESTART, "conflict: another commit has changed %s",
                             GLOBAL_LABEL(answer.entry.key));
        /* The range begins with the node that was absent, or with a sibling of the new one. */
        bytes_t from = answer.span.range.from;
        while (from.len > 0 && !key_is_valid(from))
            from.len--;
        return error_set(ST_RESTART, "conflict: another commit has set a node%s%s",
                         from.len ? " at or under " : "", from.len ? GLOBAL_LABEL(from) : "");
    }
    return reply_malformed();
}

status_t live_commit(const commit_t *commit)
{
    const commit_part_t *part = commit->parts; /* no two sites commit together */
    bytes_t answers = part->reader ? buf_bytes(&part->reader->answers) : BYTES("");
    if (answers.len == 0 && part->ops.len == 0)
        return ST_OK;
    AUTO_EXCHANGE exchange_t exchange =
        exchange_new("commit", part->ops.len ? UPDATES : ONLY_READS, commit->patience);
    request_t *request = &exchange.request;
    request_add_string(request, transaction_id(commit->durable && part->ops.len));
    TRY(add_header(request, answers, part->ops));
    for (bytes_t rest = answers; rest.len > 0;) {
        answer_t answer = answers_take(&rest);
        TRY(add_answer(request, &answer));
    }
    op_t op;
    for (bytes_t rest = part->ops; ops_take(&rest, &op);)
        TRY(add_update(request, &op));
    bytes_t said;
    TRY(exchange_when_thawed(site_of(part->region), &exchange, &said));
    return bytes_equal(said, BYTES("done")) ? ST_OK : conflict(answers, said);
}

/* The fields are a node and the amount. M says "frozen", or the sum. */
status_t live_increment(region_t *region, bytes_t key, bytes_t by, patience_t patience, buf_t *sum)
{
    AUTO_EXCHANGE exchange_t exchange = exchange_new("increment", UPDATES, patience);
    TRY(request_add_node(&exchange.request, key));
    request_add(&exchange.request, by);
    bytes_t said;
    TRY(exchange_when_thawed(site_of(region), &exchange, &said));
    return buf_set(sum, said);
}

static bool is_label(bytes_t label)
{
    size_t digits = 0;
    while (digits < label.len && ascii_is_digit(label.ptr[digits]))
        digits++;
    return digits == label.len || key_check_name(label) == ST_OK;
}

/* The fields are the transaction's id, the two names, the number of arguments, and each of them. */
status_t live_call(region_t *region, const routine_call_t *call, int *result)
{
    if (!is_label(call->label) || key_check_name(call->routine) != ST_OK)
        return error_set(ST_SYNTAX, "an M entry reference is LABEL^ROUTINE");
    if (call->count > ROUTINE_ARGUMENTS_MAX)
        return error_set(ST_INVALID, "an M function has at most %d arguments",
                         ROUTINE_ARGUMENTS_MAX);
    AUTO_EXCHANGE exchange_t exchange = exchange_new("call", UPDATES, call->patience);
    request_add_string(&exchange.request, transaction_id(call->durable));
    request_add(&exchange.request, call->label);
    request_add(&exchange.request, call->routine);
    request_add_number(&exchange.request, (int64_t)call->count);
    for (size_t i = 0; i < call->count; i++)
        request_add(&exchange.request, call->arguments[i]);
    TRY(site_exchange(site_of(region), &exchange));
    int64_t number = 0;
    /* M has committed only for the text "0", and not for "00" or "-0". */
    bool has_committed = bytes_equal(exchange.body, BYTES("1 0"));
    if (reply_take_number(&exchange.body, &number) != ST_OK || number != (int)number ||
        (number == 0 && !has_committed))
        return error_set(ST_INVALID, "%.*s^%.*s must return a whole number, so it was rolled back",
                         BYTES_ARGS(call->label), BYTES_ARGS(call->routine));
    *result = (int)number;
    return ST_OK;
}

/* A journal's buffer is shared, so any process can flush the updates of all. */
status_t live_sync_on_request(region_t *region, interrupt_t interrupt)
{
    site_t *site = site_of(region);
    AUTO_EXCHANGE exchange_t exchange =
        exchange_new("sync", ONLY_READS, (patience_t){NO_DEADLINE, interrupt});
    uint64_t updates = site->updates;
    TRY(site_exchange(site, &exchange));
    site->synced = updates; /* if that sets it back, it only costs one more sync */
    return ST_OK;
}

status_t live_sync(region_t *region)
{
    const site_t *site = site_of(region);
    return site->synced == site->updates ? ST_OK : live_sync_on_request(region, (interrupt_t){0});
}
