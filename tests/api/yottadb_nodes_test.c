/* yottadb.h on nodes, with the examples of the specification that it follows. */
#include "api/yottadb_fixture.h"

/* Runs `check` with the prefix of a local's name, and then of a global's. */
#define ON_BOTH(check) (check(""), check("^"))
#define P(...) format((char[256]){0}, __VA_ARGS__)

static const char *format(char *text, const char *prefix, const char *path)
{
    sprintf(text, "%s%s", prefix, path);
    return text;
}

static void put_capitals(const char *prefix)
{
    assert_done(put(P(prefix, "Capital/USA"), "Washington, DC"));
    assert_done(put(P(prefix, "Capital/Thailand/1782"), "Bangkok"));
    assert_done(put(P(prefix, "Capital/Thailand/1350/1767"), "Ayutthaya"));
    assert_done(put(P(prefix, "Capital/Thailand/1238/1378"), "Sukhothai"));
    assert_done(put(P(prefix, "Capital/Thailand/1767/1782"), "Thonburi"));
    assert_done(put(P(prefix, "Capital/Thailand"), "Bangkok"));
    assert_done(put(P(prefix, "Capital/Belgium"), "Brussels"));
}

static void nodes_come_back_in_order_whatever_order_they_went_in(void **state)
{
    (void)state;
    put_capitals("^");
    assert_string_equal(walk(node_next, "^Capital"),
                        " ^Capital/Belgium ^Capital/Thailand ^Capital/Thailand/1238/1378"
                        " ^Capital/Thailand/1350/1767 ^Capital/Thailand/1767/1782"
                        " ^Capital/Thailand/1782 ^Capital/USA");
    put_capitals("");
    assert_done(put("Capital", "the root is never an answer"));
    assert_string_equal(walk(node_previous, "Capital"),
                        " Capital/USA Capital/Thailand/1782 Capital/Thailand/1767/1782"
                        " Capital/Thailand/1350/1767 Capital/Thailand/1238/1378"
                        " Capital/Thailand Capital/Belgium");
}

static void a_census_stands_under_the_current_population(void **state)
{
    (void)state;
    assert_done(put("^Population/USA/20100401", "308745538"));
    assert_done(put("^Population/USA/17900802", "3929326"));
    assert_done(put("^Population/USA/18000804", "5308483"));
    assert_done(put("^Population/USA", "325737000"));
    assert_done(put("^Population/Belgium", "1367000"));
    assert_string_equal(
        walk(next, "^Population/USA/"),
        " ^Population/USA/17900802 ^Population/USA/18000804 ^Population/USA/20100401");
    assert_string_equal(data("^Population"), "10");
    assert_string_equal(data("^Population/USA"), "11");
    assert_string_equal(data("^Population/Belgium"), "1");
    assert_string_equal(data("^Population/Atlantis"), "0");
}

static void check_strings_follow_numbers(const char *prefix)
{
    put_capitals(prefix);
    assert_done(put(P(prefix, "Capital/Thailand/current"), "Bangkok"));
    assert_string_equal(next(P(prefix, "Capital/Thailand/1782")),
                        P(prefix, "Capital/Thailand/current"));
    assert_string_equal(previous(P(prefix, "Capital/Thailand/")),
                        P(prefix, "Capital/Thailand/current"));
    assert_string_equal(next(P(prefix, "Capital/Thailand/current")), "<end>");
    assert_string_equal(previous(P(prefix, "Capital/Thailand/1238")), "<end>");
}

static void strings_follow_numbers(void **state)
{
    (void)state;
    ON_BOTH(check_strings_follow_numbers);
}

static void only_canonical_numbers_sort_as_numbers(void **state)
{
    (void)state;
    const char *subscripts[] = {"+1",
                                "00",
                                "-0",
                                "1E3",
                                "1000",
                                "10",
                                "9",
                                ".5",
                                "-1",
                                "0",
                                "0.5",
                                "9999999999999999999",
                                "999999999999999999"};
    for (size_t i = 0; i < COUNT_OF(subscripts); i++)
        assert_done(put(P("x/", subscripts[i]), ""));
    assert_string_equal(walk(next, "x/"), " x/-1 x/0 x/.5 x/9 x/10 x/1000 x/999999999999999999"
                                          " x/+1 x/-0 x/0.5 x/00 x/1E3 x/9999999999999999999");
}

static void a_local_and_a_global_of_one_name_are_two_variables(void **state)
{
    (void)state;
    assert_done(put("^X", "1"));
    assert_string_equal(get("X"), "<LVUNDEF>");
    assert_done(put("X", "The quick brown fox"));
    assert_string_equal(get("^X"), "1");
    assert_string_equal(get("^x"), "<GVUNDEF>");
}

static void names_are_walked_with_a_count_of_zero(void **state)
{
    (void)state;
    const char *names[] = {"Population", "%z", "Capital/1", "a", "B"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_done(put(names[i], ""));
        assert_done(put(P("^", names[i]), ""));
    }
    assert_string_equal(walk(next, ""), " %z B Capital Population a");
    assert_string_equal(walk(previous, "Capital"), " B %z");
    assert_string_equal(walk(next, "^"), " ^%z ^B ^Capital ^Population ^a");
    assert_string_equal(walk(previous, "^"), " ^a ^Population ^Capital ^B ^%z");
    assert_string_equal(next("^|\"db.gld\"|B"), "^|\"db.gld\"|Capital");

    int count = 0;
    ydb_string_t *last = S("a");
    assert_done(ydb_subscript_next_s(&count, last));
    assert_int_equal(count, -1);
    assert_text(last, "a");
}

static void check_kill_and_withdraw(const char *prefix)
{
    put_capitals(prefix);
    assert_done(withdraw(P(prefix, "Capital/Thailand")));
    assert_string_equal(data(P(prefix, "Capital/Thailand")), "10");
    assert_done(kill_tree(P(prefix, "Capital/Thailand")));
    assert_string_equal(data(P(prefix, "Capital/Thailand")), "0");
    assert_string_equal(get(P(prefix, "Capital/USA")), "Washington, DC");
}

static void kill_takes_the_subtree_and_withdraw_only_the_value(void **state)
{
    (void)state;
    ON_BOTH(check_kill_and_withdraw);
}

static void one_call_removes_several_nodes(void **state)
{
    (void)state;
    put_capitals("^");
    put_capitals("");
    assert_done(put("a", "1"));
    assert_done(ydb_kill_s(1, S("^Capital"), S("USA"), 0, S("a"), 2, S("Capital"), S("Thailand"),
                           S("1782"), NULL));
    assert_string_equal(data("^Capital/USA"), "0");
    assert_string_equal(data("a"), "0");
    assert_string_equal(data("Capital/Thailand/1782"), "0");
    assert_string_equal(data("Capital/USA"), "1");

    assert_done(
        ydb_withdraw_s(1, S("^Capital"), S("Thailand"), 1, S("Capital"), S("Thailand"), NULL));
    assert_string_equal(data("^Capital/Thailand"), "10");
    assert_string_equal(data("Capital/Thailand"), "10");

    assert_done(ydb_kill_s(NULL));
    assert_string_equal(next(""), "<end>");
    assert_string_equal(data("^Capital"), "10");
}

static void an_exclusive_kill_spares_the_listed_locals(void **state)
{
    (void)state;
    const char *paths[] = {"a/1", "ab", "b", "c/1/2", "^g"};
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        assert_done(put(paths[i], "1"));
    assert_done(ydb_kill_excl_s(S("c,a,absent")));
    assert_string_equal(walk(next, ""), " a c");
    assert_string_equal(get("c/1/2"), "1");
    assert_done(ydb_kill_excl_s(S("")));
    assert_string_equal(next(""), "<end>");
    assert_string_equal(get("^g"), "1");
}

static void values_and_local_subscripts_hold_a_mebibyte_of_any_bytes(void **state)
{
    (void)state;
    ydb_string_t *big = YDB_NEW_STRING("", YDB_MAX_STR);
    ydb_string_t *back = YDB_NEW_STRING("", YDB_MAX_STR);
    for (big->used = 0; big->used < YDB_MAX_STR; big->used++)
        big->address[big->used] = (unsigned char)(big->used % 251);

    unsigned length = 0;
    assert_done(ydb_put_s(big, 0, S("^big")));
    assert_done(ydb_length_s(&length, 0, S("^big")));
    assert_int_equal(length, YDB_MAX_STR);
    assert_done(ydb_get_s(back, 0, S("^big")));
    assert_memory_equal(back->address, big->address, YDB_MAX_STR);

    int count = 1;
    memset(back->address, 0, back->alloc);
    back->used = 0;
    assert_code(ydb_get_s(back, 1, S("x"), big), YDB_ERR_LVUNDEF);
    assert_status_says("LVUNDEF, Local variable undefined: x($C(0,1,2,");
    assert_done(ydb_put_s(S(""), 1, S("x"), big));
    assert_done(ydb_subscript_next_s(&count, S("x"), back));
    assert_int_equal(back->used, YDB_MAX_STR);
    assert_memory_equal(back->address, big->address, YDB_MAX_STR);
    YDB_FREE_STRING_DEEP(big);
    YDB_FREE_STRING_DEEP(back);
}

static void thai_and_english_directories_share_the_population(void **state)
{
    (void)state;
#define NAMES_IN(file)                                                                    \
    "change -segment DEFAULT -file_name=common.dat\nadd -segment N -file_name=" file "\n" \
    "add -region N -dynamic_segment=N\nadd -name Capital -region=N\n"
    make_database("ThaiNames.gld", NAMES_IN("thai.dat"));
    use_database("Default.gld", NAMES_IN("english.dat"));
    assert_done(put("^Capital/Thailand", "Bangkok"));
    assert_done(put("^Population/Thailand", "8414000"));
    assert_done(put("^|\"ThaiNames.gld\"|Capital/Thailand", "กรุงเทพฯ"));
    assert_done(put("^|ThaiNames.gld|Capital/Thailand/1238/1378", "สุโขทัย"));

    assert_string_equal(get("^Capital/Thailand"), "Bangkok");
    assert_string_equal(data("^Capital/Thailand"), "1");
    assert_string_equal(get("^|ThaiNames.gld|Population/Thailand"), "8414000");

    assert_done(put("$ZGblDir", "ThaiNames.gld"));
    assert_string_equal(get("$zgbldir"), "ThaiNames.gld");
    assert_string_equal(get("^Capital/Thailand"), "กรุงเทพฯ");
    assert_string_equal(get("^Capital/Thailand/1238/1378"), "สุโขทัย");
    assert_done(put("^Population/Thailand", "9000000"));
    assert_string_equal(get("^|\"Default.gld\"|Population/Thailand"), "9000000");
    assert_string_equal(get("^|\"Default.gld\"|Capital/Thailand"), "Bangkok");
}

static void special_variables_are_read_in_any_case(void **state)
{
    (void)state;
    assert_string_equal(get("$TLEVEL"), "0");
    assert_string_equal(get("$tRetries"), "0");
    assert_string_equal(get("$trestart"), "0");
    assert_done(put("$ZMAXTPTIME", "2.50"));
    assert_string_equal(get("$zmaxtptime"), "2.5");
    unsigned length = 0;
    assert_done(ydb_length_s(&length, 0, S("$zgbldir")));
    assert_int_equal(length, strlen("db.gld"));

    assert_string_equal(get("^Capital/Atlantis/1"), "<GVUNDEF>");
    assert_done(put("x", "a success leaves it alone"));
    assert_string_equal(get("$zstatus"), "150372994,(SimpleAPI),%YDB-E-GVUNDEF, "
                                         "Global variable undefined: ^Capital(\"Atlantis\",1)");
}

static void string_macros_allocate_copy_and_free(void **state)
{
    (void)state;
    char storage[16] = "abc";
    ydb_string_t *literal = YDB_ALLOC_STRING("hello");
    ydb_string_t *borrowed = YDB_ALLOC_STRING(storage, sizeof storage);
    ydb_string_t *copy = YDB_NEW_STRING("hi");
    ydb_string_t *roomy = YDB_NEW_STRING("", YDB_MAX_IDENT);
    assert_true(literal->alloc == 5 && literal->used == 5);
    assert_true(borrowed->address == (unsigned char *)storage && borrowed->alloc == 16 &&
                borrowed->used == 3);
    assert_true(roomy->alloc >= YDB_MAX_IDENT && roomy->used == 0);

    assert_done(YDB_COPY_STRING(roomy, literal));
    assert_text(roomy, "hello");
    assert_code(YDB_COPY_STRING(copy, literal), YDB_ERR_INVSTRLEN);
    assert_code(YDB_SET_STRING(copy, "abc"), YDB_ERR_INVSTRLEN);
    assert_text(copy, "hi");
    assert_done(YDB_SET_STRING(borrowed, "longer"));
    assert_string_equal(storage, "longer");

    YDB_FREE_STRING(literal);
    YDB_FREE_STRING(borrowed);
    YDB_FREE_STRING_DEEP(copy);
    YDB_FREE_STRING_DEEP(roomy);
}

static void a_message_points_at_the_words_for_a_code(void **state)
{
    (void)state;
    ydb_string_t text = {0};
    assert_done(ydb_message(&text, YDB_ERR_UNDEF));
    assert_text(&text, "%YDB-E-LVUNDEF, Local variable undefined");
    assert_int_equal(text.alloc, text.used);
    assert_done(ydb_message(&text, YDB_ROLLBACK));
    assert_code(ydb_message(&text, -12345), YDB_ERR_UNKNOWN);
    assert_code(ydb_message(NULL, YDB_OK), YDB_ERR_PARAMINVALID);
    assert_int_equal(YDB_ERR_GVUNDEF, -150372994);
    assert_int_equal(YDB_ERR_LVUNDEF, -150373850);
}

static int work_in_child(void *context)
{
    (void)context;
    REQUIRE(strcmp(get("mine"), "inherited") == 0 && strcmp(get("^shared"), "parent") == 0);
    return put("mine", "child") || put("^shared", "child") || put("^Both", "child");
}

static void a_forked_child_works_and_the_parent_goes_on(void **state)
{
    (void)state;
    assert_done(put("mine", "inherited"));
    for (int round = 0; round < 3; round++) {
        assert_done(put("^shared", "parent"));
        assert_int_equal(in_child(work_in_child, NULL), 0);
        assert_string_equal(get("^shared"), "child");
        assert_string_equal(get("^Both"), "child");
        assert_string_equal(get("mine"), "inherited");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        yottadb_test(nodes_come_back_in_order_whatever_order_they_went_in),
        yottadb_test(a_census_stands_under_the_current_population),
        yottadb_test(strings_follow_numbers),
        yottadb_test(only_canonical_numbers_sort_as_numbers),
        yottadb_test(a_local_and_a_global_of_one_name_are_two_variables),
        yottadb_test(names_are_walked_with_a_count_of_zero),
        yottadb_test(kill_takes_the_subtree_and_withdraw_only_the_value),
        yottadb_test(one_call_removes_several_nodes),
        yottadb_test(an_exclusive_kill_spares_the_listed_locals),
        yottadb_test(values_and_local_subscripts_hold_a_mebibyte_of_any_bytes),
        yottadb_test(thai_and_english_directories_share_the_population),
        yottadb_test(special_variables_are_read_in_any_case),
        yottadb_test(string_macros_allocate_copy_and_free),
        yottadb_test(a_message_points_at_the_words_for_a_code),
        yottadb_test(a_forked_child_works_and_the_parent_goes_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
