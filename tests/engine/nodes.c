/* Reading and writing, outside transactions and alone in them. */
#include <stdio.h>

#include "db/loader.h"
#include "engine/site.h"
#include "support/model.h"
#include "text/key.h"

enum { MODEL_STEPS = 1500, MANY = 5000 };

static void load_outside_transactions(scope_t *scope, uint64_t random, bool in_transaction)
{
    (void)random;
    if (!in_transaction)
        model_load(scope);
}

static void random_work_matches_the_model(void **state)
{
    (void)state;
    model_run(&mine, true, MODEL_STEPS, load_outside_transactions);
}

static void so_it_does_in_the_older_null_collation(void **state)
{
    (void)state;
    use_older_null_collation();
    model_run(&mine, false, MODEL_STEPS, load_outside_transactions);
}

static void every_byte_and_the_longest_value_come_back(void **state)
{
    (void)state;
    static uint8_t bytes[VALUE_MAX];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)(i + i / 256);
    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(found, KEY_BUF_SIZE);
    buf_add(&key, key_of("a"));
    key_add(&key, bytes_of(bytes, 256));
    assert_ok(node_set(&mine, buf_bytes(&key), value_now(bytes_of(bytes, sizeof bytes))));
    value_t value;
    assert_ok(node_get(&theirs, buf_bytes(&key), &value));
    assert_bytes(value.bytes, bytes_of(bytes, sizeof bytes));
    assert_ok(node_query(&theirs, key_of("a"), FORWARD, &found));
    assert_bytes(buf_bytes(&found), buf_bytes(&key));
}

static const char *next_after(const scope_t *scope, const char *reference)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    assert_ok(node_order(scope, key_of(reference), FORWARD, &found));
    return found.len == 0 ? "none" : bytes_equal(buf_bytes(&found), key_of("a(2)")) ? "2" : "other";
}

static void each_call_sees_the_latest_commit(void **state)
{
    (void)state;
    set_node(&theirs, "a(1)", "old");
    set_node(&theirs, "a(3)", "old");
    assert_int_equal(count_nodes(&mine, "a"), 2);
    assert_node(&mine, "a(1)", "old");
    assert_string_equal(next_after(&mine, "a(1)"), "other");
    set_node(&theirs, "a(1)", "new");
    set_node(&theirs, "a(2)", "new");
    assert_node(&mine, "a(1)", "new");
    assert_string_equal(next_after(&mine, "a(1)"), "2");
    assert_ok(node_kill(&theirs, key_of("a")));
    assert_int_equal(count_nodes(&mine, "a"), 0);
}

static void reused_reads_show_own_writes_and_all_after_a_refresh(void **state)
{
    (void)state;
    session_begin_reuse(mine.session);
    assert_int_equal(count_nodes(&mine, "a"), 0);
    set_node(&mine, "a(1)", "mine");
    assert_int_equal(count_nodes(&mine, "a"), 1);
    set_node(&theirs, "a(2)", "theirs");
    session_refresh(mine.session);
    assert_int_equal(count_nodes(&mine, "a"), 2);
    session_end_reuse(mine.session);
}

/* Every seventh value is too long to travel with its neighbours. */
static bytes_t value_of_number(size_t number)
{
    static char text[5000];
    memset(text, 'a' + (int)(number % 26), sizeof text);
    return bytes_of(text, number % 7 == 0 ? sizeof text : number % 7);
}

static bytes_t key_of_number(size_t number)
{
    char reference[48];
    snprintf(reference, sizeof reference, "a(%zu,%zu)", number / 10, number % 10);
    return key_of(reference);
}

static status_t check_in_order(void *next, bytes_t key, value_t value)
{
    size_t number = (*(size_t *)next)++;
    assert_bytes(key, key_of_number(number));
    assert_bytes(value.bytes, value_of_number(number));
    return ST_OK;
}

static void a_load_is_scanned_and_listed_whole_in_both_directions(void **state)
{
    (void)state;
    AUTO(loader_close) loader_t *loader = NULL;
    assert_ok(loader_open(theirs.db, &loader));
    for (size_t number = MANY; number-- > 0;)
        assert_ok(loader_add(loader, key_of_number(number), value_of_number(number)));
    assert_ok(loader_commit(loader));

    size_t scanned = 0;
    assert_ok(node_walk(&mine, BYTES(""), check_in_order, &scanned));
    assert_int_equal(scanned, MANY);
    STACK_BUF(child, KEY_BUF_SIZE);
    STACK_BUF(next, KEY_BUF_SIZE);
    for (direction_t direction = FORWARD; direction <= BACKWARD; direction++) {
        session_begin_reuse(mine.session);
        for (size_t i = 0; i < MANY / 10; i++) {
            size_t first = 10 * (direction == FORWARD ? i : MANY / 10 - 1 - i);
            unsigned data = 0;
            assert_ok(node_child(&mine, key_of("a"), buf_bytes(&child), direction, &next));
            assert_bytes(buf_bytes(&next), key_parent(key_of_number(first)));
            assert_ok(buf_set(&child, buf_bytes(&next)));
            assert_ok(node_data(&mine, buf_bytes(&child), &data));
            assert_int_equal(data, DATA_CHILDREN);
        }
        assert_ok(node_child(&mine, key_of("a"), buf_bytes(&child), direction, &next));
        assert_int_equal(next.len, 0);
        buf_clear(&child);
        session_end_reuse(mine.session);
    }
}

static void write_and_read(scope_t *scope)
{
    set_node(scope, "a(2)", "child");
    assert_node(scope, "a(1)", "parent");
}

static void a_forked_child_leaves_its_parent_working(void **state)
{
    (void)state;
    set_node(&mine, "a(1)", "parent");
    wait_for_success(start_process(write_and_read));
    assert_node(&mine, "a(2)", "child");
    set_node(&mine, "a(3)", "parent");
}

int run_node_tests(void)
{
    const struct CMUnitTest tests[] = {
        engine_test(random_work_matches_the_model),
        engine_test(so_it_does_in_the_older_null_collation),
        engine_test(every_byte_and_the_longest_value_come_back),
        engine_test(each_call_sees_the_latest_commit),
        engine_test(reused_reads_show_own_writes_and_all_after_a_refresh),
        engine_test(a_load_is_scanned_and_listed_whole_in_both_directions),
        engine_test(a_forked_child_leaves_its_parent_working),
    };
    return cmocka_run_group_tests_name("nodes", tests, NULL, NULL);
}
