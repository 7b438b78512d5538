/* Things that ordinary programs do to themselves: closed descriptors, and cancelled threads. */
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>

#include "api/libyottadb_fixture.h"

static int set_once(void *unused)
{
    (void)unused;
    return ydb_incr_s(AT("^count"), NULL, NULL);
}

/* The result says which descriptor the library has taken, since there is nowhere to print it. */
static int work_with_closed_descriptors(void *unused)
{
    (void)unused;
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        close(fd);
    if (ydb_tp_s(set_once, NULL, NULL, 0, NULL) || ydb_lock_incr_s(0, AT("^count")))
        return 9;
    for (int fd = 0; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) >= 0)
            return 1 + fd;
    }
    fprintf(stderr, "a line for the log\n");
    return 0;
}

static void standard_descriptors_that_are_closed_stay_closed(void **state)
{
    (void)state;
    assert_int_equal(in_child(work_with_closed_descriptors, NULL), 0);
    assert_string_equal(get("^count"), "1");
}

static atomic_int commits;

static void *commit_for_ever(void *is_durable)
{
    for (;; commits++)
        REQUIRE((is_durable ? ydb_tp_s(set_once, NULL, NULL, 0, NULL) : set_once(NULL)) == YDB_OK);
    return NULL;
}

static void cancel_and_join(pthread_t thread)
{
    void *result = NULL;
    assert_int_equal(pthread_cancel(thread), 0);
    assert_int_equal(pthread_join(thread, &result), 0);
    assert_ptr_equal(result, PTHREAD_CANCELED);
}

static void a_committing_thread_can_be_cancelled(void **state)
{
    (void)state;
    for (int round = 0; round < 20; round++) {
        pthread_t thread;
        int before = commits;
        assert_int_equal(pthread_create(&thread, NULL, commit_for_ever, round % 2 ? &round : NULL),
                         0);
        while (commits < before + round)
            sched_yield();
        cancel_and_join(thread);
    }
    assert_int_equal(in_child(set_once, NULL), YDB_OK);
    assert_done(ydb_tp_s(set_once, NULL, NULL, 0, NULL));
    assert_int_equal(strtol(get("^count"), NULL, 10), commits + 2);
}

static gate_t inside;

static int sleep_inside(void *unused)
{
    (void)unused;
    REQUIRE(set("^unfinished", "1") == YDB_OK && ydb_lock_incr_s(0, AT("^unfinished")) == YDB_OK);
    gate_open(&inside);
    for (;;)
        pause();
}

static int nest_in_the_fourth_try(void *unused)
{
    (void)unused;
    return strcmp(get("$trestart"), "3") ? YDB_TP_RESTART
                                         : ydb_tp_s(sleep_inside, NULL, NULL, 0, NULL);
}

static void *run_nested(void *unused)
{
    (void)unused;
    ydb_tp_s(nest_in_the_fourth_try, NULL, NULL, 0, NULL);
    return NULL;
}

static int lock_and_write(void *unused)
{
    (void)unused;
    return ydb_lock_incr_s(0, AT("^unfinished")) || set_once(NULL);
}

static void a_thread_cancelled_in_its_function_rolls_back_and_frees_all(void **state)
{
    (void)state;
    inside = gate_make();
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, run_nested, NULL), 0);
    gate_wait(&inside);
    cancel_and_join(thread);
    assert_string_equal(get("^unfinished"), "<undefined>");
    assert_string_equal(get("$tlevel"), "0");
    assert_int_equal(in_child(lock_and_write, NULL), 0);
    assert_done(ydb_tp_s(set_once, NULL, NULL, 0, NULL));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        libyottadb_test(standard_descriptors_that_are_closed_stay_closed),
        libyottadb_test(a_committing_thread_can_be_cancelled),
        libyottadb_test(a_thread_cancelled_in_its_function_rolls_back_and_frees_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
