/* yottadb.h's transactions, one scenario at a time. Another thread plays the rival. */
#include <pthread.h>

#include "api/yottadb_fixture.h"

static void *put_one(void *path)
{
    REQUIRE(put(path, "1") == YDB_OK);
    return NULL;
}

/* Sets a node from outside the transaction, but only in its first try. */
static void rival_puts(const char *path)
{
    pthread_t thread;
    if (strcmp(get("$tretries"), "0") == 0)
        REQUIRE(pthread_create(&thread, NULL, put_one, (void *)path) == 0 &&
                pthread_join(thread, NULL) == 0);
}

static int write_and_answer(void *code)
{
    REQUIRE(put("^a", "new") == YDB_OK && put("^B", "new") == YDB_OK &&
            put("local", "new") == YDB_OK);
    REQUIRE(strcmp(get("^a"), "new") == 0);
    return *(int *)code;
}

static void the_function_chooses_between_commit_and_rollback(void **state)
{
    (void)state;
    const int refusals[] = {YDB_TP_ROLLBACK, YDB_ERR_GVUNDEF, 7};
    for (size_t i = 0; i < COUNT_OF(refusals); i++) {
        assert_code(ydb_tp_s(write_and_answer, (void *)&refusals[i], NULL, S("*")), refusals[i]);
        assert_string_equal(next("^"), "<end>");
        assert_string_equal(get("local"), "new");
    }
    ydb_string_t *transids[] = {NULL, S(""), S("BA"), S("batch"), S("anything")};
    for (size_t i = 0; i < COUNT_OF(transids); i++) {
        assert_done(ydb_tp_s(write_and_answer, &(int){YDB_OK}, transids[i], NULL));
        assert_string_equal(walk(next, "^"), " ^B ^a");
        assert_done(ydb_kill_s(0, S("^a"), 0, S("^B"), NULL));
    }
    assert_code(ydb_tp_s(write_and_answer, &(int){YDB_OK}, NULL, S("a,^b")),
                YDB_ERR_VARNAMEINVALID);
    assert_string_equal(next("^"), "<end>");
}

static int add_one(const char *path)
{
    long number = 0;
    get_number(path, &number);
    return put_number(path, number + 1);
}

static int count_and_restart(void *times)
{
    long retries = 0;
    REQUIRE(get_number("$tretries", &retries) == YDB_OK);
    REQUIRE(!add_one("a/1") && !add_one("b") && !add_one("c") && !add_one("^n"));
    return retries < *(int *)times ? YDB_TP_RESTART : YDB_OK;
}

static void a_restart_restores_the_named_locals(void **state)
{
    (void)state;
    assert_done(put("a/1", "10"));
    assert_done(ydb_tp_s(count_and_restart, &(int){5}, S("BA"), S("a,b")));
    assert_string_equal(get("a/1"), "11");
    assert_string_equal(get("b"), "1");
    assert_string_equal(get("c"), "6");
    assert_string_equal(get("^n"), "1");

    assert_done(ydb_tp_s(count_and_restart, &(int){2}, S("BA"), S("*")));
    assert_string_equal(get("a/1"), "12");
    assert_string_equal(get("c"), "7");
    assert_string_equal(get("$tretries"), "0");
}

static int roll_back_inside(void *context)
{
    (void)context;
    REQUIRE(strcmp(get("$tlevel"), "1") == 0 && put("^outer", "1") == YDB_OK);
    REQUIRE(ydb_tp_s(write_and_answer, &(int){YDB_TP_ROLLBACK}, NULL, NULL) == YDB_TP_ROLLBACK);
    return put("^after", get("^a"));
}

static void an_inner_rollback_undoes_only_the_inner_work(void **state)
{
    (void)state;
    assert_done(ydb_tp_s(roll_back_inside, NULL, NULL, NULL));
    assert_string_equal(walk(next, "^"), " ^after ^outer");
}

static int ignore_inner_restart(void *tries)
{
    ++*(int *)tries;
    REQUIRE(add_one("kept") == YDB_OK);
    int code = ydb_tp_s(count_and_restart, &(int){2}, NULL, S("b"));
    REQUIRE(code == (*(int *)tries <= 2 ? YDB_TP_RESTART : YDB_OK));
    return YDB_OK;
}

static void an_inner_restart_restarts_the_outermost_even_if_it_is_ignored(void **state)
{
    (void)state;
    int tries = 0;
    assert_done(ydb_tp_s(ignore_inner_restart, &tries, S("BA"), S("kept")));
    assert_int_equal(tries, 3);
    assert_string_equal(get("kept"), "1");
    assert_string_equal(get("b"), "1");
    assert_string_equal(get("c"), "3");
    assert_string_equal(get("^n"), "1");
}

static int nest_for_ever(void *depth)
{
    REQUIRE(get_number("$tlevel", depth) == YDB_OK);
    return ydb_tp_s(nest_for_ever, depth, NULL, NULL);
}

static void nesting_has_a_limit(void **state)
{
    (void)state;
    long depth = 0;
    assert_code(ydb_tp_s(nest_for_ever, &depth, NULL, NULL), YDB_ERR_TPTOODEEP);
    assert_int_equal(depth, 127);
    assert_string_equal(get("$tlevel"), "0");
}

/* It looks at a node, the rival then sets one, and it writes down what it saw. */
typedef struct {
    const char *(*look)(const char *);
    const char *at;
    const char *rival;
    int tries;
} race_t;

static int run_race(void *context)
{
    race_t *race = context;
    char seen[64];
    race->tries++;
    snprintf(seen, sizeof seen, "%s", race->look(race->at));
    rival_puts(race->rival);
    return put("^seen", seen);
}

static int tries_of(race_t race)
{
    assert_done(ydb_tp_s(run_race, &race, S("BA"), NULL));
    return race.tries;
}

static void write_skew_causes_a_restart(void **state)
{
    (void)state;
    assert_done(put("^oncall/bob", "0"));
    assert_int_equal(tries_of((race_t){get, "^oncall/bob", "^oncall/bob", 0}), 2);
    assert_string_equal(get("^seen"), "1");
    assert_int_equal(tries_of((race_t){get, "^Bob", "^Bob", 0}), 2);
}

static void a_phantom_causes_a_restart(void **state)
{
    (void)state;
    assert_done(put("^list/5", "0"));
    assert_int_equal(tries_of((race_t){next, "^list/", "^list/3", 0}), 2);
    assert_string_equal(get("^seen"), "^list/3");
    assert_int_equal(tries_of((race_t){node_next, "^list/5", "^list/9/9", 0}), 2);
    assert_int_equal(tries_of((race_t){data, "^list/7", "^list/7/1", 0}), 2);
    assert_string_equal(get("^seen"), "10");
}

static void work_on_different_nodes_causes_none(void **state)
{
    (void)state;
    assert_done(put("^list/5", "0"));
    assert_int_equal(tries_of((race_t){get, "^list/5", "^list/6", 0}), 1);
    assert_int_equal(tries_of((race_t){get, "^list/5", "^list/5/1", 0}), 1);
    assert_int_equal(tries_of((race_t){next, "^list/", "^list/7", 0}), 1);
    assert_int_equal(tries_of((race_t){data, "^list", "^list/1", 0}), 1);
}

static int dawdle(void *code)
{
    int written = put("^late", "1");
    usleep(30000);
    return written == YDB_OK ? *(int *)code : written;
}

static void a_transaction_past_its_time_limit_commits_nothing(void **state)
{
    (void)state;
    assert_done(put("$zmaxtptime", ".01"));
    assert_code(ydb_tp_s(dawdle, &(int){YDB_OK}, NULL, NULL), YDB_ERR_TPTIMEOUT);
    assert_status_says("%YDB-E-TPTIMEOUT");
    assert_done(put("$zmaxtptime", ".1"));
    assert_code(ydb_tp_s(dawdle, &(int){YDB_TP_RESTART}, NULL, NULL), YDB_ERR_TPTIMEOUT);
    assert_string_equal(data("^late"), "0");
    assert_done(put("$zmaxtptime", "60"));
    assert_done(ydb_tp_s(dawdle, &(int){YDB_OK}, NULL, NULL));
}

static int write_in_child(void *context)
{
    (void)context;
    REQUIRE(strcmp(get("$tlevel"), "0") == 0 && strcmp(data("^uncommitted"), "0") == 0);
    return put("^Bchild", "1");
}

static int fork_inside(void *context)
{
    (void)context;
    REQUIRE(put("^uncommitted", "1") == YDB_OK && in_child(write_in_child, NULL) == 0);
    return YDB_TP_ROLLBACK;
}

static void a_child_forked_inside_a_transaction_is_outside_it(void **state)
{
    (void)state;
    assert_code(ydb_tp_s(fork_inside, NULL, NULL, NULL), YDB_TP_ROLLBACK);
    assert_string_equal(walk(next, "^"), " ^Bchild");
}

static int fork_and_return(void *child)
{
    if (strcmp(get("$tretries"), "3") != 0)
        return YDB_TP_RESTART; /* until it holds off other writers */
    REQUIRE(put("^twice", "1") == YDB_OK);
    fflush(NULL);
    *(pid_t *)child = fork();
    return *(pid_t *)child ? YDB_TP_ROLLBACK : YDB_OK;
}

static void a_child_cannot_commit_the_transaction_of_its_parent(void **state)
{
    (void)state;
    pid_t child = -1;
    int code = ydb_tp_s(fork_and_return, &child, NULL, NULL);
    if (child == 0)
        _exit(code != YDB_ERR_TPFAIL || put("^child", "1") != YDB_OK);
    assert_int_equal(child_wait(child), 0);
    assert_string_equal(walk(next, "^"), " ^child");
}

static void use_table(void)
{
    setenv("PLUGIN", PLUGIN, 1);
    setenv("ydb_xc_bank", "bank.xc", 1);
    write_file(
        "bank.xc",
        "$PLUGIN\r\n\r\n"
        "pay: ydb_status_t plugin_pay(I:ydb_char_t *, I:ydb_long_t) : SIGSAFE\r\n"
        "all:int "
        "plugin_all(I:ydb_int_t*,I:gtm_double_t*,I:ydb_string_t*,I:gtm_string_t*,I:char**)\r\n"
        "lost: int plugin_lost()\n"
        "out: int plugin_pay(O:ydb_long_t*)\n"
        "odd: int plugin_pay(I:widget_t)\n");
}

static void a_named_function_is_found_through_its_table(void **state)
{
    (void)state;
    use_table();
    assert_done(ydb_tp(S("bank.pay(\"Ann, \"\"A\"\"\",-25)"), NULL, NULL));
    assert_string_equal(get("^paid/Ann, \"A\""), "2 arguments, -25");
    assert_done(put("who", "Bob"));
    assert_done(ydb_tp(S("bank.pay(who)"), S("BATCH"), S("*")));
    assert_string_equal(get("^paid/Bob"), "1 arguments, 0");
    assert_code(ydb_tp(S("bank.pay(\"Eve\",1000)"), NULL, NULL), YDB_ROLLBACK);
    assert_string_equal(data("^paid/Eve"), "0");

    assert_done(ydb_tp(S("bank.all(7,2.5,\"a\",\"bc\",who)"), NULL, NULL));
    assert_string_equal(get("^all"), "7 2.50 a bc Bob");
}

static void a_library_is_loaded_by_its_name_even_without_an_extension(void **state)
{
    (void)state;
    use_table();
    assert_int_equal(symlink(PLUGIN, "libx"), 0);
    setenv("PLUGIN", "./libx", 1);
    assert_done(ydb_tp(S("bank.pay(\"Ann\",1)"), NULL, NULL));
    assert_string_equal(get("^paid/Ann"), "2 arguments, 1");
}

static void a_function_that_cannot_be_called_says_why(void **state)
{
    (void)state;
    use_table();
    assert_code(ydb_tp(S("routine^label(1)"), NULL, NULL), YDB_ERR_UNIMPLOP);
    assert_status_says("no M runtime");
    assert_code(ydb_tp(S("other.pay"), NULL, NULL), YDB_ERR_ZCCTENV);
    assert_code(ydb_tp(S("bank.pa"), NULL, NULL), YDB_ERR_ZCRTENOTF);
    assert_code(ydb_tp(S("bank.lost"), NULL, NULL), YDB_ERR_DLLNORTN);
    assert_code(ydb_tp(S("bank.out"), NULL, NULL), YDB_ERR_ZCALLTABLE);
    assert_code(ydb_tp(S("bank.odd"), NULL, NULL), YDB_ERR_ZCALLTABLE);
    assert_status_says("bank.xc:7: \"widget_t\"");
    assert_code(ydb_tp(S("bank.pay(1,2,3)"), NULL, NULL), YDB_ERR_ZCARGMSMTCH);
    assert_code(ydb_tp(S("bank.pay(nobody)"), NULL, NULL), YDB_ERR_LVUNDEF);
    assert_code(ydb_tp(S("bank.pay(1,10000000000000000000)"), NULL, NULL), YDB_ERR_NUMOFLOW);
    ydb_string_t *malformed[] = {S(""), S("bank."), S("bank.pay(1"), S("bank.pay(1, 2)"),
                                 S("bank.pay x")};
    for (size_t i = 0; i < COUNT_OF(malformed); i++)
        assert_code(ydb_tp(malformed[i], NULL, NULL), YDB_ERR_PARAMINVALID);

    setenv("PLUGIN", "./nowhere.so", 1);
    assert_code(ydb_tp(S("bank.pay"), NULL, NULL), YDB_ERR_DLLNOOPEN);
    assert_int_equal(unlink("bank.xc"), 0);
    assert_code(ydb_tp(S("bank.pay"), NULL, NULL), YDB_ERR_ZCCTOPN);
    assert_string_equal(next("^"), "<end>");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        yottadb_test(the_function_chooses_between_commit_and_rollback),
        yottadb_test(a_restart_restores_the_named_locals),
        yottadb_test(an_inner_rollback_undoes_only_the_inner_work),
        yottadb_test(an_inner_restart_restarts_the_outermost_even_if_it_is_ignored),
        yottadb_test(nesting_has_a_limit),
        yottadb_test(write_skew_causes_a_restart),
        yottadb_test(a_phantom_causes_a_restart),
        yottadb_test(work_on_different_nodes_causes_none),
        yottadb_test(a_transaction_past_its_time_limit_commits_nothing),
        yottadb_test(a_child_forked_inside_a_transaction_is_outside_it),
        yottadb_test(a_child_cannot_commit_the_transaction_of_its_parent),
        yottadb_test(a_named_function_is_found_through_its_table),
        yottadb_test(a_library_is_loaded_by_its_name_even_without_an_extension),
        yottadb_test(a_function_that_cannot_be_called_says_why),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
