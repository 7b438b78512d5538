/* The functions of libyottadb.h that read and write nodes. */
#include "api/libyottadb/arguments.h"

static status_t data(call_t *call, const reference_t *reference, unsigned *ret_value)
{
    TRY(check_present(ret_value, "ret_value"));
    *ret_value = YDB_DATA_ERROR;
    TRY(reference_read(call, reference));
    TRY(call_open(call));
    unsigned found = 0;
    TRY(node_data(&call->scope, call_key(call), &found));
    *ret_value = found;
    return ST_OK;
}

int ydb_data_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
               unsigned int *ret_value)
{
    return SINGLE(data, REFERENCE, ret_value);
}

int ydb_data_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
                const ydb_buffer_t *subsarray, unsigned int *ret_value)
{
    return THREADED(tptoken, errstr, data, REFERENCE, ret_value);
}

static inline status_t get(call_t *call, const reference_t *reference, ydb_buffer_t *ret_value)
{
    bytes_t value;
    TRY(reference_read(call, reference));
    TRY(check_present(ret_value, "ret_value"));
    TRY(call_get(call, &value));
    return buffer_write(call, ret_value, value);
}

int ydb_get_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
              ydb_buffer_t *ret_value)
{
    return SINGLE(get, REFERENCE, ret_value);
}

int ydb_get_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
               const ydb_buffer_t *subsarray, ydb_buffer_t *ret_value)
{
    return THREADED(tptoken, errstr, get, REFERENCE, ret_value);
}

static status_t set(call_t *call, const reference_t *reference, const ydb_buffer_t *value)
{
    bytes_t bytes = {0};
    TRY(reference_read(call, reference));
    if (value)
        TRY(buffer_read(call, value, "value", &bytes));
    return call_set(call, bytes);
}

int ydb_set_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
              const ydb_buffer_t *value)
{
    return SINGLE(set, REFERENCE, value);
}

int ydb_set_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
               const ydb_buffer_t *subsarray, const ydb_buffer_t *value)
{
    return THREADED(tptoken, errstr, set, REFERENCE, value);
}

static status_t add(call_t *call, const reference_t *reference, const ydb_buffer_t *increment,
                    ydb_buffer_t *ret_value)
{
    TRY(reference_read(call, reference));
    bytes_t by = BYTES("1");
    if (increment && increment->len_used) {
        if (!buffer_is_sound(increment))
            return buffer_blame(ST_INVALID, "increment");
        by = buffer_bytes(increment);
    }
    STACK_BUF(sum, 128);
    TRY(call_open(call));
    TRY(node_increment(&call->scope, call_key(call), by, &sum));
    return ret_value ? buffer_write(call, ret_value, buf_bytes(&sum)) : ST_OK;
}

int ydb_incr_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
               const ydb_buffer_t *increment, ydb_buffer_t *ret_value)
{
    return SINGLE(add, REFERENCE, increment, ret_value);
}

int ydb_incr_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname, int subs_used,
                const ydb_buffer_t *subsarray, const ydb_buffer_t *increment,
                ydb_buffer_t *ret_value)
{
    return THREADED(tptoken, errstr, add, REFERENCE, increment, ret_value);
}

static status_t delete_node(call_t *call, const reference_t *reference, int deltype)
{
    TRY(reference_read(call, reference));
    if (deltype != YDB_DEL_TREE && deltype != YDB_DEL_NODE)
        return call_fail(call, YDB_ERR_UNIMPLOP, "deltype must be YDB_DEL_TREE or YDB_DEL_NODE");
    TRY(call_open(call));
    return (deltype == YDB_DEL_TREE ? node_kill : node_zkill)(&call->scope, call_key(call));
}

int ydb_delete_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                 int deltype)
{
    return SINGLE(delete_node, REFERENCE, deltype);
}

int ydb_delete_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                  int subs_used, const ydb_buffer_t *subsarray, int deltype)
{
    return THREADED(tptoken, errstr, delete_node, REFERENCE, deltype);
}

static status_t delete_others(call_t *call, int namecount, const ydb_buffer_t *varnames)
{
    AUTO_NAME_SET name_set_t spared = {0};
    TRY(buffer_read_names(call, namecount, varnames, false, &spared));
    return name_set_kill_others(&spared);
}

int ydb_delete_excl_s(int namecount, const ydb_buffer_t *varnames)
{
    return SINGLE(delete_others, namecount, varnames);
}

int ydb_delete_excl_st(uint64_t tptoken, ydb_buffer_t *errstr, int namecount,
                       const ydb_buffer_t *varnames)
{
    return THREADED(tptoken, errstr, delete_others, namecount, varnames);
}

/* YottaDB looks for the neighbour of a global's name only if the name fits a key of its region. */
static status_t check_name_fits(const call_t *call)
{
    status_t status = db_check_set(call->scope.db, call_key(call), 0);
    return status == ST_KEY_TOO_LONG ? status : ST_OK;
}

static status_t order(call_t *call, const reference_t *reference, direction_t direction,
                      ydb_buffer_t *ret_value)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    STACK_BUF(text, KEY_BUF_SIZE);
    TRY(reference_read(call, reference));
    TRY(check_present(ret_value, "ret_value"));
    TRY(call_open(call));
    if (call->stands_in && reference->subs_used == 0 && call_is_global(call))
        TRY(check_name_fits(call));
    TRY(node_order(&call->scope, call_key(call), direction, &found));
    if (found.len)
        TRY(call_last_part(call, buf_bytes(&found), &text));
    /* The empty subscript ends a loop, as it does in M. */
    return text.len ? buffer_write(call, ret_value, buf_bytes(&text))
                    : call_answer(call, YDB_ERR_NODEEND);
}

int ydb_subscript_next_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                         ydb_buffer_t *ret_value)
{
    return SINGLE(order, REFERENCE, FORWARD, ret_value);
}

int ydb_subscript_next_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                          int subs_used, const ydb_buffer_t *subsarray, ydb_buffer_t *ret_value)
{
    return THREADED(tptoken, errstr, order, REFERENCE, FORWARD, ret_value);
}

int ydb_subscript_previous_s(const ydb_buffer_t *varname, int subs_used,
                             const ydb_buffer_t *subsarray, ydb_buffer_t *ret_value)
{
    return SINGLE(order, REFERENCE, BACKWARD, ret_value);
}

int ydb_subscript_previous_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                              int subs_used, const ydb_buffer_t *subsarray, ydb_buffer_t *ret_value)
{
    return THREADED(tptoken, errstr, order, REFERENCE, BACKWARD, ret_value);
}

static status_t write_subscripts(call_t *call, bytes_t found, int *count, ydb_buffer_t *buffers)
{
    int needed = (int)key_subscript_count(found);
    int room = *count;
    if (needed)
        TRY(check_present(buffers, "ret_subsarray"));
    *count = needed;
    if (needed > room)
        return call_fail(call, YDB_ERR_INSUFFSUBS,
                         "the answer has %d subscripts, and there is room for %d", needed, room);

    STACK_BUF(text, KEY_BUF_SIZE);
    size_t offset = key_name(found).len + 1;
    for (*count = 0; *count < needed; ++*count) {
        buf_clear(&text);
        offset = key_read_subscript(found, offset, &text);
        TRY(buf_status(&text));
        TRY(buffer_write(call, &buffers[*count], buf_bytes(&text)));
    }
    return ST_OK;
}

static status_t query(call_t *call, const reference_t *reference, direction_t direction,
                      int *ret_subs_used, ydb_buffer_t *ret_subsarray)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    TRY(reference_read(call, reference));
    TRY(check_present(ret_subs_used, "ret_subs_used"));
    TRY(call_open(call));
    TRY(node_query(&call->scope, call_key(call), direction, &found));
    if (found.len)
        return write_subscripts(call, buf_bytes(&found), ret_subs_used, ret_subsarray);
    if (call->stands_in)
        *ret_subs_used = 0;
    return call_answer(call, YDB_ERR_NODEEND);
}

int ydb_node_next_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                    int *ret_subs_used, ydb_buffer_t *ret_subsarray)
{
    return SINGLE(query, REFERENCE, FORWARD, ret_subs_used, ret_subsarray);
}

int ydb_node_next_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                     int subs_used, const ydb_buffer_t *subsarray, int *ret_subs_used,
                     ydb_buffer_t *ret_subsarray)
{
    return THREADED(tptoken, errstr, query, REFERENCE, FORWARD, ret_subs_used, ret_subsarray);
}

int ydb_node_previous_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray,
                        int *ret_subs_used, ydb_buffer_t *ret_subsarray)
{
    return SINGLE(query, REFERENCE, BACKWARD, ret_subs_used, ret_subsarray);
}

int ydb_node_previous_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                         int subs_used, const ydb_buffer_t *subsarray, int *ret_subs_used,
                         ydb_buffer_t *ret_subsarray)
{
    return THREADED(tptoken, errstr, query, REFERENCE, BACKWARD, ret_subs_used, ret_subsarray);
}
