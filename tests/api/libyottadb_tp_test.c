/* libyottadb.h's transactions and locks, between threads and between processes. */
#include <pthread.h>
#include <signal.h>

#include "api/libyottadb_fixture.h"

#define MILLISECONDS(count) ((count)*1000000ULL)

static int count_and_restart_once(void *context)
{
    (void)context;
    REQUIRE(!ydb_incr_s(AT("a"), NULL, NULL) && !ydb_incr_s(AT("b"), NULL, NULL) &&
            !ydb_incr_s(AT("^n"), NULL, NULL));
    return strcmp(get("$trestart"), "0") == 0 ? YDB_TP_RESTART : YDB_OK;
}

static void a_restart_restores_the_named_locals(void **state)
{
    (void)state;
    assert_done(ydb_tp_s(count_and_restart_once, NULL, "BATCH", 1, B("a")));
    assert_string_equal(get("a"), "1");
    assert_string_equal(get("b"), "2");
    assert_done(ydb_tp_s(count_and_restart_once, NULL, NULL, 1, B("*")));
    assert_string_equal(get("b"), "3");

    assert_code(ydb_tp_s(NULL, NULL, NULL, 0, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_tp_s(count_and_restart_once, NULL, "", -1, NULL), YDB_ERR_INVNAMECOUNT);
    assert_code(ydb_tp_s(count_and_restart_once, NULL, "", YDB_MAX_NAMES + 1, B("a")),
                YDB_ERR_NAMECOUNT2HI);
    assert_code(ydb_tp_s(count_and_restart_once, NULL, "", 1, B("^a")), YDB_ERR_GVNUNSUPPORTED);
    assert_code(ydb_tp_s(count_and_restart_once, NULL, "", 1, &(ydb_buffer_t){1, 1, NULL}),
                YDB_ERR_PARAMINVALID);
    assert_string_equal(get("^n"), "2");
}

enum { THREADS = 4, ROUNDS = 200 };

static void in_threads(void *(*work)(void *), void *context)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, work, context) == 0);
    for (int i = 0; i < THREADS; i++)
        REQUIRE(pthread_join(threads[i], NULL) == 0);
}

static int count_nested(uint64_t token, ydb_buffer_t *errstr, void *outer_token)
{
    ydb_buffer_t *level = ROOM(4);
    REQUIRE(ydb_get_st(token, errstr, AT("$tlevel"), level) == YDB_OK && level->buf_addr[0] == '2');
    return ydb_incr_st(*(uint64_t *)outer_token, errstr, AT("^n"), NULL, NULL);
}

static void *count_with_token(void *context)
{
    uint64_t token = *(uint64_t *)context;
    for (int i = 0; i < ROUNDS; i++) {
        REQUIRE(ydb_incr_st(token, NULL, AT("^n"), NULL, NULL) == YDB_OK);
        REQUIRE(ydb_tp_st(token, NULL, count_nested, &token, NULL, 0, NULL) == YDB_OK);
    }
    REQUIRE(ydb_get_st(YDB_NOTTP, NULL, AT("^n"), ROOM(8)) == YDB_ERR_GVUNDEF);
    return NULL;
}

static int share_token(uint64_t token, ydb_buffer_t *errstr, void *kept)
{
    (void)errstr;
    *(uint64_t *)kept = token;
    in_threads(count_with_token, &token);
    return YDB_OK;
}

static void other_threads_join_a_transaction_by_its_token(void **state)
{
    (void)state;
    uint64_t token = YDB_NOTTP;
    assert_done(ydb_tp_st(YDB_NOTTP, NULL, share_token, &token, "BATCH", 0, NULL));
    assert_int_equal(strtol(get("^n"), NULL, 10), 2 * THREADS * ROUNDS);

    ydb_buffer_t *errstr = ROOM(128);
    assert_code(ydb_set_st(token, errstr, AT("^n"), NULL), YDB_ERR_INVTPTRANS);
    assert_non_null(strstr(errstr->buf_addr, "%YDB-E-INVTPTRANS"));
    assert_code(ydb_set_st(12345, NULL, AT("^n"), NULL), YDB_ERR_INVTPTRANS);
    assert_code(ydb_tp_st(UINT64_MAX, NULL, share_token, &token, NULL, 0, NULL),
                YDB_ERR_INVTPTRANS);
}

static int fail_inside(uint64_t token, ydb_buffer_t *errstr, void *context)
{
    (void)context;
    REQUIRE(ydb_set_st(token, errstr, AT("^undone"), NULL) == YDB_OK);
    return ydb_set_st(token, errstr, AT("^B/"), NULL);
}

static void an_error_inside_rolls_back_and_reaches_the_caller(void **state)
{
    (void)state;
    ydb_buffer_t *errstr = ROOM(256);
    assert_code(ydb_tp_st(YDB_NOTTP, errstr, fail_inside, NULL, NULL, 0, NULL), YDB_ERR_NULSUBSC);
    assert_non_null(strstr(errstr->buf_addr, "^B(\"\")"));
    assert_string_equal(get("^undone"), "<undefined>");
}

/* It can only end if all the threads are inside their transactions at the same time. */
static int meet(uint64_t token, ydb_buffer_t *errstr, void *barrier)
{
    ydb_buffer_t *number = ROOM(8);
    REQUIRE(ydb_incr_st(token, errstr, AT("ticket"), NULL, number) == YDB_OK);
    REQUIRE(ydb_set_st(token, errstr, B("^met"), 1, number, number) == YDB_OK);
    pthread_barrier_wait(barrier);
    return YDB_OK;
}

static void *go_and_meet(void *barrier)
{
    REQUIRE(ydb_tp_st(YDB_NOTTP, NULL, meet, barrier, "BA", 0, NULL) == YDB_OK);
    for (int i = 0; i < ROUNDS; i++)
        REQUIRE(!ydb_incr_st(YDB_NOTTP, NULL, AT("^n"), NULL, NULL) &&
                !ydb_incr_st(YDB_NOTTP, NULL, AT("n"), NULL, NULL));
    return NULL;
}

static void threads_run_their_transactions_side_by_side(void **state)
{
    (void)state;
    pthread_barrier_t barrier;
    assert_int_equal(pthread_barrier_init(&barrier, NULL, THREADS), 0);
    in_threads(go_and_meet, &barrier);
    assert_string_equal(get("^met/4"), "4");
    assert_int_equal(strtol(get("^n"), NULL, 10), THREADS * ROUNDS);
    assert_int_equal(strtol(get("n"), NULL, 10), THREADS * ROUNDS);
}

static int try_lock(void *path)
{
    int code = ydb_lock_incr_s(0, AT(path));
    REQUIRE(code == YDB_OK || code == YDB_LOCK_TIMEOUT);
    return code == YDB_OK;
}

static bool is_free(const char *path)
{
    int answer = in_child(try_lock, (void *)path);
    REQUIRE(answer <= 1);
    return answer;
}

static void a_lock_keeps_other_processes_from_its_line_of_descent(void **state)
{
    (void)state;
    assert_done(ydb_lock_incr_s(0, AT("^a/1")));
    assert_done(ydb_lock_incr_st(YDB_NOTTP, NULL, 0, AT("^a/1")));
    assert_true(!is_free("^a") && !is_free("^a/1/2") && is_free("^a/2") && is_free("a/1"));
    assert_done(ydb_lock_decr_s(AT("^a/1")));
    assert_false(is_free("^a/1"));
    assert_done(ydb_lock_decr_s(AT("^a/1")));
    assert_done(ydb_lock_decr_s(AT("^a/1")));
    assert_true(is_free("^a"));

    assert_done(ydb_lock_s(0, 2, AT("a"), AT("^B/1")));
    assert_true(!is_free("a/1") && !is_free("^B"));
    assert_code(ydb_lock_s(0, 1, AT("1")), YDB_ERR_INVVARNAME);
    assert_false(is_free("a"));
    assert_done(ydb_lock_s(0, 1, AT("c")));
    assert_true(is_free("a") && is_free("^B") && !is_free("c"));
}

static void locks_have_limits(void **state)
{
    (void)state;
    char text[256] = "";
    assert_code(ydb_lock_s(YDB_MAX_TIME_NSEC + 1, 0), YDB_ERR_TIME2LONG);
    assert_code(ydb_lock_incr_s(YDB_MAX_TIME_NSEC + 1, AT("a")), YDB_ERR_TIME2LONG);
    assert_done(ydb_lock_incr_s(YDB_MAX_TIME_NSEC, B("a"), 1, &(ydb_buffer_t){256, 255, text}));
    assert_code(ydb_lock_incr_s(0, B("a"), 1, &(ydb_buffer_t){256, 256, text}),
                YDB_ERR_LOCKSUB2LONG);
    assert_code(ydb_lock_s(0, -1), YDB_ERR_INVNAMECOUNT);
    assert_code(ydb_lock_s(0, YDB_MAX_NAMES + 1), YDB_ERR_NAMECOUNT2HI);
}

typedef struct {
    gate_t locked;
    gate_t go_on;
} locker_t;

static int lock_then_write(void *context)
{
    const locker_t *locker = context;
    REQUIRE(ydb_lock_incr_s(0, AT("^locked")) == YDB_OK);
    gate_open(&locker->locked);
    gate_wait(&locker->go_on);
    return set("^written", "1");
}

static void a_list_is_taken_whole_or_not_at_all(void **state)
{
    (void)state;
    locker_t locker = {gate_make(), gate_make()};
    pid_t child = child_start(lock_then_write, &locker);
    gate_wait(&locker.locked);
    assert_done(ydb_lock_s(0, 1, AT("^old")));
    assert_code(ydb_lock_s(MILLISECONDS(20), 3, AT("^a"), AT("^locked/1"), AT("^c")),
                YDB_LOCK_TIMEOUT);
    assert_true(is_free("^a") && is_free("^c") && is_free("^old"));

    assert_int_equal(kill(child, SIGKILL), 0);
    assert_done(ydb_lock_s(MILLISECONDS(60000), 3, AT("^a"), AT("^locked/1"), AT("^c")));
    assert_true(!is_free("^a") && !is_free("^locked") && !is_free("^c"));
    child_wait(child);
}

static int lock_inside(void *code)
{
    REQUIRE(is_free("^new") && ydb_lock_incr_s(0, AT("^new")) == YDB_OK);
    REQUIRE(ydb_lock_decr_s(AT("^old")) == YDB_ERR_TPLOCK && ydb_lock_s(0, 0) == YDB_ERR_TPLOCK);
    REQUIRE(ydb_lock_incr_s(0, AT("^old")) == YDB_OK && ydb_lock_decr_s(AT("^old")) == YDB_OK);
    REQUIRE(ydb_lock_decr_s(AT("^never")) == YDB_OK);
    return strcmp(get("$trestart"), "0") == 0 ? YDB_TP_RESTART : *(int *)code;
}

static int replace_locks_inside(void *context)
{
    (void)context;
    return ydb_lock_s(0, 1, AT("^first")) || ydb_lock_s(0, 1, AT("^second"));
}

static void a_transaction_gives_back_its_locks_unless_it_commits(void **state)
{
    (void)state;
    assert_done(ydb_lock_incr_s(0, AT("^old")));
    assert_code(ydb_tp_s(lock_inside, &(int){YDB_TP_ROLLBACK}, NULL, 0, NULL), YDB_TP_ROLLBACK);
    assert_true(is_free("^new") && !is_free("^old"));
    assert_done(ydb_tp_s(lock_inside, &(int){YDB_OK}, NULL, 0, NULL));
    assert_false(is_free("^new"));

    assert_done(ydb_lock_s(0, 0));
    assert_done(ydb_tp_s(replace_locks_inside, NULL, NULL, 0, NULL));
    assert_true(is_free("^first") && !is_free("^second"));
}

static int lock_in_the_fourth_try(void *context)
{
    const locker_t *locker = context;
    long restarts = strtol(get("$trestart"), NULL, 10);
    if (restarts < 3)
        return YDB_TP_RESTART;
    if (restarts == 3)
        gate_open(&locker->go_on);
    return ydb_lock_incr_s(MILLISECONDS(60000), AT("^locked"));
}

static void a_try_that_holds_off_writers_does_not_wait_for_the_lock_of_one(void **state)
{
    (void)state;
    locker_t locker = {gate_make(), gate_make()};
    pid_t child = child_start(lock_then_write, &locker);
    gate_wait(&locker.locked);
    assert_done(ydb_tp_s(lock_in_the_fourth_try, &locker, NULL, 0, NULL));
    assert_int_equal(child_wait(child), 0);
    assert_string_equal(get("^written"), "1");
}

static int lock_and_keep_writing(void *context)
{
    const locker_t *locker = context;
    REQUIRE(ydb_lock_incr_s(0, AT("^locked")) == YDB_OK);
    gate_open(&locker->locked);
    gate_wait(&locker->go_on);
    for (int i = 0; i < 300; i++) {
        REQUIRE(ydb_incr_s(AT("^written"), NULL, NULL) == YDB_OK);
        usleep(1000);
    }
    return 0;
}

static int tries;

static int read_then_lock(void *context)
{
    const locker_t *locker = context;
    if (tries++ == 0)
        gate_open(&locker->go_on);
    get("^written");
    int code = ydb_lock_incr_s(MILLISECONDS(60000), AT("^locked"));
    return code ? code : ydb_incr_s(AT("^written"), NULL, NULL);
}

static void a_lock_whose_owner_keeps_writing_costs_at_most_four_tries(void **state)
{
    (void)state;
    locker_t locker = {gate_make(), gate_make()};
    pid_t child = child_start(lock_and_keep_writing, &locker);
    gate_wait(&locker.locked);
    assert_done(ydb_tp_s(read_then_lock, &locker, NULL, 0, NULL));
    assert_in_range(tries, 1, 4);
    assert_int_equal(child_wait(child), 0);
    assert_string_equal(get("^written"), "301");
    assert_done(ydb_lock_decr_s(AT("^locked")));
    assert_true(is_free("^locked"));
}

static int lock_patiently(void *context)
{
    (void)context;
    return ydb_lock_incr_s(YDB_MAX_TIME_NSEC, AT("^locked"));
}

static void the_time_limit_ends_a_wait_for_a_lock(void **state)
{
    (void)state;
    locker_t locker = {gate_make(), gate_make()};
    pid_t child = child_start(lock_then_write, &locker);
    gate_wait(&locker.locked);
    assert_done(set("$zmaxtptime", ".02"));
    int code = ydb_tp_s(lock_patiently, NULL, NULL, 0, NULL);
    assert_done(set("$zmaxtptime", "0"));
    assert_code(code, YDB_ERR_TPTIMEOUT);
    gate_open(&locker.go_on);
    assert_int_equal(child_wait(child), 0);
}

static void a_wrapper_makes_a_variadic_call_from_a_list(void **state)
{
    (void)state;
    gparam_list list = {.n = 2 + 3 * 11, .arg = {0, (void *)11}};
    ydb_buffer_t names[] = {*B("^many"), *B("^last")};
    for (int i = 0; i < 11; i++)
        list.arg[2 + 3 * i] = &names[i / 10];
    ydb_vplist_func lock = (ydb_vplist_func)(void (*)(void))ydb_lock_s;
    assert_done(ydb_call_variadic_plist_func(lock, &list));
    assert_false(is_free("^last"));
    list.n = MAX_GPARAM_LIST_ARGS + 1;
    assert_code(ydb_call_variadic_plist_func(lock, &list), YDB_ERR_PARAMINVALID);
    assert_code(ydb_call_variadic_plist_func(lock, NULL), YDB_ERR_PARAMINVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        libyottadb_test(a_restart_restores_the_named_locals),
        libyottadb_test(other_threads_join_a_transaction_by_its_token),
        libyottadb_test(an_error_inside_rolls_back_and_reaches_the_caller),
        libyottadb_test(threads_run_their_transactions_side_by_side),
        libyottadb_test(a_lock_keeps_other_processes_from_its_line_of_descent),
        libyottadb_test(locks_have_limits),
        libyottadb_test(a_list_is_taken_whole_or_not_at_all),
        libyottadb_test(a_transaction_gives_back_its_locks_unless_it_commits),
        libyottadb_test(a_try_that_holds_off_writers_does_not_wait_for_the_lock_of_one),
        libyottadb_test(a_lock_whose_owner_keeps_writing_costs_at_most_four_tries),
        libyottadb_test(the_time_limit_ends_a_wait_for_a_lock),
        libyottadb_test(a_wrapper_makes_a_variadic_call_from_a_list),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
