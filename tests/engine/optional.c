/* What an engine may lack: it either works, or is refused by name. */
#include "engine/site.h"
#include "engine/watch.h"
#include "support/conflicts.h"

/* Gives up after a while, since a remote engine also asks while it waits for any answer. */
static bool after_a_while(void *deadline)
{
    return clock_monotonic() >= *(int64_t *)deadline;
}

static void an_exclusive_transaction_holds_writers_off(void **state)
{
    (void)state;
    status_t status = session_begin(mine.session, mine.db, (txn_options_t){.exclusive = true});
    assert_status(status, site.has_holds ? ST_OK : ST_UNSUPPORTED);
    if (!site.has_holds) {
        assert_error_says("exclusive");
        assert_int_equal(session_depth(mine.session), 0);
        return;
    }
    act(&mine, "G a");
    assert_node(&theirs, "a", "(none)");
    int64_t deadline = clock_monotonic() + 100 * MILLISECOND;
    session_set_interrupt(theirs.session, (interrupt_t){after_a_while, &deadline});
    assert_status(try_set(&theirs, "a", "theirs"), ST_INTERRUPTED);
    session_set_interrupt(theirs.session, (interrupt_t){0});
    act(&mine, "S a");
    assert_ok(session_commit(mine.session));
    assert_node(&theirs, "a", "new");
    act(&theirs, "s a");
}

static status_t conflict_once_more(void *unused)
{
    (void)unused;
    bool has = false;
    TRY(node_has_value(&mine, key_of("a"), &has));
    return error_set(ST_RESTART, "conflict: a test");
}

static void endless_conflicts_end_at_the_time_limit(void **state)
{
    (void)state;
    txn_options_t options = {.time_limit = 100 * MILLISECOND};
    assert_status(session_transact(mine.session, mine.db, options, conflict_once_more, NULL),
                  ST_TIMEOUT);
    act(&theirs, "S a");
}

static void a_snapshot_stands_still(void **state)
{
    (void)state;
    act(&theirs, "s a");
    bool is_one_instant = false;
    assert_ok(session_freeze(mine.session, mine.db, &is_one_instant));
    assert_int_equal(is_one_instant, site.has_snapshots);
    act(&theirs, "S a");
    act(&theirs, "S b");
    assert_node(&mine, "a", site.has_snapshots ? "old" : "new");
    assert_int_equal(count_nodes(&mine, ""), site.has_snapshots ? 1 : 2);
    assert_status(try_set(&mine, "a", ""), ST_READ_ONLY);
}

static void stamps_are_kept(void **state)
{
    (void)state;
    value_t value = {.bytes = BYTES("x"), .stamp = stamp_make(1234567890123456789, true)};
    stamp_t expected = site.has_stamps ? value.stamp : 0;
    assert_ok(node_set(&mine, key_of("a"), value));
    assert_ok(node_get(&theirs, key_of("a"), &value));
    assert_int_equal(value.stamp, expected);
}

static void note_change(void *log, const change_t *change)
{
    static const char letters[] = {
        [CHANGE_SET] = 'S', [CHANGE_ZKILL] = 'Z', [CHANGE_KILL] = 'K', [CHANGE_UNKNOWN] = '?'};
    if (change->kind > CHANGE_UNKNOWN)
        return;
    buf_add_byte(log, (uint8_t)letters[change->kind]);
    assert_bytes(change->key, key_of("a(1)"));
    assert_int_equal(change->origin, 42);
}

static void the_feed_reports_each_change_in_order(void **state)
{
    (void)state;
    watch_t *watch = NULL;
    assert_status(watch_open(region_of(&mine, "a"), &watch),
                  site.has_feed ? ST_OK : ST_UNSUPPORTED);
    if (!site.has_feed)
        return;
    session_set_origin(theirs.session, 42);
    static const char *const actions[] = {"S a(1)", "Z a(1)", "S a(1)", "K a(1)"};
    for (size_t i = 0; i < COUNT_OF(actions); i++)
        act(&theirs, actions[i]);
    STACK_BUF(log, 16);
    int64_t deadline = clock_monotonic() + 60 * SECOND;
    while (log.len < COUNT_OF(actions) && clock_monotonic() < deadline) {
        watch_wait(watch, deadline);
        watch_drain(watch, note_change, &log);
    }
    watch_close(watch);
    assert_string_equal(buf_string(&log), "SZSK");
}

int run_optional_tests(void)
{
    const struct CMUnitTest tests[] = {
        engine_test(an_exclusive_transaction_holds_writers_off),
        engine_test(endless_conflicts_end_at_the_time_limit),
        engine_test(a_snapshot_stands_still),
        engine_test(stamps_are_kept),
        engine_test(the_feed_reports_each_change_in_order),
    };
    return cmocka_run_group_tests_name("optional parts", tests, NULL, NULL);
}
