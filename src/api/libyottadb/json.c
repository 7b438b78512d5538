/* ydb_encode_s() and ydb_decode_s(): a node and its descendants as JSON. Each call is atomic. */
#include "text/json.h"
#include "api/libyottadb/arguments.h"
#include "db/json_tree.h"

typedef struct {
    call_t *call;
    bytes_t document;
    buf_t *out;
} job_t;

/* Locals need no transaction, as the call has them to itself. */
static status_t run_atomically(job_t *job, status_t (*body)(void *context))
{
    const scope_t *scope = &job->call->scope;
    if (scope->locals)
        return body(job);
    return session_transact(scope->session, scope->db, (txn_options_t){0}, body, job);
}

static status_t write_document(void *context)
{
    const job_t *job = context;
    bytes_t root = call_key(job->call);
    buf_clear(job->out);
    AUTO_JSON_TREE json_tree_t tree = {
        .scope = &job->call->scope, .root_len = root.len, .spaced = true, .out = job->out};
    TRY(node_walk(tree.scope, root, json_tree_add, &tree));
    return tree.node_count ? json_tree_finish(&tree) : ST_OK;
}

static status_t encode(call_t *call, const reference_t *reference, ydb_string_t *ret_value)
{
    TRY(reference_read(call, reference));
    TRY(check_present(ret_value, "ret_value"));
    TRY(call_open(call));
    AUTO_BUF buf_t out = {0};
    TRY(run_atomically(&(job_t){.call = call, .out = &out}, write_document));
    if (out.len == 0)
        return ST_UNDEFINED;
    buf_string(&out);
    TRY(buf_status(&out));
    char *text = malloc(out.len + 1);
    if (!text)
        return error_no_memory();
    *ret_value = (ydb_string_t){.length = out.len, .address = memcpy(text, out.ptr, out.len + 1)};
    return ST_OK;
}

int ydb_encode_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                 const char *format, ydb_string_t *ret_value)
{
    (void)format;
    return SINGLE(encode, REFERENCE, ret_value);
}

int ydb_encode_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                  int subs_used, const ydb_buffer_t *subsarray, const char *format,
                  ydb_string_t *ret_value)
{
    (void)format;
    return THREADED(tptoken, errstr, encode, REFERENCE, ret_value);
}

static status_t check_node(void *context, bytes_t key, bytes_t value)
{
    const job_t *job = context;
    if (value.len > YDB_MAX_STR)
        return call_fail(job->call, YDB_ERR_INVSTRLEN,
                         "the value of %s has %zu bytes, and the limit is %d",
                         zwr_label(&(zwr_label_t){""}, key, false), value.len, YDB_MAX_STR);
    return ST_OK;
}

static status_t set_node(void *context, bytes_t key, bytes_t value)
{
    const job_t *job = context;
    return node_set_now(&job->call->scope, key, value);
}

static status_t read_document(job_t *job, json_visitor_t visit)
{
    AUTO(json_reader_close) json_reader_t *reader = NULL;
    TRY(json_reader_open(call_key(job->call), visit, job, &reader));
    TRY(json_read(reader, job->document));
    return json_read_end(reader);
}

static status_t set_nodes(void *context)
{
    return read_document(context, set_node);
}

static status_t decode(call_t *call, const reference_t *reference, const ydb_string_t *value)
{
    TRY(reference_read(call, reference));
    TRY(check_present(value, "value"));
    TRY(check_present(value->address, "value->address"));
    TRY(call_open(call));
    job_t job = {.call = call, .document = bytes_of(value->address, value->length)};
    /* Nothing would undo what is set in a local, so its document is first read for mistakes. */
    if (call->scope.locals)
        TRY(read_document(&job, check_node));
    return run_atomically(&job, set_nodes);
}

int ydb_decode_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                 const char *format, const ydb_string_t *value)
{
    (void)format;
    return SINGLE(decode, REFERENCE, value);
}

int ydb_decode_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                  int subs_used, const ydb_buffer_t *subsarray, const char *format,
                  const ydb_string_t *value)
{
    (void)format;
    return THREADED(tptoken, errstr, decode, REFERENCE, value);
}
