/* libyottadb.h on nodes and text, with each code that YottaDB's guide documents. */
#include <time.h>

#include "api/libyottadb_fixture.h"

/* Every call on a node, in both forms, must refuse this one. */
static void assert_refused(int code, const ydb_buffer_t *name, int count, const ydb_buffer_t *subs)
{
#define BOTH(function, ...)                                                    \
    (assert_code(ydb_##function##_s(__VA_ARGS__), code), errstr->len_used = 0, \
     assert_code(ydb_##function##_st(YDB_NOTTP, errstr, __VA_ARGS__), code),   \
     assert_int_equal(strtol(errstr->buf_addr, NULL, 10), -code),              \
     assert_true(errstr->len_used > 0))
    ydb_buffer_t *errstr = ROOM(256);
    BOTH(data, name, count, subs, &(unsigned){0});
    BOTH(delete, name, count, subs, YDB_DEL_TREE);
    BOTH(incr, name, count, subs, NULL, ROOM(8));
    BOTH(subscript_next, name, count, subs, ROOM(8));
    BOTH(subscript_previous, name, count, subs, ROOM(8));
    BOTH(node_next, name, count, subs, &(int){1}, ROOM(8));
    BOTH(node_previous, name, count, subs, &(int){1}, ROOM(8));
    BOTH(lock, 0, 1, name, count, subs);
    BOTH(lock_incr, 0, name, count, subs);
    BOTH(lock_decr, name, count, subs);
    if (code != YDB_ERR_UNIMPLOP) {
        BOTH(get, name, count, subs, ROOM(8));
        BOTH(set, name, count, subs, NULL);
    }
}

static void bad_nodes_get_their_codes(void **state)
{
    (void)state;
    const char *invalid[] = {"", "^", "$", "1", "a_b", "^a%", "\x80"};
    for (size_t i = 0; i < COUNT_OF(invalid); i++)
        assert_refused(YDB_ERR_INVVARNAME, AT(invalid[i]));
    assert_refused(YDB_ERR_INVVARNAME, &(ydb_buffer_t){1, 2, "ab"}, 0, NULL);
    assert_refused(YDB_ERR_INVVARNAME, &(ydb_buffer_t){1, 1, NULL}, 0, NULL);
    assert_refused(YDB_ERR_PARAMINVALID, NULL, 0, NULL);
    assert_refused(YDB_ERR_VARNAME2LONG, AT("^a2345678901234567890123456789012"));
    assert_refused(YDB_ERR_INVSVN, AT("$nothing"));
    assert_refused(YDB_ERR_UNIMPLOP, AT("$zchset"));
    assert_refused(YDB_ERR_MINNRSUBSCRIPTS, B("x"), -1, NULL);
    assert_refused(YDB_ERR_MAXNRSUBSCRIPTS, B("^x"), YDB_MAX_SUBS + 1, B("1"));
    assert_refused(YDB_ERR_SUBSARRAYNULL, B("^x"), 1, NULL);
    assert_refused(YDB_ERR_PARAMINVALID, B("^x"), 1, &(ydb_buffer_t){1, 2, "ab"});
    assert_refused(YDB_ERR_PARAMINVALID, B("x"), 1, &(ydb_buffer_t){1, 1, NULL});
    assert_refused(YDB_ERR_INVSTRLEN, B("x"), 1,
                   &(ydb_buffer_t){YDB_MAX_STR + 1, YDB_MAX_STR + 1, ""});
    assert_refused(YDB_ERR_ZGBLDIRACC, AT("^|\"nowhere.gld\"|x"));
}

static void bad_values_and_outputs_get_their_codes(void **state)
{
    (void)state;
    ydb_buffer_t hollow = {8, 0, NULL};
    assert_done(set("^x/1", "one"));
    assert_code(ydb_data_s(AT("^x"), NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_get_s(AT("^x/1"), NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_get_s(AT("^x/1"), &hollow), YDB_ERR_PARAMINVALID);
    assert_code(ydb_subscript_next_s(AT("^x/"), NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_subscript_previous_s(AT("^x/"), &hollow), YDB_ERR_PARAMINVALID);
    assert_code(ydb_node_next_s(AT("^x"), NULL, ROOM(8)), YDB_ERR_PARAMINVALID);
    assert_code(ydb_node_next_s(AT("^x"), &(int){1}, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_set_s(AT("^x/1"), &(ydb_buffer_t){1, 2, "ab"}), YDB_ERR_PARAMINVALID);
    assert_code(ydb_set_s(AT("^x/1"), &(ydb_buffer_t){YDB_MAX_STR + 1, YDB_MAX_STR + 1, ""}),
                YDB_ERR_INVSTRLEN);
    assert_code(ydb_incr_s(AT("^x/1"), &(ydb_buffer_t){1, 1, NULL}, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_delete_s(AT("^x"), 0), YDB_ERR_UNIMPLOP);
    assert_code(set("^B/", ""), YDB_ERR_NULSUBSC);
    assert_string_equal(get("^x/1"), "one");

    char long_text[1020];
    memset(long_text, 'a', sizeof long_text);
    assert_code(ydb_set_s(B("^x"), 1, &(ydb_buffer_t){1020, 1020, long_text}, NULL),
                YDB_ERR_GVSUBOFLOW);
}

static void a_short_buffer_learns_the_length_and_is_not_written(void **state)
{
    (void)state;
    ydb_buffer_t probe = {0};
    ydb_buffer_t *room = ROOM(2);
    assert_done(set("x/long", "three"));
    assert_code(ydb_get_s(AT("x/long"), &probe), YDB_ERR_INVSTRLEN);
    assert_int_equal(probe.len_used, 5);
    assert_code(ydb_subscript_next_s(AT("x/"), room), YDB_ERR_INVSTRLEN);
    assert_true(room->len_used == 4 && room->buf_addr[0] == '\0');

    assert_done(ydb_set_s(AT("x"), NULL));
    assert_done(ydb_get_s(AT("x"), &probe));
    assert_int_equal(probe.len_used, 0);
}

static void data_and_delete_tell_values_from_subtrees(void **state)
{
    (void)state;
    unsigned data = 0;
    assert_done(set("^x", "") || set("^x/1", ""));
    assert_true(ydb_data_s(AT("^x"), &data) == YDB_OK && data == YDB_DATA_VALUE_DESC);
    assert_true(ydb_data_s(AT("^x/1"), &data) == YDB_OK && data == YDB_DATA_VALUE_NODESC);
    assert_done(ydb_delete_s(AT("^x"), YDB_DEL_NODE));
    assert_true(ydb_data_s(AT("^x"), &data) == YDB_OK && data == YDB_DATA_NOVALUE_DESC);
    assert_done(ydb_delete_s(AT("^x"), YDB_DEL_TREE));
    assert_true(ydb_data_s(AT("^x"), &data) == YDB_OK && data == YDB_DATA_UNDEF);
    assert_true(ydb_data_s(AT("1"), &data) < 0 && data == YDB_DATA_ERROR);
}

static void one_buffer_is_both_the_subscript_and_its_successor(void **state)
{
    (void)state;
    assert_done(set("^x/", "") || set("^x/9", "") || set("^x/10/1", "") || set("^x/a", "") ||
                set("^y", ""));
    ydb_buffer_t *at = ROOM(8);
    assert_done(ydb_subscript_next_s(B("^x"), 1, at, at));
    assert_text(at, "9");
    assert_done(ydb_subscript_next_s(B("^x"), 1, at, at));
    assert_done(ydb_subscript_next_s(B("^x"), 1, at, at));
    assert_code(ydb_subscript_next_s(B("^x"), 1, at, at), YDB_ERR_NODEEND);
    assert_text(at, "a");
    assert_done(ydb_subscript_previous_s(B("^x"), 1, at, at));
    assert_text(at, "10");
    assert_code(ydb_subscript_previous_s(AT("^x/9"), at), YDB_ERR_NODEEND);

    assert_done(ydb_subscript_next_s(AT("^%"), at));
    assert_done(ydb_subscript_next_s(at, 0, NULL, at));
    assert_text(at, "^y");
    assert_code(ydb_subscript_next_s(at, 0, NULL, at), YDB_ERR_NODEEND);
}

static void node_next_reports_the_room_that_it_needs(void **state)
{
    (void)state;
    assert_done(set("x", "") || set("x/a/long", ""));
    ydb_buffer_t found[] = {*ROOM(8), *ROOM(2)};
    int count = 1;
    assert_code(ydb_node_next_s(AT("x"), &count, found), YDB_ERR_INSUFFSUBS);
    assert_int_equal(count, 2);
    assert_code(ydb_node_next_s(AT("x"), &count, found), YDB_ERR_INVSTRLEN);
    assert_true(count == 1 && found[1].len_used == 4);
    count = 2;
    found[1] = (ydb_buffer_t){8, 0, NULL};
    assert_code(ydb_node_next_s(AT("x"), &count, found), YDB_ERR_PARAMINVALID);
    assert_int_equal(count, 1);

    count = 2;
    found[1] = *ROOM(8);
    assert_done(ydb_node_next_s(B("x"), 0, found, &count, found));
    assert_int_equal(count, 2);
    assert_text(&found[1], "long");
    assert_code(ydb_node_next_s(B("x"), 2, found, &count, found), YDB_ERR_NODEEND);
    assert_int_equal(count, 2);
    assert_done(ydb_node_previous_s(B("x"), 2, found, &count, found));
    assert_int_equal(count, 0);
    assert_code(ydb_node_previous_s(B("x"), 0, NULL, &count, found), YDB_ERR_NODEEND);
}

static void increments_are_exact_decimals(void **state)
{
    (void)state;
    ydb_buffer_t *sum = ROOM(64);
    assert_done(ydb_incr_s(AT("^n"), NULL, NULL));
    assert_done(ydb_incr_s(AT("^n"), B(""), sum));
    assert_text(sum, "2");
    assert_done(ydb_incr_s(AT("^n"), sum, sum));
    assert_done(ydb_incr_s(AT("^n"), B("-3.9 apples"), sum));
    assert_text(sum, ".1");
    assert_done(set("n", "999999999999999998"));
    assert_done(ydb_incr_s(AT("n"), NULL, sum));
    assert_text(sum, "999999999999999999");

    assert_code(ydb_incr_s(AT("^n"), B("1E47"), sum), YDB_ERR_NUMOFLOW);
    assert_string_equal(get("^n"), ".1");
    assert_code(ydb_incr_s(AT("^n"), B("100"), ROOM(2)), YDB_ERR_INVSTRLEN);
    assert_string_equal(get("^n"), "100.1");
}

static void an_exclusive_delete_takes_only_names_of_locals(void **state)
{
    (void)state;
    assert_done(set("a", "1") || set("b/1", "1") || set("c", "1"));
    assert_code(ydb_delete_excl_s(-1, NULL), YDB_ERR_INVNAMECOUNT);
    assert_code(ydb_delete_excl_s(YDB_MAX_NAMES + 1, B("a")), YDB_ERR_NAMECOUNT2HI);
    assert_code(ydb_delete_excl_s(1, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_delete_excl_s(1, &(ydb_buffer_t){0, 1, "a"}), YDB_ERR_PARAMINVALID);
    assert_code(ydb_delete_excl_s(1, B("^a")), YDB_ERR_GVNUNSUPPORTED);
    assert_code(ydb_delete_excl_s(1, B("$tlevel")), YDB_ERR_ISVUNSUPPORTED);
    assert_code(ydb_delete_excl_s(1, B("*")), YDB_ERR_INVVARNAME);
    assert_code(ydb_delete_excl_s(1, B("a2345678901234567890123456789012")), YDB_ERR_VARNAME2LONG);
    assert_string_equal(get("c"), "1");
    assert_done(ydb_delete_excl_st(YDB_NOTTP, NULL, 2, (ydb_buffer_t[]){*B("b"), *B("a")}));
    assert_string_equal(get("b/1"), "1");
    assert_string_equal(get("c"), "<undefined>");
}

static void wrappers_find_the_special_variables_that_they_read(void **state)
{
    (void)state;
    assert_memory_equal(get("$ZYRELEASE"), "YottaDB r2.06 Linux ", 20);
    assert_memory_equal(get("$zv"), "GT.M V7.", 8);
    assert_int_equal(strtol(get("$JOB"), NULL, 10), getpid());
    assert_in_range(strtol(get("$horolog"), NULL, 10) - 47117 - time(NULL) / 86400 + 1, 0, 2);
    assert_in_range(strtol(get("$zut"), NULL, 10) / 1000000, time(NULL) - 60, time(NULL) + 60);
    assert_code(ydb_get_s(AT("$zyrelease/1"), ROOM(64)), YDB_ERR_ISVSUBSCRIPTED);
    assert_code(set("$zyrelease/1", ""), YDB_ERR_SVNOSET);
    assert_code(set("$trestart", "1"), YDB_ERR_SVNOSET);
}

static void an_error_is_explained_in_the_shape_that_wrappers_parse(void **state)
{
    (void)state;
    char text[YDB_MAX_ERRORMSG];
    const char *expected = "150373770,(SimpleAPI),%YDB-E-SVNOSET, $tlevel cannot be set";
    assert_code(set("$tlevel", "1"), YDB_ERR_SVNOSET);
    assert_done(ydb_zstatus(text, sizeof text));
    assert_string_equal(text, expected);
    assert_code(ydb_zstatus(text, 4), YDB_ERR_INVSTRLEN);
    assert_string_equal(text, "150");

    ydb_buffer_t *errstr = ROOM(32);
    assert_code(ydb_get_st(YDB_NOTTP, errstr, AT("^x/1"), ROOM(8)), YDB_ERR_GVUNDEF);
    assert_code(ydb_subscript_next_st(YDB_NOTTP, errstr, AT("^x/1"), ROOM(8)), YDB_ERR_NODEEND);
    assert_int_equal(errstr->len_used, 0);
    assert_string_equal(get("$zstatus"), expected);
    assert_done(ydb_zstatus(text, sizeof text));
    assert_string_equal(
        text, "150372994,(SimpleThreadAPI),%YDB-E-GVUNDEF, Global variable undefined: ^x(1)");

    assert_code(ydb_set_st(YDB_NOTTP, errstr, AT("$tlevel"), NULL), YDB_ERR_SVNOSET);
    assert_string_equal(errstr->buf_addr, "150373770,(SimpleThreadAPI),%YD");
    assert_int_equal(errstr->len_used, strlen(get("$zstatus")));
    assert_code(ydb_set_st(YDB_NOTTP, &(ydb_buffer_t){0}, AT("$tlevel"), NULL), YDB_ERR_SVNOSET);
}

static void codes_of_either_sign_have_messages(void **state)
{
    (void)state;
    ydb_buffer_t *text = ROOM(128);
    assert_done(ydb_message(-YDB_ERR_GVUNDEF, text));
    assert_text(text, "%YDB-E-GVUNDEF, Global variable undefined");
    assert_done(ydb_message_t(YDB_NOTTP, NULL, ENOENT, text));
    assert_text(text, "%SYSTEM-E-ENO2, No such file or directory");
    assert_done(ydb_message(YDB_LOCK_TIMEOUT, text));
    assert_done(ydb_message(YDB_ERR_NODEEND, text));
    assert_code(ydb_message(0, text), YDB_ERR_UNKNOWNSYSERR);
    assert_code(ydb_message(-200000000, text), YDB_ERR_UNKNOWNSYSERR);
    assert_code(ydb_message(YDB_ERR_NODEEND, ROOM(4)), YDB_ERR_INVSTRLEN);
    assert_code(ydb_message(YDB_ERR_NODEEND, &(ydb_buffer_t){128, 0, NULL}), YDB_ERR_PARAMINVALID);
    assert_code(ydb_message(YDB_ERR_NODEEND, NULL), YDB_ERR_PARAMINVALID);

    int severity = 0;
    YDB_SEVERITY(YDB_ERR_FATALERROR1, severity);
    assert_int_equal(severity, YDB_SEVERITY_FATAL);
    assert_true(YDB_IS_YDBERR(YDB_ERR_NODEEND) && !YDB_IS_YDBERR(YDB_TP_RESTART));
}

static void text_goes_to_zwr_and_back_in_one_buffer(void **state)
{
    (void)state;
    ydb_buffer_t *text = ROOM(64);
    int done = 0;
    YDB_COPY_LITERAL_TO_BUFFER("X\0\"ABC", text, done);
    assert_true(done);
    assert_done(ydb_str2zwr_s(text, text));
    assert_text(text, "\"X\"_$C(0)_\"\"\"ABC\"");
    assert_done(ydb_zwr2str_st(YDB_NOTTP, NULL, text, text));
    assert_true(YDB_BUFFER_IS_SAME(text, B("X\0\"ABC")));
    assert_done(ydb_str2zwr_s(B("-1.5"), text));
    assert_text(text, "-1.5");

    assert_done(ydb_zwr2str_s(B("\"a\"b"), text));
    assert_int_equal(text->len_used, 0);
    assert_code(ydb_str2zwr_s(B("abc"), ROOM(4)), YDB_ERR_INVSTRLEN);
    assert_code(ydb_zwr2str_s(B("\"abc\""), ROOM(2)), YDB_ERR_INVSTRLEN);
    assert_code(ydb_str2zwr_s(B("a"), NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_zwr2str_s(NULL, text), YDB_ERR_PARAMINVALID);

    ydb_buffer_t big;
    YDB_MALLOC_BUFFER(&big, YDB_MAX_STR);
    memset(big.buf_addr, 'b', big.len_used = YDB_MAX_STR - 1);
    assert_code(ydb_str2zwr_s(&big, &big), YDB_ERR_MAXSTRLEN);
    YDB_FREE_BUFFER(&big);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        libyottadb_test(bad_nodes_get_their_codes),
        libyottadb_test(bad_values_and_outputs_get_their_codes),
        libyottadb_test(a_short_buffer_learns_the_length_and_is_not_written),
        libyottadb_test(data_and_delete_tell_values_from_subtrees),
        libyottadb_test(one_buffer_is_both_the_subscript_and_its_successor),
        libyottadb_test(node_next_reports_the_room_that_it_needs),
        libyottadb_test(increments_are_exact_decimals),
        libyottadb_test(an_exclusive_delete_takes_only_names_of_locals),
        libyottadb_test(wrappers_find_the_special_variables_that_they_read),
        libyottadb_test(an_error_is_explained_in_the_shape_that_wrappers_parse),
        libyottadb_test(codes_of_either_sign_have_messages),
        libyottadb_test(text_goes_to_zwr_and_back_in_one_buffer),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
