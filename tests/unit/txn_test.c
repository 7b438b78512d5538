/* Transactions on database files: checkpoints under them, their limits, and their holds. */
#include <stdio.h>

#include "support/conflicts.h"
#include "text/key.h"

static scope_t mine;
static scope_t theirs;

static int open_two_sessions(void **state)
{
    if (scratch_enter(state) != 0)
        return -1;
    make_database("t", SECOND_REGION);
    mine = open_scope("t");
    theirs = open_scope("t");
    return 0;
}

static int close_sessions(void **state)
{
    close_scope(&mine);
    close_scope(&theirs);
    return scratch_leave(state);
}

static void begin(txn_options_t options)
{
    assert_ok(session_begin(mine.session, mine.db, options));
}

static void make_the_journal_forget(void)
{
    assert_ok(checkpoint_now(region_of(&theirs, "a")));
    assert_ok(checkpoint_now(region_of(&theirs, "a")));
}

static void only_changed_answers_conflict_across_checkpoints(void **state)
{
    (void)state;
    assert_only_changed_answers_conflict(&mine, &theirs, make_the_journal_forget);
}

static void a_transaction_never_sees_half_of_another(void **state)
{
    (void)state;
    value_t value;
    begin((txn_options_t){0});
    assert_node(&mine, "a", "(none)");
    assert_ok(session_begin(theirs.session, NULL, (txn_options_t){0}));
    act(&theirs, "S a");
    act(&theirs, "S b");
    assert_ok(session_commit(theirs.session));
    assert_status(node_get(&mine, key_of("b"), &value), ST_RESTART);
    assert_error_says("^a");
    assert_status(try_set(&mine, "c", ""), ST_RESTART);
    assert_status(session_commit(mine.session), ST_RESTART);
    assert_node(&mine, "b", "new");
}

static bool always(void *context)
{
    (void)context;
    return true;
}

static status_t provoke_conflict(void *outcomes)
{
    char text[16];
    unsigned attempt = session_restarts(mine.session);
    snprintf(text, sizeof text, "%u", attempt);
    value_of(&mine, "a");
    ((status_t *)outcomes)[attempt] = try_set(&theirs, "a", text);
    return try_set(&mine, "b", text);
}

static void the_fourth_try_holds_other_writers_off(void **state)
{
    (void)state;
    status_t outcomes[4];
    session_set_interrupt(theirs.session, (interrupt_t){.requested = always});
    assert_ok(
        session_transact(mine.session, mine.db, (txn_options_t){0}, provoke_conflict, outcomes));
    assert_memory_equal(outcomes, ((status_t[]){ST_OK, ST_OK, ST_OK, ST_INTERRUPTED}),
                        sizeof outcomes);
    assert_node(&theirs, "b", "3");
    act(&theirs, "S a");
}

static void a_hold_ends_at_its_time_limit_and_never_stops_readers(void **state)
{
    (void)state;
    begin((txn_options_t){.exclusive = true, .time_limit = 200 * MILLISECOND});
    set_node(&mine, "a", "late");
    assert_node(&theirs, "a", "(none)");
    act(&theirs, "S b");
    assert_status(session_commit(mine.session), ST_TIMEOUT);
    assert_node(&theirs, "a", "(none)");
}

static void begin_exclusive(scope_t *scope)
{
    assert_ok(session_begin(scope->session, scope->db, (txn_options_t){.exclusive = true}));
}

static void a_hold_ends_with_its_process(void **state)
{
    (void)state;
    act(&mine, "S a");
    in_child("t", begin_exclusive, false);
    session_set_interrupt(mine.session, (interrupt_t){.requested = always});
    act(&mine, "S a");
    act(&mine, "S b");
}

static void the_largest_transaction_commits_in_two_regions(void **state)
{
    (void)state;
    static uint8_t large[VALUE_MAX];
    char reference[32];
    begin((txn_options_t){0});
    status_t status = ST_OK;
    size_t count = 0;
    for (; status == ST_OK; count += status == ST_OK) {
        snprintf(reference, sizeof reference, "%s(%zu)", count % 2 ? "a" : "b", count);
        status = node_set(&mine, key_of(reference), value_now(bytes_of(large, sizeof large)));
    }
    assert_status(status, ST_TXN_TOO_BIG);
    assert_int_equal(count, TXN_SIZE_MAX / VALUE_MAX - 1);
    assert_ok(session_commit(mine.session));
    assert_int_equal(count_nodes(&theirs, ""), count);
}

static void nesting_stops_at_its_limit(void **state)
{
    (void)state;
    for (int level = 0; level < TXN_DEPTH_MAX; level++)
        begin((txn_options_t){0});
    assert_status(session_begin(mine.session, NULL, (txn_options_t){0}), ST_TXN_TOO_DEEP);
    assert_int_equal(session_depth(mine.session), TXN_DEPTH_MAX);
}

static void a_frozen_session_sees_one_instant_through_checkpoints(void **state)
{
    (void)state;
    act(&theirs, "s a(1)");
    assert_ok(checkpoint_now(region_of(&theirs, "a")));
    act(&theirs, "s a(2)");
    act(&theirs, "s b");
    assert_ok(session_freeze(mine.session, mine.db, &(bool){false}));
    for (int round = 0; round < 4; round++) {
        act(&theirs, "K a");
        act(&theirs, "S a(3)");
        act(&theirs, "S b");
        assert_ok(checkpoint_now(region_of(&theirs, "a")));
    }
    assert_int_equal(count_nodes(&mine, "a"), 2);
    assert_node(&mine, "b", "old");
    assert_status(try_set(&mine, "a", ""), ST_READ_ONLY);
}

#define txn_test(function) \
    cmocka_unit_test_setup_teardown(function, open_two_sessions, close_sessions)

int main(void)
{
    const struct CMUnitTest tests[] = {
        txn_test(only_changed_answers_conflict_across_checkpoints),
        txn_test(a_transaction_never_sees_half_of_another),
        txn_test(the_fourth_try_holds_other_writers_off),
        txn_test(a_hold_ends_at_its_time_limit_and_never_stops_readers),
        txn_test(a_hold_ends_with_its_process),
        txn_test(the_largest_transaction_commits_in_two_regions),
        txn_test(nesting_stops_at_its_limit),
        txn_test(a_frozen_session_sees_one_instant_through_checkpoints),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
