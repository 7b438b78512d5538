/* What libyottadb.h does differently when the library stands in for YottaDB. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

#include "api/libyottadb_fixture.h"

enum { THREADS = 4, ROUNDS = 250 };

/* Calls `work` on a new thread, and waits for it. */
static void on_a_thread(void *(*work)(void *), void *context)
{
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, work, context) == 0 && pthread_join(thread, NULL) == 0);
}

static int add_one(uint64_t token, ydb_buffer_t *errstr, void *inside)
{
    REQUIRE(atomic_fetch_add((atomic_int *)inside, 1) == 0);
    char text[16] = "";
    ydb_buffer_t value = {sizeof text - 1, 0, text};
    REQUIRE(ydb_get_st(token, errstr, AT("n"), &value) == YDB_OK);
    sched_yield();
    value.len_used = snprintf(text, sizeof text, "%ld", strtol(text, NULL, 10) + 1);
    REQUIRE(ydb_set_st(token, errstr, AT("n"), &value) == YDB_OK);
    atomic_fetch_sub((atomic_int *)inside, 1);
    return YDB_OK;
}

static void *add_many(void *inside)
{
    for (int i = 0; i < ROUNDS; i++) {
        REQUIRE(ydb_tp_st(YDB_NOTTP, NULL, add_one, inside, NULL, 0, NULL) == YDB_OK);
        REQUIRE(ydb_incr_st(YDB_NOTTP, NULL, AT("n"), NULL, NULL) == YDB_OK);
    }
    return NULL;
}

static void threads_take_turns_with_whole_transactions(void **state)
{
    (void)state;
    atomic_int inside = 0;
    pthread_t threads[THREADS];
    assert_done(set("n", "0"));
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, add_many, &inside), 0);
    for (int i = 0; i < THREADS; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    assert_string_equal(get("n"), "2000");
}

static void *set_with_token(void *token)
{
    REQUIRE(ydb_set_st(*(uint64_t *)token, NULL, AT("^helped"), B("1")) == YDB_OK);
    REQUIRE(ydb_hiber_start(1) == YDB_OK && ydb_sig_dispatch(NULL, SIGURG) == YDB_OK);
    return NULL;
}

static int lend_token(uint64_t token, ydb_buffer_t *errstr, void *context)
{
    (void)errstr, (void)context;
    on_a_thread(set_with_token, &token);
    return YDB_OK;
}

static void tokens_sleeps_and_signals_need_no_turn(void **state)
{
    (void)state;
    assert_done(ydb_tp_st(YDB_NOTTP, NULL, lend_token, NULL, NULL, 0, NULL));
    assert_string_equal(get("^helped"), "1");
}

/* As a wrapper for Node does it: every level and every call has a thread of its own. */
typedef struct {
    int outer_answer;
    int inner_answer;
    int restarts_left;
    int inner_result;
} nesting_t;

static void *set_inner(void *context)
{
    (void)context;
    REQUIRE(strcmp(get("$tlevel"), "2") == 0 && set("^inner", "1") == YDB_OK);
    return NULL;
}

static int inner(void *context)
{
    nesting_t *nesting = context;
    on_a_thread(set_inner, NULL);
    return nesting->restarts_left-- > 0 ? YDB_TP_RESTART : nesting->inner_answer;
}

static void *nest(void *context)
{
    nesting_t *nesting = context;
    nesting->inner_result = ydb_tp_s(inner, nesting, NULL, 0, NULL);
    return NULL;
}

static void *count_outer(void *context)
{
    (void)context;
    REQUIRE(strcmp(get("$tlevel"), "1") == 0);
    (void)ydb_incr_s(AT("^outer"), NULL, NULL);
    return NULL;
}

static int outer(void *context)
{
    nesting_t *nesting = context;
    on_a_thread(nest, nesting);
    on_a_thread(count_outer, NULL);
    return nesting->inner_result == YDB_TP_RESTART ? YDB_TP_RESTART : nesting->outer_answer;
}

static void every_thread_is_in_the_transaction_of_ydb_tp_s(void **state)
{
    (void)state;
    assert_code(ydb_tp_s(outer, &(nesting_t){.outer_answer = YDB_TP_ROLLBACK}, NULL, 0, NULL),
                YDB_TP_ROLLBACK);
    assert_string_equal(get("^inner"), "<undefined>");
    assert_string_equal(get("^outer"), "<undefined>");

    assert_done(ydb_tp_s(outer, &(nesting_t){.inner_answer = YDB_TP_ROLLBACK}, NULL, 0, NULL));
    assert_string_equal(get("^inner"), "<undefined>");
    assert_string_equal(get("^outer"), "1");

    assert_done(ydb_tp_s(outer, &(nesting_t){.restarts_left = 5}, NULL, 0, NULL));
    assert_string_equal(get("^inner"), "1");
    assert_string_equal(get("^outer"), "2");
    assert_string_equal(get("$tlevel"), "0");
}

static int set_and_end_thread(void *context)
{
    REQUIRE(set("^lost", "1") == YDB_OK && ydb_lock_incr_s(0, AT("^lost")) == YDB_OK);
    pthread_exit(context);
}

static void *begin_and_end_thread(void *context)
{
    ydb_tp_s(set_and_end_thread, context, NULL, 0, NULL);
    abort();
}

static int outlive_inner_thread(void *context)
{
    on_a_thread(begin_and_end_thread, context);
    return set("^level", get("$tlevel"));
}

static int lock_in_child(void *context)
{
    (void)context;
    return ydb_lock_incr_s(0, AT("^lost")) != YDB_OK;
}

static void a_thread_that_ends_inside_a_transaction_rolls_it_back(void **state)
{
    (void)state;
    on_a_thread(begin_and_end_thread, NULL);
    assert_string_equal(get("$tlevel"), "0");
    assert_done(ydb_tp_s(outlive_inner_thread, NULL, NULL, 0, NULL));
    assert_string_equal(get("^level"), "1");
    assert_string_equal(get("^lost"), "<undefined>");
    assert_int_equal(in_child(lock_in_child, NULL), 0);
}

static int work_in_child(void *context)
{
    (void)context;
    return strcmp(get("$tlevel"), "0") != 0 ||
           ydb_set_st(YDB_NOTTP, NULL, AT("^child"), B("1")) != YDB_OK;
}

static int fork_inside(void *context)
{
    return in_child(work_in_child, context) == 0 ? YDB_TP_ROLLBACK : YDB_OK;
}

static void a_child_does_not_wait_for_the_turn_of_its_parent(void **state)
{
    (void)state;
    assert_code(ydb_tp_s(fork_inside, NULL, NULL, 0, NULL), YDB_TP_ROLLBACK);
    assert_string_equal(get("^child"), "1");
}

static int go_deeper(void *depth)
{
    ++*(int *)depth;
    return ydb_tp_s(go_deeper, depth, NULL, 0, NULL);
}

static void transactions_nest_126_deep(void **state)
{
    (void)state;
    int depth = 0;
    assert_code(ydb_tp_s(go_deeper, &depth, NULL, 0, NULL), YDB_ERR_TPTOODEEP);
    assert_int_equal(depth, 126);
}

static void the_end_of_the_nodes_has_no_subscripts(void **state)
{
    (void)state;
    assert_done(set("^a/1", ""));
    int count = 1;
    assert_code(ydb_node_next_s(AT("^a/1"), &count, ROOM(8)), YDB_ERR_NODEEND);
    assert_int_equal(count, 0);
    count = 1;
    assert_code(ydb_node_previous_s(AT("absent/1"), &count, ROOM(8)), YDB_ERR_NODEEND);
    assert_int_equal(count, 0);
}

static void assert_calls_on_nodes_give(const char *path, int code)
{
    assert_code(ydb_data_s(AT(path), &(unsigned){0}), code);
    assert_code(ydb_delete_s(AT(path), YDB_DEL_TREE), code);
    assert_code(ydb_incr_s(AT(path), NULL, NULL), code);
    assert_code(ydb_subscript_next_s(AT(path), ROOM(40)), code);
    assert_code(ydb_subscript_previous_s(AT(path), ROOM(40)), code);
    assert_code(ydb_node_next_s(AT(path), &(int){1}, ROOM(40)), code);
    assert_code(ydb_node_previous_s(AT(path), &(int){1}, ROOM(40)), code);
}

static void special_variables_are_only_for_get_and_set(void **state)
{
    (void)state;
    const char *const names[] = {"$zgbldir", "$ZTRAP", "$x"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_calls_on_nodes_give(names[i], YDB_ERR_ISVUNSUPPORTED);
        assert_code(ydb_lock_s(0, 1, AT(names[i])), YDB_ERR_ISVUNSUPPORTED);
        assert_code(ydb_lock_incr_s(0, AT(names[i])), YDB_ERR_ISVUNSUPPORTED);
        assert_code(ydb_lock_decr_s(AT(names[i])), YDB_ERR_ISVUNSUPPORTED);
    }
    assert_calls_on_nodes_give("$nonsense", YDB_ERR_INVSVN);
    assert_code(set("$ztrap/1", ""), YDB_ERR_ISVSUBSCRIPTED);
    assert_code(ydb_get_s(AT("$zt/1"), ROOM(8)), YDB_ERR_ISVSUBSCRIPTED);
    assert_code(set("$ztrap", ""), YDB_ERR_INVSVN);
    assert_status_says("$ztrap belongs to M code");
}

static void a_malformed_name_buffer_is_a_bad_parameter(void **state)
{
    (void)state;
    assert_code(ydb_set_s(&(ydb_buffer_t){1, 2, "ab"}, 0, NULL, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_set_s(&(ydb_buffer_t){2, 2, NULL}, 0, NULL, NULL), YDB_ERR_PARAMINVALID);
    assert_code(set("", ""), YDB_ERR_INVVARNAME);
}

static void a_name_that_fits_no_key_is_too_big(void **state)
{
    (void)state;
    ydbctl("-g db.gld set DEFAULT --key-size 8");
    assert_calls_on_nodes_give("^toolong", YDB_ERR_KEY2BIG);
    assert_code(set("^toolong", ""), YDB_ERR_KEY2BIG);
    assert_code(ydb_get_s(AT("^toolong"), ROOM(8)), YDB_ERR_KEY2BIG);
    assert_code(set("^a/toolong", ""), YDB_ERR_GVSUBOFLOW);
    assert_done(set("^fitted", ""));
    assert_code(ydb_subscript_next_s(AT("^fitted"), ROOM(8)), YDB_ERR_NODEEND);
}

static void *exit_library(void *context)
{
    (void)context;
    REQUIRE(ydb_exit() == YDB_OK);
    return NULL;
}

static int set_while_another_exits(uint64_t token, ydb_buffer_t *errstr, void *thread)
{
    REQUIRE(pthread_create(thread, NULL, exit_library, NULL) == 0);
    REQUIRE(ydb_hiber_start(20000000) == YDB_OK); /* time enough for an exit that does not wait */
    return ydb_set_st(token, errstr, AT("^last"), B("1"));
}

static int use_after_exit(void *context)
{
    (void)context;
    pthread_t thread;
    REQUIRE(ydb_init() == YDB_OK && ydb_child_init(NULL) == YDB_OK);
    REQUIRE(ydb_thread_is_main() == YDB_OK);
    REQUIRE(ydb_tp_st(YDB_NOTTP, NULL, set_while_another_exits, &thread, NULL, 0, NULL) == YDB_OK);
    REQUIRE(pthread_join(thread, NULL) == 0);
    REQUIRE(ydb_child_init(NULL) == YDB_ERR_CALLINAFTERXIT);
    REQUIRE(ydb_thread_is_main() == YDB_ERR_CALLINAFTERXIT);
    REQUIRE(ydb_init() == -YDB_ERR_CALLINAFTERXIT);
    return 0;
}

static void exit_waits_for_a_transaction_and_then_all_is_refused(void **state)
{
    (void)state;
    assert_int_equal(in_child(use_after_exit, NULL), 0);
    assert_string_equal(get("^last"), "1");
}

static int count_in_both_regions(void *context)
{
    (void)context;
    return ydb_incr_s(AT("^a"), NULL, NULL) || ydb_incr_s(AT("^B"), NULL, NULL);
}

static int count_in_grandchild(void *context)
{
    return ydb_incr_s(AT("^B"), NULL, NULL) || in_child(count_in_both_regions, context);
}

static void a_child_goes_on_with_the_directory_of_its_parent(void **state)
{
    (void)state;
    setenv("DATA_FILE", "first.dat", 1);
    make_database("moved.gld", TWO_REGIONS "change -segment DEFAULT -file=$DATA_FILE\n");
    assert_done(set("$zgbldir", "moved.gld"));
    assert_done(set("^a", "1"));
    assert_int_equal(rename("moved.gld", "elsewhere.gld"), 0);
    setenv("DATA_FILE", "second.dat", 1);

    assert_int_equal(in_child(count_in_both_regions, NULL), 0);
    assert_int_equal(in_child(count_in_grandchild, NULL), 0);
    assert_string_equal(get("^a"), "3");
    assert_string_equal(get("^B"), "3");
}

/* It writes enough for the journal to be merged into the file several times. */
static int fill_and_count(void *context)
{
    REQUIRE(ydb_lock_incr_s(0, AT("^locked")) == YDB_LOCK_TIMEOUT);
    static char filler[100000];
    char path[32];
    for (int i = 0; i < 400; i++) {
        snprintf(path, sizeof path, "^big/%d", i % 20);
        REQUIRE(ydb_set_s(AT(path), &(ydb_buffer_t){sizeof filler, sizeof filler, filler}) ==
                YDB_OK);
        REQUIRE(ydb_incr_s(AT("^n"), NULL, NULL) == YDB_OK);
    }
    return count_in_grandchild(context);
}

/* The tests of YottaDB's Python wrapper do this. */
static void a_child_goes_on_even_if_the_files_are_gone(void **state)
{
    (void)state;
    assert_true(set("^a", "0") == YDB_OK && set("^B", "0") == YDB_OK);
    assert_done(ydb_lock_incr_s(0, AT("^locked")));
    assert_int_equal(system("rm -- *"), 0); /* NOLINT(cert-env33-c): the text is ours */
    make_database("db.gld", ONE_REGION);

    pid_t children[] = {child_start(fill_and_count, NULL), child_start(fill_and_count, NULL)};
    for (int i = 0; i < 400; i++)
        assert_done(ydb_incr_s(AT("^n"), NULL, NULL));
    assert_true(child_wait(children[0]) == 0 && child_wait(children[1]) == 0);
    assert_string_equal(get("^n"), "1200");
    assert_string_equal(get("^a"), "2");
    assert_string_equal(get("^B"), "4");
    ydbctl("-g db.gld run 'expect ^n undefined'");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        libyottadb_test(threads_take_turns_with_whole_transactions),
        libyottadb_test(tokens_sleeps_and_signals_need_no_turn),
        libyottadb_test(every_thread_is_in_the_transaction_of_ydb_tp_s),
        libyottadb_test(a_thread_that_ends_inside_a_transaction_rolls_it_back),
        libyottadb_test(a_child_does_not_wait_for_the_turn_of_its_parent),
        libyottadb_test(a_child_goes_on_with_the_directory_of_its_parent),
        libyottadb_test(a_child_goes_on_even_if_the_files_are_gone),
        libyottadb_test(transactions_nest_126_deep),
        libyottadb_test(the_end_of_the_nodes_has_no_subscripts),
        libyottadb_test(special_variables_are_only_for_get_and_set),
        libyottadb_test(a_malformed_name_buffer_is_a_bad_parameter),
        libyottadb_test(a_name_that_fits_no_key_is_too_big),
        libyottadb_test(exit_waits_for_a_transaction_and_then_all_is_refused),
    };
    /* The first call decides, before the fixture clears the environment. */
    if (setenv("ydb_dist", YDB_DIST, 1) != 0 || ydb_init() != YDB_OK)
        return 1;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
