#include "api/simple/call.h"

#include "api/simple/zstatus.h"
#include "text/zwr.h"

/* yottadb.h has other codes than libyottadb.h for two errors. */
static int code_in_yottadb_h(int code)
{
    if (code == YDB_ERR_VARNAME2LONG)
        return YDB_ERR_INVVARNAME;
    return code == YDB_ERR_GVSUBOFLOW ? YDB_ERR_KEY2BIG : code;
}

int call_code(const call_t *call, status_t status)
{
    if (status == ST_UNEXPECTED)
        return call->code;
    if (status == ST_RESTART)
        return CODE_RESTART;

    failure_t failure = {.threaded = call->threaded};
    if (call->is_open) {
        failure.global = call_is_global(call);
        failure.key = call_key(call);
    }
    if (status == ST_UNDEFINED) {
        failure.code = failure.global ? YDB_ERR_GVUNDEF : YDB_ERR_LVUNDEF;
        zstatus_record_undefined(failure, !call->from_yottadb_h);
        return failure.code;
    }
    failure.code = call->code ? call->code : code_of_status(status);
    if (call->from_yottadb_h)
        failure.code = code_in_yottadb_h(failure.code);
    if (call->stands_in && failure.code == YDB_ERR_GVSUBOFLOW && !key_subscript_count(failure.key))
        failure.code = YDB_ERR_KEY2BIG;
    zstatus_record(failure, error_text());
    return failure.code;
}

/* Appends the name to the message of the current error, quoted, since it may have any bytes. */
static status_t blame_name(status_t status, bytes_t name)
{
    enum { SHOWN_MAX = 80 };
    STACK_BUF(shown, 1024);
    zwr_add_string(&shown, bytes_head(name, name.len < SHOWN_MAX ? name.len : SHOWN_MAX), ZWR_UTF8);
    return error_set(status, "%s: %s", error_text(), buf_string(&shown));
}

/* Takes |path| or |"path"| off the front of `*rest`. */
static status_t read_directory(bytes_t *rest, directory_t **directory)
{
    STACK_BUF(path, 256);
    *rest = bytes_after(*rest, 1);
    if (bytes_starts_with(*rest, BYTES("\""))) {
        if (zwr_read_literal(rest, ZWR_M, &path) != ST_OK)
            return ST_BAD_NAME;
    } else {
        for (; rest->len && rest->ptr[0] != '|'; *rest = bytes_after(*rest, 1))
            buf_add_byte(&path, rest->ptr[0]);
    }
    TRY(buf_status(&path));
    if (!bytes_starts_with(*rest, BYTES("|")))
        return error_set(ST_BAD_NAME, "an extended reference is ^|\"FILE.gld\"|Name");
    *rest = bytes_after(*rest, 1);
    return path.len ? runtime_directory_at(buf_bytes(&path), directory) : ST_OK;
}

static inline status_t read_prefix(call_t *call, bytes_t name)
{
    call->special = NULL;
    call->directory = NULL;
    call->prefix = bytes_head(name, name.len && name.ptr[0] == '^');
    if (call->prefix.len && name.len > 1 && name.ptr[1] == '|') {
        bytes_t rest = bytes_after(name, 1);
        status_t status = read_directory(&rest, &call->directory);
        if (status != ST_OK)
            return blame_name(status, name);
        call->prefix.len = name.len - rest.len;
    }
    return ST_OK;
}

static status_t find_special(call_t *call, bytes_t name)
{
    call->special = special_find(bytes_after(name, 1));
    if (!call->special && call->stands_in)
        call->special = special_find_m_only(bytes_after(name, 1));
    if (!call->special)
        return blame_name(call_fail(call, YDB_ERR_INVSVN, "no such special variable"), name);
    buf_clear(&call->key);
    return ST_OK;
}

status_t call_variable(call_t *call, bytes_t name, int count)
{
    TRY(read_prefix(call, name));
    if (name.len > 1 && name.ptr[0] == '$') {
        TRY(find_special(call, name));
    } else {
        status_t status = key_start(&call->key, bytes_after(name, call->prefix.len));
        if (status != ST_OK)
            return blame_name(status, name);
    }
    if (count < 0)
        return call_fail(call, YDB_ERR_MINNRSUBSCRIPTS, "%d is no count of subscripts", count);
    if (count > KEY_SUBSCRIPTS_MAX)
        return error_set(ST_TOO_MANY_SUBSCRIPTS, "%d subscripts are more than the limit of %d",
                         count, KEY_SUBSCRIPTS_MAX);
    return ST_OK;
}

status_t call_root(call_t *call, bytes_t name, bool *is_root)
{
    TRY(read_prefix(call, name));
    *is_root = call->prefix.len == name.len;
    buf_clear(&call->key);
    return ST_OK;
}

status_t call_open(call_t *call)
{
    if (call->special)
        return call_refuse_special(call);
    TRY(buf_status(&call->key));
    call->is_open = true;
    if (!call_is_global(call)) {
        call->scope = (scope_t){0};
        return runtime_take_locals(&call->scope.locals);
    }
    if (!call->level)
        return runtime_globals(call->directory, &call->scope);
    call->scope.session = call->level->transaction->session;
    return runtime_db(call->directory, &call->scope.db);
}

static status_t check_special(call_t *call)
{
    if (call->key.len)
        return call_fail(call, YDB_ERR_ISVSUBSCRIPTED, "$%s has no subscripts",
                         call->special->name);
    if (!call->special->get)
        return call_fail(call, YDB_ERR_INVSVN, "$%s belongs to M code, which ydbfs does not run",
                         call->special->name);
    return ST_OK;
}

status_t call_get(call_t *call, bytes_t *value)
{
    if (call->special) {
        TRY(check_special(call));
        TRY(call->special->get(call->level, &call->key)); /* it has no key, so there is room */
        *value = call_key(call);
        return ST_OK;
    }
    value_t found;
    TRY(call_open(call));
    TRY(node_get(&call->scope, call_key(call), &found));
    *value = found.bytes;
    return ST_OK;
}

status_t call_set(call_t *call, bytes_t value)
{
    if (call->special) {
        if (call->special->get && !call->special->set)
            return call_fail(call, YDB_ERR_SVNOSET, "$%s cannot be set", call->special->name);
        TRY(check_special(call));
        return call->special->set(value);
    }
    TRY(call_open(call));
    return node_set_now(&call->scope, call_key(call), value);
}

status_t call_last_part(const call_t *call, bytes_t found, buf_t *text)
{
    size_t offset = key_parent(found).len;
    if (offset) {
        key_read_subscript(found, offset, text);
    } else {
        buf_add(text, call->prefix);
        buf_add(text, key_name(found));
    }
    return buf_status(text);
}

status_t call_add_name(call_t *call, name_set_t *names, bytes_t name)
{
    status_t status = name_set_add(names, name);
    if (status == ST_OK)
        return ST_OK;
    if (!call->from_yottadb_h && name.len > 1 && (name.ptr[0] == '^' || name.ptr[0] == '$'))
        status =
            call_fail(call, name.ptr[0] == '^' ? YDB_ERR_GVNUNSUPPORTED : YDB_ERR_ISVUNSUPPORTED,
                      "this is no local variable");
    return blame_name(status, name);
}
