#include "support/nodes.h"

#include <stdio.h>
#include <sys/wait.h>

#include "engine_file/store.h"
#include "text/key.h"
#include "text/zwr.h"

static const char *gld_file(const char *name)
{
    static char path[256];
    snprintf(path, sizeof path, "%s.gld", name);
    return path;
}

void make_database(const char *name, const char *commands)
{
    AUTO_BUF buf_t text = {0};
    buf_printf(&text,
               "change -segment DEFAULT -file=%s.dat\n"
               "change -region DEFAULT -null_subscripts=always\n%s",
               name, commands);
    write_file(gld_file(name), buf_string(&text));
    AUTO(db_close) db_t *db = NULL;
    assert_ok(db_open(gld_file(name), &db));
    for (size_t i = 0; i < gld_region_count(db_gld(db)); i++) {
        status_t status = db_create_region(db, i);
        assert_ok(status == ST_FILE_EXISTS ? ST_OK : status);
    }
}

scope_t open_scope(const char *name)
{
    scope_t scope = {0};
    assert_ok(db_open(gld_file(name), &scope.db));
    assert_ok(session_open(&scope.session));
    return scope;
}

void close_scope(scope_t *scope)
{
    session_close(TAKE(scope->session));
    db_close(TAKE(scope->db));
}

region_t *region_of(const scope_t *scope, const char *reference)
{
    region_t *region = NULL;
    assert_ok(db_region_of(scope->db, key_of(reference), &region));
    return region;
}

status_t checkpoint_now(region_t *region)
{
    return store_checkpoint(store_of(region));
}

bytes_t key_of(const char *reference)
{
    static _Thread_local uint8_t storage[8][2 * KEY_BUF_SIZE];
    static _Thread_local size_t next;
    bytes_t input = bytes_of_string(reference);
    if (input.len == 0)
        return input;
    AUTO_BUF buf_t key = {0};
    assert_ok(zwr_read_reference(&input, ZWR_M, &key));
    assert_true(input.len == 0 && key.len <= sizeof storage[0]);
    uint8_t *kept = storage[next++ % COUNT_OF(storage)];
    bytes_copy(kept, buf_bytes(&key));
    return bytes_of(kept, key.len);
}

status_t try_set(const scope_t *scope, const char *reference, const char *value)
{
    return node_set(scope, key_of(reference), value_now(bytes_of_string(value)));
}

const char *value_of(const scope_t *scope, const char *reference)
{
    static _Thread_local char text[256];
    value_t value;
    status_t status = node_get(scope, key_of(reference), &value);
    if (status == ST_UNDEFINED)
        return NULL;
    assert_ok(status);
    snprintf(text, sizeof text, "%.*s", BYTES_ARGS(value.bytes));
    return text;
}

static status_t count_one(void *count, bytes_t key, value_t value)
{
    (void)key, (void)value;
    ++*(size_t *)count;
    return ST_OK;
}

size_t count_nodes(const scope_t *scope, const char *reference)
{
    size_t count = 0;
    assert_ok(node_walk(scope, key_of(reference), count_one, &count));
    return count;
}

void in_child(const char *name, void (*work)(scope_t *scope), bool closes)
{
    fflush(NULL);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1); /* or a failure would run the other tests again */
        scope_t scope = open_scope(name);
        work(&scope);
        if (closes)
            close_scope(&scope);
        _exit(0);
    }
    int result = -1;
    assert_int_equal(waitpid(child, &result, 0), child);
    assert_int_equal(result, 0);
}
