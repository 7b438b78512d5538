/* libyottadb.h's utility functions. */
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>

#include "api/libyottadb_fixture.h"

static int exit_inside(void *context)
{
    (void)context;
    return ydb_exit() == -YDB_ERR_INVYDBEXIT ? YDB_OK : YDB_TP_ROLLBACK;
}

static int work_and_exit(void *gates)
{
    REQUIRE(ydb_init() == YDB_OK && ydb_tp_s(exit_inside, NULL, NULL, 0, NULL) == YDB_OK);
    REQUIRE(set("^kept", "1") == YDB_OK && ydb_lock_incr_s(0, AT("^kept")) == YDB_OK);
    REQUIRE(ydb_exit() == YDB_OK && ydb_exit() == YDB_OK);
    REQUIRE(set("x", "1") == YDB_ERR_CALLINAFTERXIT && ydb_init() == YDB_ERR_CALLINAFTERXIT);
    gate_open((gate_t *)gates);
    gate_wait((gate_t *)gates + 1);
    return 0;
}

static void exit_frees_the_locks_and_ends_all_calls(void **state)
{
    (void)state;
    gate_t gates[] = {gate_make(), gate_make()};
    pid_t child = child_start(work_and_exit, gates);
    gate_wait(&gates[0]);
    assert_done(ydb_lock_incr_s(0, AT("^kept")));
    assert_string_equal(get("^kept"), "1");
    gate_open(&gates[1]);
    assert_int_equal(child_wait(child), 0);
}

static int count(void *context)
{
    (void)context;
    return ydb_incr_s(AT("^a"), NULL, NULL);
}

static void a_child_opens_the_database_that_has_replaced_its_parents(void **state)
{
    (void)state;
    assert_done(set("^a", "10"));
    assert_int_equal(system("rm -- *"), 0); /* NOLINT(cert-env33-c): the text is ours */
    make_database("db.gld", ONE_REGION);
    assert_int_equal(in_child(count, NULL), 0);
    ydbctl("-g db.gld run 'expect ^a=1'");
}

static void on_signal(int signum)
{
    _exit(set("x", "") == YDB_ERR_CALLINAFTERXIT ? signum : 0);
}

static int act_as_go(void *context)
{
    (void)context;
    REQUIRE(ydb_main_lang_init(7, NULL) == YDB_ERR_INVMAINLANG);
    REQUIRE(ydb_main_lang_init(YDB_MAIN_LANG_GO, (void *)on_signal) == YDB_OK);
    REQUIRE(ydb_sig_dispatch(NULL, SIGURG) == YDB_OK);
    return ydb_sig_dispatch(NULL, SIGTERM);
}

static void go_is_called_back_for_a_fatal_signal_only(void **state)
{
    (void)state;
    assert_int_equal(in_child(act_as_go, NULL), SIGTERM);
}

static void calls_to_m_say_that_there_is_no_runtime(void **state)
{
    (void)state;
    uintptr_t table = 0;
    assert_code(ydb_ci("routine", 1, 2), YDB_ERR_UNIMPLOP);
    assert_status_says("no M runtime");
    assert_code(ydb_cip_t(YDB_NOTTP, NULL, &(ci_name_descriptor){0}), YDB_ERR_UNIMPLOP);
    assert_code(ydb_ci_tab_open("table.ci", &table), YDB_ERR_UNIMPLOP);
}

static atomic_int rings;

static void ring(intptr_t id, unsigned len, char *data)
{
    rings += len == 3 && strcmp(data, "hi") == 0 ? (int)id : 1000;
}

static void a_timer_rings_unless_it_is_cancelled(void **state)
{
    (void)state;
    char data[] = "hi";
    assert_done(ydb_timer_start(10, 500000000, ring, sizeof data, data));
    assert_done(ydb_timer_start_t(YDB_NOTTP, NULL, 1, 600000000, ring, sizeof data, data));
    ydb_timer_cancel(10);
    data[0] = '?';
    while (!rings)
        assert_done(ydb_hiber_start_wait_any(5000000000));
    assert_int_equal(rings, 1);

    assert_done(ydb_hiber_start(1000));
    assert_code(ydb_hiber_start(YDB_MAX_TIME_NSEC + 1), YDB_ERR_TIME2LONG);
    assert_code(ydb_hiber_start_wait_any(YDB_MAX_TIME_NSEC + 1), YDB_ERR_TIME2LONG);
    assert_code(ydb_timer_start(1, YDB_MAX_TIME_NSEC + 1, ring, 0, NULL), YDB_ERR_TIME2LONG);
    assert_code(ydb_timer_start(1, 1, NULL, 0, NULL), YDB_ERR_PARAMINVALID);
}

static void two_names_of_one_file_have_the_same_id(void **state)
{
    (void)state;
    ydb_fileid_ptr_t ids[3];
    assert_int_equal(symlink("db.gld", "link"), 0);
    assert_done(ydb_file_name_to_id(&(ydb_string_t){6, "db.gld and more"}, &ids[0]));
    assert_done(ydb_file_name_to_id(&(ydb_string_t){4, "link"}, &ids[1]));
    assert_done(ydb_file_name_to_id(&(ydb_string_t){5, "b.dat"}, &ids[2]));
    assert_done(ydb_file_is_identical(ids[0], ids[1]));
    assert_code(ydb_file_is_identical(ids[0], ids[2]), YDB_NOTOK);
    assert_code(ydb_file_is_identical(ids[0], NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_file_name_to_id(NULL, &ids[0]), YDB_ERR_PARAMINVALID);
    assert_code(ydb_file_name_to_id(&(ydb_string_t){4, "none"}, &ids[0]), YDB_ERR_SYSCALL);
    assert_code(ydb_file_id_free(NULL), YDB_ERR_PARAMINVALID);
    for (int i = 0; i < 3; i++)
        assert_done(ydb_file_id_free(ids[i]));
}

static void *ask_if_main(void *answer)
{
    *(int *)answer = ydb_thread_is_main();
    return NULL;
}

static void only_the_first_thread_is_main(void **state)
{
    (void)state;
    pthread_t thread;
    int answer = YDB_OK;
    assert_done(ydb_thread_is_main());
    assert_true(pthread_create(&thread, NULL, ask_if_main, &answer) == 0 &&
                pthread_join(thread, NULL) == 0);
    assert_code(answer, YDB_NOTOK);
}

static int dump_core_and_go_on(void *context)
{
    (void)context;
    REQUIRE(setrlimit(RLIMIT_CORE, &(struct rlimit){0}) == 0 && set("^before", "1") == YDB_OK);
    ydb_fork_n_core();
    return set("^after", "1") || ydb_eintr_handler();
}

static void a_process_goes_on_after_leaving_a_core(void **state)
{
    (void)state;
    assert_int_equal(in_child(dump_core_and_go_on, NULL), 0);
    assert_string_equal(get("^after"), "1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        libyottadb_test(exit_frees_the_locks_and_ends_all_calls),
        libyottadb_test(a_child_opens_the_database_that_has_replaced_its_parents),
        libyottadb_test(go_is_called_back_for_a_fatal_signal_only),
        libyottadb_test(calls_to_m_say_that_there_is_no_runtime),
        libyottadb_test(a_timer_rings_unless_it_is_cancelled),
        libyottadb_test(two_names_of_one_file_have_the_same_id),
        libyottadb_test(only_the_first_thread_is_main),
        libyottadb_test(a_process_goes_on_after_leaving_a_core),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
