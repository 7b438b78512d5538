/* Transactions that use the engine's database and another together. */
#include "engine/site.h"

/* The file, in the sessions of `mine` and of `theirs`. */
static scope_t my_file, their_file;

static int open_file_too(void **state)
{
    if (open_two_sessions(state) != 0)
        return -1;
    make_database("local", "");
    assert_ok(db_open("local.gld", &my_file.db));
    my_file.session = mine.session;
    their_file = (scope_t){.db = my_file.db, .session = theirs.session};
    return 0;
}

static int close_file_too(void **state)
{
    int result = close_sessions(state);
    db_close(my_file.db);
    return result;
}

static void begin(void)
{
    assert_ok(session_begin(mine.session, mine.db, (txn_options_t){0}));
}

static void writes_to_both_are_made_together_or_refused(void **state)
{
    (void)state;
    begin();
    set_node(&mine, "a", "1");
    set_node(&my_file, "a", "1");
    assert_status(session_commit(mine.session), site.is_remote ? ST_UNSUPPORTED : ST_OK);
    if (site.is_remote)
        assert_error_says("do not commit together");
    assert_node(&theirs, "a", site.is_remote ? "(none)" : "1");
    assert_node(&their_file, "a", site.is_remote ? "(none)" : "1");
    /* Nothing is left held. */
    set_node(&theirs, "a", "2");
    set_node(&their_file, "a", "2");
}

static void copy_beside_a_rival(const scope_t *from, const scope_t *to, const scope_t *rival)
{
    set_node(rival, "a(1)", "old");
    begin();
    assert_node(from, "a(1)", "old");
    set_node(to, "copy", "old");
    set_node(rival, "a(1)", "new");
    assert_status(session_commit(mine.session), ST_RESTART);
    assert_node(to, "copy", "(none)");

    begin();
    assert_node(from, "a(1)", "new");
    set_node(to, "copy", "new");
    set_node(rival, "a(2)", "unrelated");
    assert_ok(session_commit(mine.session));
    assert_node(to, "copy", "new");
}

static void a_write_to_either_depends_on_the_reads_of_the_other(void **state)
{
    (void)state;
    copy_beside_a_rival(&mine, &my_file, &theirs);
    copy_beside_a_rival(&my_file, &mine, &their_file);
}

/* Neither could be kept still while the other commits. */
static void a_write_cannot_depend_on_a_second_database_without_holds(void **state)
{
    (void)state;
    AUTO(db_close) db_t *second = NULL;
    assert_int_equal(mkdir("second", 0700), 0);
    assert_int_equal(chdir("second"), 0);
    assert_ok(db_open(site.make_database(true), &second));
    assert_int_equal(chdir(".."), 0);
    begin();
    assert_node(&((scope_t){.db = second, .session = mine.session}), "a", "(none)");
    set_node(&mine, "a", "1");
    assert_status(session_commit(mine.session), ST_UNSUPPORTED);
    assert_node(&theirs, "a", "(none)");
}

#define mixed_test(function) \
    cmocka_unit_test_setup_teardown(function, open_file_too, close_file_too)

int run_mixed_tests(void)
{
    const struct CMUnitTest tests[] = {
        mixed_test(writes_to_both_are_made_together_or_refused),
        mixed_test(a_write_to_either_depends_on_the_reads_of_the_other),
    };
    const struct CMUnitTest without_holds[] = {
        engine_test(a_write_cannot_depend_on_a_second_database_without_holds),
    };
    int failures = cmocka_run_group_tests_name("beside a file", tests, NULL, NULL);
    if (!site.has_holds)
        failures += cmocka_run_group_tests_name("beside its like", without_holds, NULL, NULL);
    return failures;
}
