/*
 * One call of either Simple API, from its arguments to its return code:
 *
 *     call_begin(), call_variable(), key_add() for each subscript, call_open(), node.h, call_end()
 *
 * Between the first and the last, errors travel as a status_t. Where the API has a finer code than
 * any status, that waits in the call.
 */
#pragma once

#include "api/process/runtime.h"
#include "api/process/stand_in.h"
#include "api/simple/codes.h"
#include "api/simple/special.h"
#include "api/simple/turn.h"
#include "text/key.h"

typedef struct {
    int code;            /* to return in place of the status's own, unless it is 0 */
    bool threaded;       /* the function takes a token */
    bool from_yottadb_h; /* some errors have other codes there */
    bool stands_in;      /* it follows YottaDB's rules: see stand_in.h */
    bool has_turn;
    level_t *level; /* NULL outside a transaction */

    const special_t *special; /* if not NULL, the fields below are unused */
    bytes_t prefix;           /* empty for a local, else ^ or ^|"x.gld"| */
    directory_t *directory;   /* NULL for $zgbldir */
    bool is_open;
    scope_t scope;
    buf_t key;
    uint8_t key_storage[KEY_BUF_SIZE];
} call_t;

/* Like error_set(), for an error that has a code in the API but no status_t. */
#define call_fail(call, number, ...) ((call)->code = (number), error_set(ST_INVALID, __VA_ARGS__))

/* Ends the call with a code that is an answer and no error, so that $zstatus does not change. */
static inline status_t call_answer(call_t *call, int code)
{
    call->code = code;
    return ST_UNEXPECTED;
}

static inline status_t check_present(const void *pointer, const char *what)
{
    return pointer ? ST_OK : error_set(ST_INVALID, "%s is NULL", what);
}

typedef enum { CALL_YOTTADB, CALL_SINGLE, CALL_THREADED } call_kind_t;

/* call_end() must follow, even if this fails. */
static inline status_t call_begin(call_t *call, call_kind_t kind, uint64_t token)
{
    pthread_testcancel(); /* here, and nowhere else in a call: see DEFER_CANCEL */
    call->code = 0;
    call->threaded = kind == CALL_THREADED;
    call->from_yottadb_h = kind == CALL_YOTTADB;
    call->stands_in = kind != CALL_YOTTADB && stand_in_active();
    call->has_turn = false;
    call->is_open = false;
    call->scope.locals = NULL;
    call->key =
        (buf_t){.ptr = call->key_storage, .cap = sizeof call->key_storage, .borrowed = true};
    call->level = call->stands_in && kind == CALL_SINGLE ? level_join_process() : NULL;
    if (!call->level && !level_join(token, &call->level))
        return call_fail(call, YDB_ERR_INVTPTRANS,
                         "the token is not that of a running transaction");
    return ST_OK;
}

/* When standing in, waits for other threads' calls, and keeps them out until this one ends. */
static inline void call_take_turn(call_t *call)
{
    if (call->stands_in && !call->level && !call->has_turn)
        call->has_turn = turn_take();
}

/* Ends the work on one node, so that the call may go on to another. */
static inline void call_close(call_t *call)
{
    if (call->scope.locals)
        runtime_return_locals(TAKE(call->scope.locals));
    call->is_open = false;
}

/* Whether call_end() puts `status` into words. */
static inline bool call_is_error(status_t status)
{
    return status != ST_OK && status != ST_UNEXPECTED && status != ST_RESTART &&
           status != ST_UNDEFINED;
}

int call_code(const call_t *call, status_t status);

static inline int call_end(call_t *call, status_t status)
{
    int code = status == ST_OK ? CODE_OK : call_code(call, status);
    call_close(call);
    buf_free(&call->key);
    if (call->level)
        level_unjoin(call->level);
    if (call->has_turn)
        turn_give_back();
    return code;
}

/*
 * Starts call->key for the variable `name`, as the caller spelt it: x, ^x, ^|"a.gld"|x or $x.
 * `count` is how many subscripts will be added, and is only checked here.
 */
status_t call_variable(call_t *call, bytes_t name, int count);
/*
 * Sets `*is_root` if `name` names no variable, but all locals ("") or all globals ("^" or
 * ^|"a.gld"|). The key is then empty.
 */
status_t call_root(call_t *call, bytes_t name, bool *is_root);

/* The error for a special variable in a call that needs a node. */
static inline status_t call_refuse_special(call_t *call)
{
    return call_fail(call, call->stands_in ? YDB_ERR_ISVUNSUPPORTED : YDB_ERR_UNIMPLOP,
                     "$%s is no node: it only has a value", call->special->name);
}

/* Makes call->scope ready for the key, which is now whole. Refuses a special variable. */
status_t call_open(call_t *call);

static inline bytes_t call_key(const call_t *call)
{
    return buf_bytes(&call->key);
}

static inline bool call_is_global(const call_t *call)
{
    return call->prefix.len != 0;
}

/*
 * Get and set a node, which they open, or a special variable. The `value` that call_get() finds is
 * valid until the call ends.
 */
status_t call_get(call_t *call, bytes_t *value);
status_t call_set(call_t *call, bytes_t value);

/*
 * Appends the last part of a key that node_order() found: its last subscript, or if it has none,
 * its name with the prefix that the caller used.
 */
status_t call_last_part(const call_t *call, bytes_t found, buf_t *text);

/* Adds a local's name to a set. Any other kind of name is an error. */
status_t call_add_name(call_t *call, name_set_t *names, bytes_t name);
