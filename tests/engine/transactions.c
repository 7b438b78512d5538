/* Transactions beside each other. */
#include <stdio.h>

#include "engine/site.h"
#include "support/conflicts.h"
#include "text/key.h"

enum { WORKERS = 3, ROUNDS = 40, ACCOUNTS = 4 };

static void begin(const scope_t *scope)
{
    assert_ok(session_begin(scope->session, scope->db, (txn_options_t){0}));
}

static void a_read_depends_on_its_answer_and_nothing_else(void **state)
{
    (void)state;
    assert_only_changed_answers_conflict(&mine, &theirs, NULL);
}

static void writes_show_all_at_once_or_never(void **state)
{
    (void)state;
    begin(&mine);
    set_node(&mine, "a", "1");
    session_rollback(mine.session);
    begin(&mine);
    set_node(&mine, "a(1)", "1");
    set_node(&mine, "b(1)", "1");
    assert_int_equal(count_nodes(&theirs, ""), 0);
    assert_ok(session_commit(mine.session));
    assert_int_equal(count_nodes(&theirs, ""), 2);
}

static void write_skew_is_a_conflict(void **state)
{
    (void)state;
    begin(&mine);
    begin(&theirs);
    act(&mine, "G a");
    act(&theirs, "G b");
    act(&mine, "S b");
    act(&theirs, "S a");
    assert_ok(session_commit(mine.session));
    assert_status(session_commit(theirs.session), ST_RESTART);
    assert_node(&theirs, "a", "(none)");
}

static void a_transaction_that_only_reads_is_checked_too(void **state)
{
    (void)state;
    begin(&mine);
    act(&mine, "G a");
    act(&theirs, "S a");
    assert_status(session_commit(mine.session), ST_RESTART);
}

/* Fails if it sees half of the commit that it makes the other session slip in on the first try. */
static status_t insist_on_equal_nodes(void *unused)
{
    (void)unused;
    bool has_a = false;
    bool has_b = false;
    TRY(node_has_value(&mine, key_of("a"), &has_a));
    if (session_restarts(mine.session) == 0) {
        begin(&theirs);
        act(&theirs, "S a");
        act(&theirs, "S b");
        assert_ok(session_commit(theirs.session));
    }
    TRY(node_has_value(&mine, key_of("b"), &has_b));
    return has_a == has_b ? ST_OK : error_set(ST_UNEXPECTED, "half of a commit");
}

static void a_failure_that_rests_on_two_states_is_tried_again(void **state)
{
    (void)state;
    assert_ok(
        session_transact(mine.session, mine.db, (txn_options_t){0}, insist_on_equal_nodes, NULL));
}

static status_t add_to_account(const scope_t *scope, unsigned account, bytes_t amount)
{
    char reference[16];
    snprintf(reference, sizeof reference, "%c(%u)", account % 2 ? 'a' : 'b', account);
    STACK_BUF(sum, 64);
    return node_increment(scope, key_of(reference), amount, &sum);
}

static status_t transfer(void *context)
{
    static unsigned turn;
    STACK_BUF(sum, 64);
    TRY(add_to_account(context, turn++ % ACCOUNTS, BYTES("-7")));
    TRY(add_to_account(context, (turn + (unsigned)getpid()) % ACCOUNTS, BYTES("7")));
    return node_increment(context, key_of("count"), BYTES("1"), &sum);
}

static void transfer_often(scope_t *scope)
{
    for (int round = 0; round < ROUNDS; round++)
        assert_ok(session_transact(scope->session, scope->db, (txn_options_t){0}, transfer, scope));
}

static status_t add_balance(void *total, bytes_t key, value_t value)
{
    (void)key;
    char text[32];
    snprintf(text, sizeof text, "%.*s", BYTES_ARGS(value.bytes));
    *(long *)total += strtol(text, NULL, 10);
    return ST_OK;
}

static status_t add_balances(void *total)
{
    *(long *)total = 0;
    TRY(node_walk(&mine, key_of("a"), add_balance, total));
    return node_walk(&mine, key_of("b"), add_balance, total);
}

static void transfers_in_several_processes_commit_once_and_keep_the_sum(void **state)
{
    (void)state;
    pid_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        workers[i] = start_process(transfer_often);
    for (int round = 0; round < ROUNDS; round++) {
        long total = 1;
        assert_ok(
            session_transact(mine.session, mine.db, (txn_options_t){0}, add_balances, &total));
        assert_int_equal(total, 0);
    }
    for (int i = 0; i < WORKERS; i++)
        wait_for_success(workers[i]);
    assert_int_equal(strtol(value_of(&mine, "count"), NULL, 10), WORKERS * ROUNDS);
}

int run_transaction_tests(void)
{
    const struct CMUnitTest tests[] = {
        engine_test(a_read_depends_on_its_answer_and_nothing_else),
        engine_test(writes_show_all_at_once_or_never),
        engine_test(write_skew_is_a_conflict),
        engine_test(a_transaction_that_only_reads_is_checked_too),
        engine_test(a_failure_that_rests_on_two_states_is_tried_again),
        engine_test(transfers_in_several_processes_commit_once_and_keep_the_sum),
    };
    return cmocka_run_group_tests_name("transactions", tests, NULL, NULL);
}
