/* The functions of yottadb.h that read and write nodes. */
#include <stdarg.h>

#include "api/yottadb/arguments.h"

/* A name, and the subscripts that were passed after it. */
typedef struct {
    ydb_string_t *varname;
    int room;
    ydb_string_t *subscripts[YDB_MAX_SUB];
} reference_t;

/* Takes `most` subscripts, unless the arguments end first. */
static void take_subscripts(reference_t *reference, int most, va_list *arguments)
{
    for (reference->room = 0; reference->room < most && reference->room < YDB_MAX_SUB;) {
        ydb_string_t *subscript = va_arg(*arguments, ydb_string_t *);
        if (subscript == YDBFS_END)
            return;
        reference->subscripts[reference->room++] = subscript;
    }
}

/* Declares `reference`, in a function whose last parameters are `varname, ...`. */
#define GATHER(reference)                                   \
    reference_t reference;                                  \
    va_list arguments;                                      \
    va_start(arguments, varname);                           \
    (reference).varname = (ydb_string_t *)varname;          \
    take_subscripts(&(reference), YDB_MAX_SUB, &arguments); \
    va_end(arguments)

static inline status_t read_node(call_t *call, const reference_t *reference, int count)
{
    bytes_t text;
    TRY(string_read(call, reference->varname, "the name", &text));
    TRY(call_variable(call, text, count));
    if (count > reference->room)
        return error_set(ST_INVALID, "the count is %d, but the call has %d subscripts", count,
                         reference->room);
    for (int i = 0; i < count; i++) {
        TRY(string_read(call, reference->subscripts[i], "a subscript", &text));
        key_add(&call->key, text);
    }
    return ST_OK;
}

static status_t get(call_t *call, ydb_string_t *value, int count, const reference_t *reference)
{
    bytes_t found;
    TRY(check_present(value, "value"));
    TRY(read_node(call, reference, count));
    TRY(call_get(call, &found));
    return string_write(call, value, found);
}

int ydbfs_get(ydb_string_t *value, int count, const ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(get, value, count, &reference);
}

static status_t length(call_t *call, unsigned *value, int count, const reference_t *reference)
{
    bytes_t found;
    TRY(check_present(value, "value"));
    TRY(read_node(call, reference, count));
    TRY(call_get(call, &found));
    *value = found.len;
    return ST_OK;
}

int ydbfs_length(unsigned int *value, int count, const ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(length, value, count, &reference);
}

static status_t put(call_t *call, const ydb_string_t *value, int count,
                    const reference_t *reference)
{
    bytes_t bytes;
    TRY(read_node(call, reference, count));
    TRY(string_read(call, value, "the value", &bytes));
    return call_set(call, bytes);
}

int ydbfs_put(const ydb_string_t *value, int count, const ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(put, value, count, &reference);
}

static status_t data(call_t *call, unsigned *value, int count, const reference_t *reference)
{
    TRY(check_present(value, "value"));
    TRY(read_node(call, reference, count));
    TRY(call_open(call));
    return node_data(&call->scope, call_key(call), value);
}

int ydbfs_data(unsigned int *value, int count, const ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(data, value, count, &reference);
}

/* Moving about */

static status_t find_sibling(call_t *call, const reference_t *reference, int count,
                             direction_t direction, buf_t *found)
{
    bool is_root = false;
    if (count == 0) {
        bytes_t name;
        TRY(string_read(call, reference->varname, "the name", &name));
        TRY(call_root(call, name, &is_root));
    }
    if (!is_root)
        TRY(read_node(call, reference, count));
    TRY(call_open(call));
    return is_root ? node_child(&call->scope, BYTES(""), BYTES(""), direction, found)
                   : node_order(&call->scope, call_key(call), direction, found);
}

static status_t order(call_t *call, int *count, const reference_t *reference, direction_t direction)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    TRY(check_present(count, "count"));
    TRY(find_sibling(call, reference, *count, direction, &found));
    if (found.len == 0) {
        --*count;
        return ST_OK;
    }
    STACK_BUF(text, KEY_BUF_SIZE);
    TRY(call_last_part(call, buf_bytes(&found), &text));
    return string_write(call, *count ? reference->subscripts[*count - 1] : reference->varname,
                        buf_bytes(&text));
}

int ydbfs_subscript_next(int *count, ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(order, count, &reference, FORWARD);
}

int ydbfs_subscript_previous(int *count, ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(order, count, &reference, BACKWARD);
}

static status_t write_subscripts(call_t *call, bytes_t found, int *count,
                                 const reference_t *reference)
{
    STACK_BUF(text, KEY_BUF_SIZE);
    int needed = (int)key_subscript_count(found);
    size_t offset = key_name(found).len + 1;
    for (int i = 0; i < needed && i < reference->room; i++) {
        buf_clear(&text);
        offset = key_read_subscript(found, offset, &text);
        TRY(buf_status(&text));
        *count = i + 1;
        TRY(string_write(call, reference->subscripts[i], buf_bytes(&text)));
    }
    *count = needed;
    if (needed > reference->room)
        return call_fail(call, YDB_ERR_INSUFFSUBS, "the answer has %d subscripts, and the call %d",
                         needed, reference->room);
    return ST_OK;
}

static status_t query(call_t *call, int *count, const reference_t *reference, direction_t direction)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    TRY(check_present(count, "count"));
    TRY(read_node(call, reference, *count));
    TRY(call_open(call));
    if (direction == BACKWARD && *count == 0)
        TRY(node_last(&call->scope, call_key(call), &found));
    else
        TRY(node_query(&call->scope, call_key(call), direction, &found));
    return write_subscripts(call, buf_bytes(&found), count, reference);
}

int ydbfs_node_next(int *count, const ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(query, count, &reference, FORWARD);
}

int ydbfs_node_previous(int *count, const ydb_string_t *varname, ...)
{
    GATHER(reference);
    return YOTTADB_CALL(query, count, &reference, BACKWARD);
}

/* Removing */

typedef status_t (*remover_t)(const scope_t *scope, bytes_t key);

/*
 * Counts the arguments before YDBFS_END. It can read the ints among them as pointers, because on
 * every ABI of Linux both take the same room in a call.
 */
static int count_arguments(va_list *arguments)
{
    va_list copy;
    va_copy(copy, *arguments);
    int passed = 0;
    while (va_arg(copy, const ydb_string_t *) != YDBFS_END)
        passed++;
    va_end(copy);
    return passed;
}

/* Takes `count, varname, subscript...` off a list that has `*left` arguments before its NULL. */
static status_t read_listed_node(call_t *call, int *left, va_list *arguments)
{
    int count = va_arg(*arguments, int);
    if (*left < 2)
        return error_set(ST_INVALID, "a list is counts, names and subscripts, and then one NULL");
    reference_t reference;
    reference.varname = va_arg(*arguments, ydb_string_t *);
    *left -= 2;
    take_subscripts(&reference, count < *left ? count : *left, arguments);
    *left -= reference.room;
    return read_node(call, &reference, count);
}

/* Calls `remove` on each node of the list. With a NULL `remove` it only checks the list. */
static status_t visit_list(call_t *call, remover_t remove, int passed, va_list *arguments)
{
    for (int left = passed - 1; left > 0; call_close(call)) {
        TRY(read_listed_node(call, &left, arguments));
        TRY(call_open(call));
        if (remove)
            TRY(remove(&call->scope, call_key(call)));
    }
    if (va_arg(*arguments, void *))
        return error_set(ST_INVALID, "the list does not end with NULL");
    return ST_OK;
}

static status_t remove_list(call_t *call, remover_t remove, va_list *arguments)
{
    int passed = count_arguments(arguments);
    if (passed == 0)
        return error_set(ST_INVALID, "the list does not end with NULL");
    va_list copy;
    va_copy(copy, *arguments);
    status_t status = visit_list(call, NULL, passed, &copy);
    va_end(copy);
    TRY(status);
    if (passed > 1)
        return visit_list(call, remove, passed, arguments);
    if (remove == node_kill)
        return name_set_kill_others(&(name_set_t){0});
    return error_set(ST_INVALID, "there is no node to withdraw");
}

int ydbfs_remove(int whole_tree, ...)
{
    va_list arguments;
    va_start(arguments, whole_tree);
    int code = YOTTADB_CALL(remove_list, whole_tree ? node_kill : node_zkill, &arguments);
    va_end(arguments);
    return code;
}

static status_t kill_others(call_t *call, const ydb_string_t *varnamelist)
{
    AUTO_NAME_SET name_set_t spared = {0};
    TRY(check_present(varnamelist, "the list of names"));
    TRY(string_read_names(call, varnamelist, false, &spared));
    return name_set_kill_others(&spared);
}

int ydbfs_kill_excl(const ydb_string_t *varnamelist)
{
    return YOTTADB_CALL(kill_others, varnamelist);
}

static status_t collate_locals(call_t *call, bool standard)
{
    TRY(runtime_take_locals(&call->scope.locals));
    return locals_set_standard_nulls(call->scope.locals, standard);
}

int ydb_lct_stdnull(int standard)
{
    return YOTTADB_CALL(collate_locals, standard != 0);
}
