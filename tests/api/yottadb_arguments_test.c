/* yottadb.h given bad arguments: each has its code, and nothing changes. */
#include "api/yottadb_fixture.h"

#define TIMES_4(x) x, x, x, x
#define TIMES_31(x) TIMES_4(TIMES_4(x)), TIMES_4(x), TIMES_4(x), TIMES_4(x), x, x, x

/* Every call on a node must refuse this one. */
#define assert_refused(code, number, ...)                                    \
    do {                                                                     \
        int count = (number);                                                \
        assert_code(ydb_get_s(ROOM(8), count, __VA_ARGS__), code);           \
        assert_code(ydb_put_s(S("v"), count, __VA_ARGS__), code);            \
        assert_code(ydb_length_s(&(unsigned){0}, count, __VA_ARGS__), code); \
        assert_code(ydb_data_s(&(unsigned){0}, count, __VA_ARGS__), code);   \
        assert_code(ydb_kill_s(count, __VA_ARGS__, NULL), code);             \
        assert_code(ydb_withdraw_s(count, __VA_ARGS__, NULL), code);         \
        assert_code(ydb_subscript_next_s(&count, __VA_ARGS__), code);        \
        assert_code(ydb_subscript_previous_s(&count, __VA_ARGS__), code);    \
        assert_code(ydb_node_next_s(&count, __VA_ARGS__), code);             \
        assert_code(ydb_node_previous_s(&count, __VA_ARGS__), code);         \
        assert_int_equal(count, number);                                     \
    } while (0)

static void bad_names_are_refused(void **state)
{
    (void)state;
    ydb_string_t *names[] = {S(""),
                             S("^"),
                             S("1a"),
                             S("^a_b"),
                             S("a%"),
                             S("a b"),
                             S("^^a"),
                             S("a(1)"),
                             S("a\0"),
                             S("$"),
                             S("^|\"db.gld\"a"),
                             S("^|\"db.gld|a"),
                             S("^|db.gld|"),
                             S("^|"),
                             S("\xE9"),
                             S("a2345678901234567890123456789012"),
                             S("^a2345678901234567890123456789012")};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        assert_refused(YDB_ERR_VARNAMEINVALID, 1, names[i], S("1"));
    assert_done(put("^%234567890123456789012345678901", "the longest"));
    assert_code(put("no good", ""), YDB_ERR_VARNAMEINVALID);
    assert_status_says("\"no good\"");
}

static void null_pointers_are_refused(void **state)
{
    (void)state;
    ydb_string_t hollow = {4, 4, NULL};
    ydb_string_t *none = NULL;
    assert_refused(YDB_ERR_PARAMINVALID, 0, none);
    assert_refused(YDB_ERR_PARAMINVALID, 0, &hollow);
    assert_refused(YDB_ERR_PARAMINVALID, 1, S("^x"), none);
    assert_refused(YDB_ERR_PARAMINVALID, 1, S("x"), &hollow);

    assert_done(put("x/1", "1"));
    assert_code(ydb_get_s(NULL, 0, S("x")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_get_s(&hollow, 1, S("x"), S("1")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_put_s(NULL, 0, S("x")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_length_s(NULL, 0, S("x")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_data_s(NULL, 0, S("x")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_subscript_next_s(NULL, S("x")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_node_next_s(NULL, S("x"), ROOM(4)), YDB_ERR_PARAMINVALID);
    assert_code(ydb_node_next_s(&(int){0}, S("x"), none), YDB_ERR_PARAMINVALID);
    assert_code(ydb_kill_excl_s(NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_tp_s(NULL, NULL, NULL, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_tp(NULL, NULL, NULL), YDB_ERR_PARAMINVALID);
    assert_string_equal(get("x/1"), "1");
}

static void counts_must_fit_the_arguments_and_the_limit(void **state)
{
    (void)state;
    ydb_string_t *one = S("1");
    assert_refused(YDB_ERR_PARAMINVALID, 2, S("^x"), one);
    assert_refused(YDB_ERR_MINNRSUBSCRIPTS, -1, S("^x"));
    assert_refused(YDB_ERR_MAXNRSUBSCRIPTS, 32, S("x"), TIMES_31(one), one);
    assert_refused(YDB_ERR_MAXNRSUBSCRIPTS, 1000, S("^x"), one);
    assert_done(ydb_put_s(one, 31, S("^x"), TIMES_31(one)));
    assert_done(ydb_kill_s(31, S("^x"), TIMES_31(one), 31, S("y"), TIMES_31(one), NULL));
    assert_string_equal(data("^x"), "0");
}

static void commas_inside_an_argument_are_not_counted(void **state)
{
    (void)state;
    unsigned char name[] = "x";
    assert_done(ydb_put_s(&(ydb_string_t){1, 1, name}, 1, &(ydb_string_t){1, 1, name}, S("1")));
    assert_code(ydb_node_next_s(&(int){0}, &(ydb_string_t){1, 1, name}), YDB_ERR_INSUFFSUBS);
    int evaluated = 0;
    assert_done(ydb_kill_s(evaluated++, &(ydb_string_t){1, 1, name}, NULL));
    assert_int_equal(evaluated, 1);
    assert_string_equal(data("x"), "0");
}

static void a_malformed_list_removes_nothing(void **state)
{
    (void)state;
    assert_done(put("a", "1"));
    assert_code(ydb_kill_s(0, S("a")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_kill_s(S("a")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_kill_s(0, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_kill_s(0, S("a"), S("b")), YDB_ERR_PARAMINVALID);
    assert_code(ydb_kill_s(0, S("a"), 0, S("1b"), NULL), YDB_ERR_VARNAMEINVALID);
    assert_code(ydb_kill_s(0, S("a"), 0, S("$tlevel"), NULL), YDB_ERR_UNIMPLOP);
    assert_code(ydb_withdraw_s(NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_kill_excl_s(S("b,,c")), YDB_ERR_VARNAMEINVALID);
    assert_code(ydb_kill_excl_s(S("b,^c")), YDB_ERR_VARNAMEINVALID);
    assert_code(ydb_kill_excl_s(S("*")), YDB_ERR_VARNAMEINVALID);
    assert_string_equal(get("a"), "1");
}

static void a_short_string_gets_the_start_and_the_full_length(void **state)
{
    (void)state;
    ydb_string_t *room = ROOM(4);
    assert_done(put("^x/a/Belgium/c", "Brussels"));
    assert_code(ydb_get_s(room, 3, S("^x"), S("a"), S("Belgium"), S("c")), YDB_ERR_INVSTRLEN);
    assert_int_equal(room->used, 8);
    assert_memory_equal(room->address, "Brus", 4);
    assert_refused(YDB_ERR_INVSTRLEN, 1, S("^x"), room);

    int count = 2;
    room->used = 0;
    assert_code(ydb_subscript_next_s(&count, S("^x"), S("a"), room), YDB_ERR_INVSTRLEN);
    assert_true(count == 2 && room->used == 7);

    count = 0;
    ydb_string_t *first = ROOM(4);
    assert_code(ydb_node_next_s(&count, S("^x"), first, room, ROOM(4)), YDB_ERR_INVSTRLEN);
    assert_true(count == 2 && room->used == 7);
    assert_text(first, "a");
    assert_memory_equal(room->address, "Belg", 4);
}

static void too_few_subscripts_get_the_first_ones_and_the_count(void **state)
{
    (void)state;
    assert_done(put("x/a/b/c", ""));
    int count = 0;
    ydb_string_t *first = ROOM(4);
    ydb_string_t *second = ROOM(4);
    assert_code(ydb_node_next_s(&count, S("x"), first, second), YDB_ERR_INSUFFSUBS);
    assert_int_equal(count, 3);
    assert_text(first, "a");
    assert_text(second, "b");
    count = 0;
    assert_code(ydb_node_previous_s(&count, S("x")), YDB_ERR_INSUFFSUBS);
    assert_int_equal(count, 3);
}

static void strings_past_the_limit_are_refused(void **state)
{
    (void)state;
    ydb_string_t *huge = YDB_NEW_STRING("", YDB_MAX_STR + 1);
    huge->used = huge->alloc;
    assert_code(ydb_put_s(huge, 0, S("x")), YDB_ERR_INVSTRLEN);
    assert_refused(YDB_ERR_INVSTRLEN, 1, S("x"), huge);
    YDB_FREE_STRING_DEEP(huge);
}

static void each_region_has_its_own_limits(void **state)
{
    (void)state;
    ydbctl("-g db.gld set B --key-size=16 --record-size=8");
    assert_done(put("^Bank/12345678", "12345678"));
    assert_refused(YDB_ERR_KEY2BIG, 1, S("^Bank"), S("a long subscript"));
    assert_status_says("%YDB-E-KEY2BIG, ");
    assert_status_says("^Bank(\"a long subscript\")");
    assert_code(put("^Bank/12345678", "123456789"), YDB_ERR_REC2BIG);
    assert_string_equal(get("^Bank/12345678"), "12345678");
    assert_done(put("^Other/a long subscript", "123456789"));
}

static void special_variables_take_only_get_length_and_put(void **state)
{
    (void)state;
    assert_refused(YDB_ERR_INVSVN, 0, S("$nothing"));
    assert_code(put("$tlevel", "1"), YDB_ERR_SVNOSET);
    assert_string_equal(get("$zgbldir/1"), "<ISVSUBSCRIPTED>");
    assert_string_equal(data("$zgbldir"), "<UNIMPLOP>");
    assert_string_equal(next("$zgbldir"), "<UNIMPLOP>");
    assert_code(put("$zmaxtptime", "soon"), YDB_ERR_PARAMINVALID);
    assert_code(put("$zmaxtptime", "99999999999999999999"), YDB_ERR_PARAMINVALID);
    assert_string_equal(get("$zmaxtptime"), "0");
}

static void a_missing_directory_or_file_is_named(void **state)
{
    (void)state;
    assert_refused(YDB_ERR_ZGBLDIRACC, 0, S("^|\"nowhere.gld\"|x"));
    assert_status_says("nowhere.gld");
    assert_code(put("$zgbldir", "nowhere.gld"), YDB_ERR_ZGBLDIRACC);
    assert_string_equal(get("$zgbldir"), "db.gld");
    assert_int_equal(access("nowhere.gld", F_OK), -1);

    write_file("bad.gld", "this is no directory\n");
    assert_string_equal(get("^|bad.gld|x"), "<GDINVALID>");
    assert_int_equal(unlink("b.dat"), 0);
    assert_string_equal(get("^B"), "<DBFILERR>");
    assert_status_says("b.dat");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        yottadb_test(bad_names_are_refused),
        yottadb_test(null_pointers_are_refused),
        yottadb_test(counts_must_fit_the_arguments_and_the_limit),
        yottadb_test(commas_inside_an_argument_are_not_counted),
        yottadb_test(a_malformed_list_removes_nothing),
        yottadb_test(a_short_string_gets_the_start_and_the_full_length),
        yottadb_test(too_few_subscripts_get_the_first_ones_and_the_count),
        yottadb_test(strings_past_the_limit_are_refused),
        yottadb_test(each_region_has_its_own_limits),
        yottadb_test(special_variables_take_only_get_length_and_put),
        yottadb_test(a_missing_directory_or_file_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
