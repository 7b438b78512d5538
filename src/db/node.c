/* Reading and changing nodes. node_order.c moves among them. */
#include "db/node.h"

#include "db/source.h"
#include "text/number.h"
#include "text/zwr.h"

static status_t seek_key(const source_t *source, bytes_t key, ask_t ask, entry_t *entry)
{
    STACK_BUF(end, KEY_BUF_SIZE);
    span_t span = {.ask = ask};
    entry->key.len = 0;
    TRY(range_of_key(key, &end, &span.range));
    return key.len > 0 ? source_seek(source, &span, entry) : ST_OK;
}

status_t node_get(const scope_t *scope, bytes_t key, value_t *value)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    source_t source;
    entry_t entry;
    TRY(source_enter(scope, &key, &copy, &source));
    if (source.locals)
        return locals_get(source.locals, key, value);
    TRY(seek_key(&source, key, ASK_VALUE, &entry));
    if (entry.key.len == 0)
        return ST_UNDEFINED;
    *value = entry.value;
    return ST_OK;
}

static status_t has_value(const source_t *source, bytes_t key, bool *has)
{
    entry_t entry;
    TRY(seek_key(source, key, ASK_ANY, &entry));
    *has = entry.key.len > 0;
    return ST_OK;
}

static status_t has_children(const source_t *source, bytes_t key, bool *has)
{
    STACK_BUF(bounds, 2 * KEY_BUF_SIZE);
    span_t span = {.ask = ASK_ANY};
    entry_t entry;
    TRY(source_subtree(key, false, &bounds, &span.range));
    TRY(source_seek(source, &span, &entry));
    *has = entry.key.len > 0;
    return ST_OK;
}

status_t node_has_value(const scope_t *scope, bytes_t key, bool *has)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    source_t source;
    TRY(source_enter(scope, &key, &copy, &source));
    return has_value(&source, key, has);
}

status_t node_has_children(const scope_t *scope, bytes_t key, bool *has)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    if (key.len == 0) {
        TRY(node_child(scope, key, key, FORWARD, &copy));
        *has = copy.len > 0;
        return ST_OK;
    }
    source_t source;
    TRY(source_enter(scope, &key, &copy, &source));
    return has_children(&source, key, has);
}

/* For an operation of several steps. Locals serve one thread, and need no transaction. */
static status_t atomically(const scope_t *scope, status_t (*body)(void *context), void *context)
{
    if (scope->locals)
        return body(context);
    return session_transact(scope->session, NULL, (txn_options_t){0}, body, context);
}

typedef struct {
    source_t source;
    bytes_t key;
    unsigned data;
} data_t;

/* Each half of the answer is a question of its own, so that a transaction depends on no more. */
static status_t read_data(void *context)
{
    data_t *job = context;
    bool value = false;
    bool children = false;
    TRY(has_value(&job->source, job->key, &value));
    TRY(has_children(&job->source, job->key, &children));
    job->data = (value ? DATA_VALUE : 0) + (children ? DATA_CHILDREN : 0);
    return ST_OK;
}

/* The first entry of the subtree often tells all, and what is fetched with it tells the rest. */
static status_t read_data_outside_transaction(const scope_t *scope, data_t *job)
{
    STACK_BUF(bounds, 2 * KEY_BUF_SIZE);
    span_t span = {.ask = ASK_KEY};
    entry_t first;
    TRY(source_subtree(job->key, true, &bounds, &span.range));
    session_begin_reuse(scope->session);
    AUTO(session_end_reuse) __attribute__((unused)) session_t *reusing = scope->session;
    TRY(source_seek(&job->source, &span, &first));
    job->data = first.key.len > 0 ? DATA_CHILDREN : 0;
    if (first.key.len != job->key.len)
        return ST_OK;
    uint64_t version = source_version(&job->source);
    bool children = false;
    TRY(has_children(&job->source, job->key, &children));
    job->data = DATA_VALUE + (children ? DATA_CHILDREN : 0);
    bool is_torn = source_version(&job->source) != version;
    return is_torn ? atomically(scope, read_data, job) : ST_OK;
}

status_t node_data(const scope_t *scope, bytes_t key, unsigned *data)
{
    if (key.len == 0) {
        bool has = false;
        TRY(node_has_children(scope, key, &has));
        *data = has ? DATA_CHILDREN : 0;
        return ST_OK;
    }
    STACK_BUF(copy, KEY_BUF_SIZE);
    data_t job = {.key = key};
    TRY(source_enter(scope, &job.key, &copy, &job.source));
    bool is_atomic = scope->locals || session_depth(scope->session) > 0;
    TRY(is_atomic ? read_data(&job) : read_data_outside_transaction(scope, &job));
    *data = job.data;
    return ST_OK;
}

static status_t check_set(const source_t *source, bytes_t key, size_t value_len)
{
    if (!source->locals)
        return rules_check_set(source->settings, key, value_len);
    if (value_len > VALUE_MAX)
        return error_set(ST_VALUE_TOO_LONG, "a value can have at most %d bytes", VALUE_MAX);
    return rules_check_subscripts(key, false);
}

static status_t write_value(const scope_t *scope, bytes_t key, value_t value)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    source_t source;
    TRY(source_of_key(scope, key, &source));
    TRY(check_set(&source, key, value.bytes.len));
    TRY(rules_collate(source.settings, &key, &copy));
    return source_write(&source, &(op_t){OP_SET, key, value});
}

status_t node_set(const scope_t *scope, bytes_t key, value_t value)
{
    value.ctime = clock_read(CLOCK_REALTIME);
    return write_value(scope, key, value);
}

status_t node_set_now(const scope_t *scope, bytes_t key, bytes_t bytes)
{
    return write_value(scope, key, scope->locals ? (value_t){.bytes = bytes} : value_now(bytes));
}

static status_t remove_nodes(const scope_t *scope, bytes_t key, op_kind_t kind)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    source_t source;
    TRY(source_enter(scope, &key, &copy, &source));
    return source_write(&source, &(op_t){.kind = kind, .key = key});
}

status_t node_kill(const scope_t *scope, bytes_t key)
{
    return remove_nodes(scope, key, OP_KILL);
}

status_t node_zkill(const scope_t *scope, bytes_t key)
{
    return remove_nodes(scope, key, OP_ZKILL);
}

typedef struct {
    const scope_t *scope;
    bytes_t key, by;
    buf_t *sum;
} increment_t;

static status_t increment(void *context)
{
    const increment_t *job = context;
    value_t old = {0};
    status_t status = node_get(job->scope, job->key, &old);
    if (status != ST_OK && status != ST_UNDEFINED)
        return status;
    buf_clear(job->sum);
    TRY(number_add(job->sum, old.bytes, job->by));
    TRY(buf_status(job->sum));
    value_t sum = value_now(buf_bytes(job->sum));
    sum.stamp += stamp_newline(old.stamp);
    return write_value(job->scope, job->key, sum);
}

status_t node_increment(const scope_t *scope, bytes_t key, bytes_t by, buf_t *sum)
{
    increment_t job = {scope, key, by, sum};
    /* Its one write comes last, so inside a transaction there is nothing to undo. */
    if (!scope->locals && session_depth(scope->session) > 0)
        return increment(&job);
    source_t source;
    TRY(source_of_key(scope, key, &source));
    if (!source_can_increment(&source))
        return atomically(scope, increment, &job);
    TRY(check_set(&source, key, 0));
    return source_increment(&source, key, by, sum);
}

typedef struct {
    const scope_t *scope;
    bytes_t to, from;
    bool keep_times;
} merge_t;

static status_t merge_node(void *context, bytes_t key, value_t value)
{
    const merge_t *job = context;
    STACK_BUF(target, KEY_BUF_SIZE);
    buf_add(&target, job->to);
    buf_add(&target, bytes_after(key, job->from.len));
    TRY(buf_status(&target));
    value_t copy = value_now(value.bytes);
    copy.stamp = job->keep_times ? value.stamp : copy.stamp + stamp_newline(value.stamp);
    return write_value(job->scope, buf_bytes(&target), copy);
}

static status_t merge(void *context)
{
    const merge_t *job = context;
    return node_walk(job->scope, job->from, merge_node, context);
}

status_t node_merge(const scope_t *scope, bytes_t to, bytes_t from, bool keep_times)
{
    source_t source;
    TRY(source_of_key(scope, from, &source));
    TRY(source_check_key(&source, from, from));
    TRY(source_of_key(scope, to, &source));
    TRY(source_check_key(&source, to, to));
    if (bytes_equal(to, from))
        return ST_OK;
    if (bytes_starts_with(to, from) || bytes_starts_with(from, to))
        return error_set(ST_OVERLAP, "cannot merge %s and %s: one is inside the other",
                         GLOBAL_LABEL(to), GLOBAL_LABEL(from));
    return atomically(scope, merge, &(merge_t){scope, to, from, keep_times});
}
