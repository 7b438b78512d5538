/* Work that fills the journal, or outgrows one LMDB commit. */
#include <stdatomic.h>
#include <stdio.h>

#include "db/loader.h"
#include "engine/watch.h"
#include "support/nodes.h"
#include "text/key.h"

enum { NODES = 60000, PADDING = 300 };

typedef struct {
    uint32_t number, version;
    uint8_t padding[PADDING];
} record_t;

static bytes_t numbered(buf_t *key, uint32_t number)
{
    char text[16];
    snprintf(text, sizeof text, "%u", number);
    assert_ok(key_start(key, BYTES("a")));
    key_add(key, bytes_of_string(text));
    return buf_bytes(key);
}

static uint32_t scattered(uint32_t step)
{
    return (uint32_t)((uint64_t)step * 611953 % NODES);
}

static uint32_t version_of(const scope_t *scope, uint32_t number)
{
    STACK_BUF(key, 32);
    value_t value;
    record_t record = {0};
    assert_ok(node_get(scope, numbered(&key, number), &value));
    assert_int_equal(value.bytes.len, sizeof record);
    bytes_copy(&record, value.bytes);
    assert_int_equal(record.number, number);
    return record.version;
}

/* Every `stride`th node, scattered, and each twice: first with a version that must not win. */
static void load(const scope_t *scope, uint32_t stride, uint32_t version)
{
    AUTO(loader_close) loader_t *loader = NULL;
    STACK_BUF(key, 32);
    assert_ok(loader_open(scope->db, &loader));
    for (uint32_t step = 0; step < 2 * NODES; step++) {
        record_t record = {scattered(step), step < NODES ? UINT32_MAX : version, {0}};
        if (record.number % stride == 0)
            assert_ok(loader_add(loader, numbered(&key, record.number),
                                 bytes_of(&record, sizeof record)));
    }
    assert_ok(loader_commit(loader));
}

static void large_loads_merge_with_what_is_there(void **state)
{
    (void)state;
    make_database("d", "");
    scope_t scope = open_scope("d");
    set_node(&scope, "A", "before");
    set_node(&scope, "z", "after");
    load(&scope, 1, 1);
    load(&scope, 2, 2);
    load(&scope, 1000, 3);
    assert_int_equal(count_nodes(&scope, ""), NODES + 2);
    for (uint32_t number = 0; number < NODES; number++)
        assert_int_equal(version_of(&scope, number), 1 + (number % 2 == 0) + (number % 1000 == 0));
    assert_ok(region_check(region_of(&scope, "a")));
    close_scope(&scope);
}

static _Atomic uint32_t written;

static void *rewrite_all(void *shared)
{
    scope_t scope = {.db = ((scope_t *)shared)->db};
    STACK_BUF(key, 32);
    assert_ok(session_open(&scope.session));
    for (uint32_t step = 0; step < 3 * NODES; written = ++step) {
        record_t record = {scattered(step), 1 + step / NODES, {0}};
        value_t value = value_now(bytes_of(&record, sizeof record));
        assert_ok(node_set(&scope, numbered(&key, record.number), value));
    }
    session_close(scope.session);
    return NULL;
}

static void a_reader_is_never_behind_during_checkpoints(void **state)
{
    (void)state;
    make_database("d", "");
    scope_t scope = open_scope("d");
    load(&scope, 1, 0);
    pthread_t writer;
    uint64_t rng = test_seed();
    assert_int_equal(pthread_create(&writer, NULL, rewrite_all, &scope), 0);
    for (uint32_t done = 0; done < 3 * NODES; done = written) {
        uint32_t step = (uint32_t)random_below(&rng, NODES);
        uint32_t version = version_of(&scope, scattered(step));
        assert_in_range(version, (done + NODES - 1 - step) / NODES,
                        (written + NODES - step) / NODES);
    }
    assert_int_equal(pthread_join(writer, NULL), 0);
    assert_ok(region_check(region_of(&scope, "a")));
    close_scope(&scope);
}

/* Each step starts from the front, past all that was removed. Were that a walk, this would not end.
 */
static void drain_queue(const scope_t *scope)
{
    STACK_BUF(first, 32);
    STACK_BUF(expected, 32);
    for (uint32_t number = 0; number < NODES; number++) {
        assert_ok(node_child(scope, key_of("a"), BYTES(""), FORWARD, &first));
        assert_bytes(buf_bytes(&first), numbered(&expected, number));
        assert_ok(node_zkill(scope, buf_bytes(&first)));
    }
    assert_int_equal(count_nodes(scope, ""), 0);
}

static void a_queue_drains_inside_a_transaction_and_outside(void **state)
{
    (void)state;
    make_database("d", "");
    scope_t scope = open_scope("d");
    load(&scope, 1, 0);
    assert_ok(session_begin(scope.session, NULL, (txn_options_t){0}));
    drain_queue(&scope);
    session_rollback(scope.session);
    drain_queue(&scope);
    close_scope(&scope);
}

static void note_change(void *log, const change_t *change)
{
    buf_printf(log, "%c%.*s%u ", "SZK?"[change->kind], BYTES_ARGS(key_name(change->key)),
               change -> origin);
}

static void assert_changes(watch_t *watch, const char *expected)
{
    STACK_BUF(log, 64);
    watch_wait(watch, NO_DEADLINE);
    assert_true(watch_pending(watch));
    watch_drain(watch, note_change, &log);
    assert_string_equal(buf_string(&log), expected);
    assert_false(watch_pending(watch));
}

static void a_watch_reports_each_change_or_that_it_missed_some(void **state)
{
    (void)state;
    make_database("d", "");
    scope_t scope = open_scope("d");
    watch_t *watch = NULL;
    assert_ok(watch_open(region_of(&scope, "a"), &watch));
    set_node(&scope, "x(1)", "");
    session_set_origin(scope.session, 7);
    assert_ok(node_kill(&scope, key_of("y")));
    assert_changes(watch, "Sx0 Ky7 ");
    assert_ok(checkpoint_now(region_of(&scope, "a")));
    assert_ok(node_zkill(&scope, key_of("x")));
    assert_changes(watch, "Zx7 ");
    load(&scope, 1000, 0);
    assert_changes(watch, "?0 ");
    watch_close(watch);
    close_scope(&scope);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(large_loads_merge_with_what_is_there),
        scratch_test(a_reader_is_never_behind_during_checkpoints),
        scratch_test(a_queue_drains_inside_a_transaction_and_outside),
        scratch_test(a_watch_reports_each_change_or_that_it_missed_some),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
