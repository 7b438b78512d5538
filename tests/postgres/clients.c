/* What only this engine has to get right: its own kind of locks, and its connections. */
#include "postgres/clients.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>

#include "db/lock.h"
#include "engine/site.h"
#include "engine_postgres/commit_locks.h"

static int ready[2];

static void say_ready(pid_t process)
{
    assert_int_equal(write(ready[1], &process, sizeof process), sizeof process);
}

static pid_t await_ready(void)
{
    pid_t process = 0;
    assert_int_equal(read(ready[0], &process, sizeof process), sizeof process);
    return process;
}

static pid_t start_with_pipe(void (*work)(scope_t *scope))
{
    assert_int_equal(pipe(ready), 0);
    pid_t process = start_process(work);
    close(ready[1]);
    return process;
}

static status_t lock(lock_owner_t *owner, const scope_t *scope, const char *reference,
                     int64_t deadline)
{
    return lock_acquire(owner, scope->db, (lock_name_t){.key = key_of(reference)},
                        (lock_wait_t){.deadline = deadline, .detect_deadlock = true});
}

/* Whichever of the two waits last is told, and its release lets the other go on. */
static void lock_second_then_first(scope_t *scope)
{
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(lock(owner, scope, "b(2)", 0));
    say_ready(getpid());
    say_ready(lock(owner, scope, "a", NO_DEADLINE));
}

static void a_circle_of_waits_is_a_deadlock_for_one_of_them(void **state)
{
    (void)state;
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(lock(owner, &mine, "a(1)", 0));
    pid_t other = start_with_pipe(lock_second_then_first);
    await_ready();
    status_t status = lock(owner, &mine, "b(2,3)", NO_DEADLINE);
    lock_release_all(owner);
    assert_true(status == ST_OK || status == ST_DEADLOCK);
    assert_int_equal(await_ready(), status == ST_OK ? ST_DEADLOCK : ST_OK);
    wait_for_success(other);
    close(ready[0]);
}

/* As a client does that is suspended while it searches for a deadlock. */
static void lock_and_keep_the_search_to_itself(scope_t *scope)
{
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(lock(owner, scope, "b", 0));
    region_t *region = NULL;
    assert_ok(db_region_of(scope->db, key_of("b"), &region));
    AUTO_PIPELINE pipeline_t pipeline = {0};
    AUTO_ARRAY array_t locks = {0};
    array_add_number(&locks, DEADLOCK_TURN);
    pipeline_add(&pipeline, SQL_BEGIN, NULL);
    pipeline_add(&pipeline, SQL_TAKE_LOCKS, NULL);
    pipeline_array(&pipeline, &locks, ARRAY_OF_NUMBERS);
    connection_t *connection = NULL;
    assert_ok(database_begin(pg_region(region)->database, &pipeline, ENDLESS_WAITING, &connection));
    say_ready(getpid());
    sleep(1);
    database_give_back(pg_region(region)->database, connection);
}

static void a_slow_search_for_deadlocks_costs_no_other_waiter_its_locks(void **state)
{
    (void)state;
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(lock(owner, &mine, "a", 0));
    pid_t other = start_with_pipe(lock_and_keep_the_search_to_itself);
    await_ready();
    close(ready[0]);
    status_t status = lock(owner, &mine, "b", NO_DEADLINE);
    lock_release_all(owner);
    wait_for_success(other);
    assert_ok(status);
}

static void lock_and_fork(scope_t *scope)
{
    lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(lock(owner, scope, "a", 0));
    if (fork() == 0)
        say_ready(getpid());
    sleep(120);
    _exit(0);
}

static void locks_end_with_their_process_although_its_child_lives(void **state)
{
    (void)state;
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    pid_t holder = start_with_pipe(lock_and_fork);
    pid_t child = await_ready();
    close(ready[0]);
    status_t before = lock(owner, &mine, "a", 0);
    kill(holder, SIGKILL);
    waitpid(holder, NULL, 0);
    status_t after = lock(owner, &mine, "a", clock_monotonic() + 30 * SECOND);
    kill(child, SIGKILL);
    assert_status(before, ST_LOCK_TAKEN);
    assert_ok(after);
}

static void lock_everything(scope_t *scope)
{
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(lock(owner, scope, "a", 0));
}

static void a_lock_that_the_server_has_no_room_for_leaves_nothing_behind(void **state)
{
    (void)state;
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    status_t status = ST_OK;
    for (int i = 0; status == ST_OK && i < 10000; i++) {
        char reference[128];
        snprintf(reference, sizeof reference,
                 "a(%d,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1,1)", i);
        status = lock(owner, &mine, reference, 0);
    }
    assert_status(status, ST_NO_MEMORY);
    assert_error_says("max_locks_per_transaction");
    lock_release_all(owner);
    wait_for_success(start_process(lock_everything));
}

static void a_transaction_may_use_more_nodes_than_the_server_has_locks(void **state)
{
    (void)state;
    assert_ok(session_begin(mine.session, mine.db, (txn_options_t){0}));
    for (int i = 0; i < 1000; i++) {
        char reference[64];
        snprintf(reference, sizeof reference, "a%d(%d,1,2,3,4,5,6,7,8,9,10,11,12,13,14)", i % 2, i);
        set_node(&mine, reference, "x");
    }
    assert_ok(session_commit(mine.session));
    assert_int_equal(count_nodes(&theirs, ""), 1000);
}

static void a_lone_set_works_at_every_depth(void **state)
{
    (void)state;
    AUTO_BUF buf_t reference = {0};
    for (int depth = 1; depth <= SET_ONE_LOCKS_MAX; depth++) {
        buf_printf(&reference, depth == 1 ? "a(%d)" : "%d)", depth);
        set_node(&mine, buf_string(&reference), "plain");
        assert_node(&theirs, buf_string(&reference), "plain");
        txn_options_t options = {.durable = true, .exclusive = depth % 2};
        assert_ok(session_begin(mine.session, mine.db, options));
        set_node(&mine, buf_string(&reference), "durable");
        assert_ok(session_commit(mine.session));
        assert_node(&theirs, buf_string(&reference), "durable");
        reference.ptr[reference.len - 1] = ',';
    }
}

static void a_range_is_locked_at_the_lowest_node_that_encloses_it(void **state)
{
    (void)state;
    const struct {
        bytes_t from, to, node;
    } cases[] = {
        {BYTES("a\0x\0"), BYTES("a\0x\0\0"), BYTES("a\0x\0")}, /* one node */
        {BYTES("a\0x\0\0"), BYTES("a\0x\1"), BYTES("a\0x\0")}, /* its descendants */
        {BYTES("a\0x\1"), BYTES("a\1"), BYTES("a\0")},         /* its later siblings */
        {BYTES("a\0x\0"), BYTES("a\0x\1\1\0"), BYTES("a\0")},  /* it, and the sibling "x\1" */
        {BYTES("a\0x\0"), BYTES("a\0xy\0"), BYTES("a\0")},
        {BYTES("a\0x\0"), BYTES("\xff"), BYTES("")},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_bytes(enclosing_node((range_t){cases[i].from, cases[i].to}), cases[i].node);
}

/* The exclusive transaction needs a second connection, long after the region opened. */
static void connect_with_standard_input_closed(scope_t *scope)
{
    set_node(scope, "a", "1");
    close(STDIN_FILENO);
    assert_ok(session_begin(scope->session, scope->db, (txn_options_t){.exclusive = true}));
    set_node(scope, "a", "2");
    assert_int_equal(fcntl(STDIN_FILENO, F_GETFD), -1);
    assert_ok(session_commit(scope->session));
}

static void no_connection_becomes_a_standard_descriptor(void **state)
{
    (void)state;
    wait_for_success(start_process(connect_with_standard_input_closed));
}

static void *increment_often(void *unused)
{
    (void)unused;
    scope_t scope = {.db = mine.db};
    AUTO_BUF buf_t sum = {0};
    status_t status = session_open(&scope.session);
    for (int i = 0; status == ST_OK && i < 20; i++)
        status = node_increment(&scope, BYTES("a\0"), BYTES("1"), &sum);
    session_close(scope.session);
    return NULL;
}

static void more_threads_than_connections_all_get_their_turn(void **state)
{
    (void)state;
    pthread_t threads[12];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, increment_often, NULL), 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        pthread_join(threads[i], NULL);
    assert_node(&theirs, "a", "240");
}

int run_client_tests(void)
{
    const struct CMUnitTest tests[] = {
        engine_test(a_circle_of_waits_is_a_deadlock_for_one_of_them),
        engine_test(a_slow_search_for_deadlocks_costs_no_other_waiter_its_locks),
        engine_test(locks_end_with_their_process_although_its_child_lives),
        engine_test(a_lock_that_the_server_has_no_room_for_leaves_nothing_behind),
        engine_test(a_transaction_may_use_more_nodes_than_the_server_has_locks),
        engine_test(a_lone_set_works_at_every_depth),
        cmocka_unit_test(a_range_is_locked_at_the_lowest_node_that_encloses_it),
        engine_test(no_connection_becomes_a_standard_descriptor),
        engine_test(more_threads_than_connections_all_get_their_turn),
    };
    return cmocka_run_group_tests_name("PostgreSQL's clients", tests, NULL, NULL);
}
