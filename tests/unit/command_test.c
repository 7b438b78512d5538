/* The command language of `ydbctl run` and .ctl, parsed and run on a real database. */
#include "support/support.h"

#include "db/command.h"
#include "db/gld/edit.h"
#include "text/key.h"

static scope_t scope;
static buf_t answers;

static int start(void **state)
{
    assert_int_equal(scratch_enter(state), 0);
    unsetenv("ydb_chset");
    assert_ok(gld_create("a.gld", true));
    assert_ok(db_open("a.gld", &scope.db));
    assert_ok(session_open(&scope.session));
    return 0;
}

static int finish(void **state)
{
    buf_free(&answers);
    session_close(scope.session);
    db_close(scope.db);
    return scratch_leave(state);
}

static command_line_t *parse(const char *text)
{
    command_line_t *line = NULL;
    assert_ok(command_parse(bytes_of_string(text), &line));
    return line;
}

static status_t try_line(const char *text)
{
    AUTO(command_free) command_line_t *line = parse(text);
    return command_run(line, &scope, &answers);
}

/* Returns the line's answers. */
static const char *run(const char *text)
{
    buf_clear(&answers);
    assert_ok(try_line(text));
    return buf_string(&answers);
}

static void each_command_does_what_it_does_in_m(void **state)
{
    (void)state;
    run("set ^a=1,^a(1)=\"x\",^a(1,2)=3; merge ^b(0)=^a; zkill ^a; sync");
    assert_string_equal(run("get ^b(0); get ^b(0,1); get ^a(1,2)"), "1\n\"x\"\n3\n");
    run("expect ^a undefined; kill ^a(1),^b(0,1); expect ^a(1,2) undefined; expect ^b(0)=1");
    assert_string_equal(run("incr ^n; incr ^n -10; incr ^n .25; incr ^n \"1\"; incr ^n 1E2"),
                        "1\n-9\n-8.75\n-7.75\n92.25\n");
}

static void an_answer_is_one_line_that_set_takes_back(void **state)
{
    (void)state;
    const char *const literals[] = {"\"\"",
                                    "-.5",
                                    "\"\u20ac\"_$C(10)",
                                    "\"\xC2\"_$C(133)",
                                    "\"007\"",
                                    "\"a\"\"; ( b , = ) \"",
                                    "\"two\"_$C(10,0)_\"lines\""};
    for (size_t i = 0; i < COUNT_OF(literals); i++) {
        STACK_BUF(line, 128);
        STACK_BUF(expected, 128);
        buf_printf(&line, "set ^a(%s)=%s; get ^a(%s)", literals[i], literals[i], literals[i]);
        buf_printf(&expected, "%s\n", literals[i]);
        assert_string_equal(run(buf_string(&line)), buf_string(&expected));
    }
}

static void ydb_chset_decides_what_a_character_is(void **state)
{
    (void)state;
    run("set ^a=$C(195,169); expect ^a=\"\u00e9\"");
    setenv("ydb_chset", "utf-8", 1);
    assert_string_equal(run("expect ^a=$C(233); set ^a=$C(8364); get ^a"), "\"\u20ac\"\n");
}

static void case_marks_and_stray_spaces_do_not_matter(void **state)
{
    (void)state;
    assert_string_equal(
        run("\xEF\xBB\xBF \tSeT  ^a( 1 , \" \" ) = 5 ;; INCR\u00a0^a(1,\" \")\t 2 ; \r"), "7\n");
    assert_string_equal(run(" \r"), "");
    run("EXPECT ^A Undefined");
}

static void a_failed_line_leaves_no_trace(void **state)
{
    (void)state;
    run("set ^a=\"old\"; get ^a");
    assert_status(try_line("incr ^n; set ^a=2; expect ^a=\"old\""), ST_UNEXPECTED);
    assert_error_says("expected ^a to be \"old\", but it is 2");
    assert_status(try_line("kill ^a; get ^a(1)"), ST_UNDEFINED);
    assert_error_says("^a(1) has no value");
    assert_status(try_line("expect ^a undefined"), ST_UNEXPECTED);
    assert_status(try_line("expect ^n=\"\""), ST_UNEXPECTED);
    assert_status(try_line("incr ^n; merge ^a(1)=^a"), ST_OVERLAP);
    assert_string_equal(buf_string(&answers), "\"old\"\n");
    run("expect ^n undefined; expect ^a=\"old\"");
}

static void inside_a_transaction_a_line_is_nested(void **state)
{
    (void)state;
    assert_ok(session_begin(scope.session, scope.db, (txn_options_t){0}));
    run("set ^a=1; set ^b=1");
    assert_status(try_line("set ^a=2; expect ^b=2"), ST_UNEXPECTED);
    run("expect ^a=1; sync");
    session_rollback(scope.session);
    run("expect ^a undefined");
}

static void a_mistake_is_named_and_placed(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"sett ^a=1", "but found 'sett'"},
        {"k ^a", "expected a command"},
        {"kill", "kill: expected a global"},
        {"kill a", "there are no local variables"},
        {"merge ^a=b", "there are no local variables"},
        {"get ^|\"x.gld\"|a", "extended references"},
        {"merge ^a=^[\"x.gld\"]a", "extended references"},
        {"kill ^a (1)", "or the end of the line"},
        {"kill ^a(1", "after a subscript"},
        {"kill ^a(1 2)", "after a subscript"},
        {"kill ^a,", "expected a global"},
        {"kill ^a\rkill ^b", "or the end of the line"},
        {"set ^a", "\"=\""},
        {"set ^a=", "a number, a quoted string"},
        {"set ^a=word", "a number, a quoted string"},
        {"set ^a=1+1", "or the end of the line"},
        {"set ^a=\"x; kill ^b", "no closing quote"},
        {"set ^a=1; get ^a; incr ^a \"x\"", "command 3: incr: expected a number"},
        {"incr ^a-1", "or the end of the line"},
        {"expect ^a", "undefined"},
        {"sync now", "or the end of the line"},
        {"tstart", "name is missing"},
        {"tstart exclusive", "name is missing"},
        {"tcommit", "name is missing"},
        {"tstart a/b", "without slashes"},
        {"tstart ..", "a name for a folder"},
        {"tstart a b", "exclusive or attached"},
        {"tcommit a exclusive", "or the end of the line"},
        {"tstart a; set ^a=1", "a line of their own"},
        {"sync; tcommit a", "a line of their own"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        command_line_t *line = NULL;
        assert_status(command_parse(bytes_of_string(cases[i][0]), &line), ST_SYNTAX);
        assert_error_says(cases[i][1]);
    }
}

static void transaction_commands_are_left_to_the_caller(void **state)
{
    (void)state;
    AUTO(command_free) command_line_t *plain = parse("TSTART Fix.1;");
    assert_int_equal(command_kind(plain), LINE_TSTART);
    assert_string_equal(command_txn_name(plain), "Fix.1");
    assert_false(command_txn_exclusive(plain) || command_txn_attached(plain));
    assert_true(command_txn_options(plain).durable);
    assert_int_equal(command_txn_options(plain).time_limit, 0);

    unsetenv("ydb_maxtptime");
    AUTO(command_free) command_line_t *full = parse("tstart a Exclusive attached");
    assert_true(command_txn_exclusive(full) && command_txn_attached(full));
    assert_int_equal(command_txn_options(full).time_limit, 30 * SECOND);
    setenv("gtm_zmaxtptime", "2", 1);
    AUTO(command_free) command_line_t *whole = parse("tstart a exclusive");
    assert_int_equal(command_txn_options(whole).time_limit, 2 * SECOND);
    setenv("ydb_maxtptime", ".5", 1);
    AUTO(command_free) command_line_t *fraction = parse("tstart a exclusive");
    assert_int_equal(command_txn_options(fraction).time_limit, 500 * MILLISECOND);
    setenv("ydb_maxtptime", "never", 1);
    assert_int_equal(command_parse(BYTES("tstart a exclusive"), &fraction), ST_INVALID);
    assert_non_null(strstr(error_text(), "$ydb_maxtptime"));
    unsetenv("ydb_maxtptime");
    unsetenv("gtm_zmaxtptime");

    AUTO(command_free) command_line_t *commit = parse("tcommit a");
    AUTO(command_free) command_line_t *rollback = parse("trollback a");
    assert_int_equal(command_kind(commit), LINE_TCOMMIT);
    assert_int_equal(command_kind(rollback), LINE_TROLLBACK);
}

static void a_line_knows_whether_it_writes(void **state)
{
    (void)state;
    const char *const writers[] = {"set ^a=1", "kill ^a", "zkill ^a", "merge ^a=^b",
                                   "incr ^a; get ^a"};
    for (size_t i = 0; i < COUNT_OF(writers); i++) {
        AUTO(command_free) command_line_t *line = parse(writers[i]);
        assert_true(command_writes(line));
    }
    AUTO(command_free)
    command_line_t *line = parse("get ^a; expect ^a=1; expect ^a undefined; sync");
    assert_false(command_writes(line));
}

static void repeat(buf_t *text, const char *piece, size_t count)
{
    while (count--)
        buf_add_string(text, piece);
}

static void lines_values_and_answers_have_limits(void **state)
{
    (void)state;
    AUTO_BUF buf_t text = {0};
    command_line_t *line = NULL;
    buf_add_string(&text, "set ^a=\"");
    repeat(&text, "x", VALUE_MAX);
    buf_add_string(&text, "\"");
    run(buf_string(&text));
    buf_add_string(&text, "_1");
    assert_status(command_parse(buf_bytes(&text), &line), ST_VALUE_TOO_LONG);

    buf_clear(&text);
    repeat(&text, "get ^a;", 1000);
    assert_status(try_line(buf_string(&text)), ST_TXN_TOO_BIG);
    assert_int_equal(answers.len, 0);

    repeat(&text, "        ", COMMAND_LINE_MAX / 8);
    assert_status(command_parse(buf_bytes(&text), &line), ST_SYNTAX);
    assert_error_says("at most 8 MiB");
}

#define command_test(function) cmocka_unit_test_setup_teardown(function, start, finish)

int main(void)
{
    const struct CMUnitTest tests[] = {
        command_test(each_command_does_what_it_does_in_m),
        command_test(an_answer_is_one_line_that_set_takes_back),
        command_test(ydb_chset_decides_what_a_character_is),
        command_test(case_marks_and_stray_spaces_do_not_matter),
        command_test(a_failed_line_leaves_no_trace),
        command_test(inside_a_transaction_a_line_is_nested),
        command_test(a_mistake_is_named_and_placed),
        command_test(transaction_commands_are_left_to_the_caller),
        command_test(a_line_knows_whether_it_writes),
        command_test(lines_values_and_answers_have_limits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
