/* Empty subscripts and their two collations, with the examples of YottaDB's appendix on them. */
#include "api/yottadb_fixture.h"

static void put_three(const char *name)
{
    char path[32];
    const char *subscripts[] = {"x", "", "1"};
    for (size_t i = 0; i < COUNT_OF(subscripts); i++) {
        snprintf(path, sizeof path, "%s/%s", name, subscripts[i]);
        assert_done(put(path, "v"));
    }
}

static void the_empty_subscript_sorts_first_or_after_the_numbers(void **state)
{
    (void)state;
    put_three("lcl");
    put_three("^g");
    assert_string_equal(walk(node_next, "lcl"), " lcl/ lcl/1 lcl/x");
    assert_string_equal(walk(node_next, "^g"), " ^g/ ^g/1 ^g/x");

    assert_done(ydb_kill_s(NULL));
    assert_done(ydb_lct_stdnull(0));
    use_database("old.gld", "change -region DEFAULT -null_subscripts=always -nostdnullcoll\n"
                            "change -segment DEFAULT -file_name=old.dat\n");
    put_three("lcl");
    put_three("^g");
    assert_string_equal(walk(node_next, "lcl"), " lcl/1 lcl/ lcl/x");
    assert_string_equal(walk(node_next, "^g"), " ^g/1 ^g/ ^g/x");
    assert_string_equal(walk(node_previous, "^g"), " ^g/x ^g/ ^g/1");
    assert_string_equal(walk(next, "^g/"), " ^g/1 ^g/x");
    assert_string_equal(walk(previous, "^g/"), " ^g/x ^g/1");
    assert_string_equal(walk(next, "lcl/"), " lcl/1 lcl/x");
    assert_string_equal(walk(previous, "lcl/"), " lcl/x lcl/1");
}

static void order_starts_from_the_empty_subscript_whether_or_not_it_exists(void **state)
{
    (void)state;
    assert_done(put("lcl/1", "3"));
    assert_done(put("lcl/x", "4"));
    assert_string_equal(next("lcl/"), "lcl/1");
    assert_string_equal(next("lcl/1"), "lcl/x");
    assert_string_equal(previous("lcl/"), "lcl/x");
    assert_string_equal(previous("lcl/1"), "<end>");

    assert_done(put("lcl/", "2"));
    assert_string_equal(next("lcl/"), "lcl/1");
    assert_string_equal(previous("lcl/"), "lcl/x");
    assert_string_equal(previous("lcl/x"), "lcl/1");
    assert_string_equal(previous("lcl/1"), "lcl/");
}

static void query_visits_empty_subscripts_at_every_depth(void **state)
{
    (void)state;
    const char *paths[] = {"lcl/x",    "lcl/1/2/abc/5", "lcl/1/2/0", "lcl/1/2///4", "lcl/1/2//",
                           "lcl/1/2/", "lcl/1/2",       "lcl/1",     "lcl/"};
    for (size_t i = 0; i < COUNT_OF(paths); i++)
        assert_done(put(paths[i], "v"));
    assert_string_equal(walk(node_next, "lcl"), " lcl/ lcl/1 lcl/1/2 lcl/1/2/ lcl/1/2// lcl/1/2///4"
                                                " lcl/1/2/0 lcl/1/2/abc/5 lcl/x");
    assert_string_equal(node_next("lcl/"), "lcl/1");
}

static void the_collation_of_locals_changes_only_while_none_has_subscripts(void **state)
{
    (void)state;
    assert_done(put("plain", "1"));
    assert_done(put("lcl/1", "1"));
    assert_done(ydb_lct_stdnull(1));
    assert_code(ydb_lct_stdnull(0), YDB_ERR_COLLDATAEXISTS);
    assert_done(kill_tree("lcl"));
    assert_done(ydb_lct_stdnull(0));
    assert_string_equal(get("plain"), "1");
}

static void the_tea_map_keeps_old_empty_subscripts_and_takes_no_new_ones(void **state)
{
    (void)state;
    use_database("tea.gld", "template -region -stdnullcoll\n"
                            "change -region DEFAULT -stdnullcoll\n"
                            "change -segment DEFAULT -file=other.dat\n"
                            "add -segment TEAGLOBALS -file=TEAGLOBALS.dat\n"
                            "add -region TEAGLOBALS -dyn=TEAGLOBALS -null_subscripts=existing\n"
                            "add -name LapsangSouchong -region=TEAGLOBALS\n"
                            "add -name Darjeeling -region=TEAGLOBALS\n"
                            "add -name Tea* -region=TEAGLOBALS\n");
    const char *teas[] = {"^Darjeeling/", "^LapsangSouchong/", "^Tea/", "^Teazzz/"};
    const char *others[] = {"^Darjeeling0/", "^Lapsang/", "^Te/", "^Teb/"};
    for (size_t i = 0; i < COUNT_OF(teas); i++) {
        assert_code(put(teas[i], ""), YDB_ERR_NULSUBSC);
        assert_code(put(others[i], ""), YDB_ERR_NULSUBSC);
        assert_string_equal(get(teas[i]), "<GVUNDEF>");
        assert_string_equal(get(others[i]), "<NULSUBSC>");
    }

    ydbctl("-g tea.gld set TEAGLOBALS --null-subscripts=always");
    put_three("^Tea");
    put_three("^Tea/1");
    put_three("^Darjeeling");
    ydbctl("-g tea.gld set TEAGLOBALS --null-subscripts=existing");
    assert_code(put("^Tea/", "new"), YDB_ERR_NULSUBSC);
    assert_code(put("^Tea//1", "new"), YDB_ERR_NULSUBSC);
    assert_string_equal(get("^Tea/"), "v");
    assert_done(withdraw("^Tea/"));
    assert_done(kill_tree("^Tea/1/"));
    assert_done(kill_tree("^Darjeeling"));
    assert_string_equal(walk(node_next, "^Tea"), " ^Tea/1 ^Tea/1/1 ^Tea/1/x ^Tea/x");
    assert_string_equal(walk(next, "^"), " ^Tea");
}

static void query_starts_a_level_from_the_empty_subscript_in_the_other_collation_too(void **state)
{
    (void)state;
    use_database("old.gld", "change -region DEFAULT -nostdnullcoll\n"
                            "change -segment DEFAULT -file_name=old.dat\n");
    assert_done(put("^g/1", "") || put("^g/1/2", "") || put("^g/x", ""));
    assert_string_equal(node_next("^g/"), "^g/1");
    assert_string_equal(node_next("^g/1/"), "^g/1/2");
    assert_string_equal(node_previous("^g/1/"), "^g/1");
}

static void order_may_start_from_the_empty_subscript_where_it_is_forbidden(void **state)
{
    (void)state;
    assert_done(put("^Bank/1/2", ""));
    assert_code(put("^Bank/", ""), YDB_ERR_NULSUBSC);
    assert_string_equal(next("^Bank/"), "^Bank/1");
    assert_string_equal(previous("^Bank/1/"), "^Bank/1/2");
    assert_string_equal(next("^Bank//"), "<NULSUBSC>");
}

static void zwr_moves_nodes_to_the_other_collation(void **state)
{
    (void)state;
    put_three("^g");
    ydbctl("-g db.gld extract >g.zwr; :");
    use_database("old.gld", "change -region DEFAULT -null_subscripts=always -nostdnullcoll\n"
                            "change -segment DEFAULT -file_name=old.dat\n");
    ydbctl("-g old.gld load g.zwr");
    assert_string_equal(walk(node_next, "^g"), " ^g/1 ^g/ ^g/x");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        yottadb_test(the_empty_subscript_sorts_first_or_after_the_numbers),
        yottadb_test(order_starts_from_the_empty_subscript_whether_or_not_it_exists),
        yottadb_test(query_visits_empty_subscripts_at_every_depth),
        yottadb_test(the_collation_of_locals_changes_only_while_none_has_subscripts),
        yottadb_test(the_tea_map_keeps_old_empty_subscripts_and_takes_no_new_ones),
        yottadb_test(query_starts_a_level_from_the_empty_subscript_in_the_other_collation_too),
        yottadb_test(order_may_start_from_the_empty_subscript_where_it_is_forbidden),
        yottadb_test(zwr_moves_nodes_to_the_other_collation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
