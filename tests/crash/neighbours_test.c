/* Other processes that are stopped, exit from a signal handler, or live in another PID namespace.
 */
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "engine_file/store.h"
#include "faults.h"
#include "workload.h"

typedef struct {
    plan_t plan;
    status_t (*act)(writer_t *writer);
} actor_t;

static status_t act(void *context)
{
    const actor_t *actor = context;
    writer_t writer = {0};
    TRY(workload_start(&writer));
    TRY(workload_transact(&writer, IN_ALL, false));
    fault_plan = actor->plan;
    return actor->act(&writer);
}

/* 0 if it finished before that point. */
static pid_t start_and_stop(status_t (*deed)(writer_t *), const char *step, unsigned point)
{
    actor_t actor = {{.count_from = step, .die_at = point, .signal = SIGSTOP}, deed};
    pid_t child = child_start(act, &actor);
    siginfo_t news;
    assert_int_equal(waitid(P_PID, (id_t)child, &news, WEXITED | WSTOPPED | WNOWAIT), 0);
    if (news.si_code == CLD_STOPPED)
        return child;
    assert_fate(child_wait(child), CHILD_DONE);
    return 0;
}

static void let_go_on(pid_t child)
{
    kill(child, SIGCONT);
    assert_fate(child_wait(child), CHILD_DONE);
}

static status_t transfer(writer_t *writer)
{
    return workload_transact(writer, IN_ALL, true);
}

static status_t write_through_merges(writer_t *writer)
{
    for (int i = 0; i < 6; i++) {
        workload_cramp(&writer->scope, 0);
        TRY(workload_transact(writer, IN_A, false));
    }
    return workload_checkpoint(writer, 0);
}

/* As a transaction, plainly, as a check, and from a snapshot. */
static status_t read_in_every_way(void *context)
{
    (void)context;
    scope_t scope;
    TRY(workload_open(&scope, "db.gld"));
    TRY(workload_read(&scope, 0));
    TRY(workload_check_money(&scope));
    TRY(region_check(region_of(&scope, "a")));
    TRY(session_freeze(scope.session, scope.db, &(bool){false}));
    TRY(workload_check_money(&scope));
    workload_close(&scope);
    return ST_OK;
}

static void readers_go_on_wherever_a_writer_is_stopped(void **state)
{
    (void)state;
    status_t (*const deeds[])(writer_t *) = {transfer, write_through_merges};
    workload_create();
    for (size_t i = 0; i < COUNT_OF(deeds); i++) {
        unsigned point = 1;
        for (pid_t writer; (writer = start_and_stop(deeds[i], NULL, point));) {
            assert_ok(read_in_every_way(NULL));
            let_go_on(writer);
            point += i == 0 ? 1 : quick_or_soak(4, 1);
        }
        assert_true(point > 20);
    }
    assert_workload_is_whole(1);
}

static status_t set_other(void *scope)
{
    return try_set(scope, "aother", "1");
}

static status_t set_within(scope_t *scope, int64_t time_limit)
{
    return session_transact(scope->session, scope->db, (txn_options_t){.time_limit = time_limit},
                            set_other, scope);
}

static bool at_second_asking(void *askings)
{
    return ++*(int *)askings >= 2;
}

static void assert_names(scope_t *scope, pid_t process, const char *deed)
{
    char name[32];
    snprintf(name, sizeof name, "process %d", process);
    assert_error_says(name);
    assert_error_says("db.dat");
    STACK_BUF(words, 128);
    assert_ok(region_describe_obstacle(region_of(scope, "a"), &words));
    assert_non_null(strstr(buf_string(&words), name));
    assert_non_null(strstr(buf_string(&words), deed));
}

static void assert_nobody_is_in_the_way(scope_t *scope)
{
    STACK_BUF(words, 128);
    assert_ok(region_describe_obstacle(region_of(scope, "a"), &words));
    assert_int_equal(words.len, 0);
    assert_ok(set_within(scope, 60 * SECOND));
}

static void a_waiting_writer_gives_up_when_told_and_names_the_stopped_one(void **state)
{
    (void)state;
    workload_create();
    scope_t scope = open_scope("db");
    pid_t stopped = start_and_stop(transfer, "multi: decided", 1);
    assert_status(set_within(&scope, 300 * MILLISECOND), ST_TIMEOUT);
    assert_names(&scope, stopped, "commit");

    int askings = 0;
    session_set_interrupt(scope.session, (interrupt_t){at_second_asking, &askings});
    assert_status(set_other(&scope), ST_INTERRUPTED);
    assert_error_says("was writing to");
    session_set_interrupt(scope.session, (interrupt_t){0});
    child_kill(stopped);
    assert_nobody_is_in_the_way(&scope);
    close_scope(&scope);
    assert_workload_is_whole(1);
}

static status_t close_and_open(writer_t *writer)
{
    workload_close(&writer->scope);
    return workload_start(writer);
}

/* Each point inside the gate costs the newcomer's patience, so the quick run takes few. */
static void a_newcomer_reads_beside_one_who_is_stopped_while_closing_or_opening(void **state)
{
    (void)state;
    const char *steps[] = {"close: begun", "close: journal removed", "open: journal ready"};
    workload_create();
    for (size_t i = 0; i < COUNT_OF(steps); i++) {
        for (unsigned point = 1; point <= quick_or_soak(1, 20); point++) {
            pid_t stopped = start_and_stop(close_and_open, steps[i], point);
            assert_true(stopped || point > 1);
            if (!stopped)
                break;
            assert_ok(read_in_every_way(NULL));
            let_go_on(stopped);
        }
    }
    assert_workload_is_whole(1);
}

static status_t close_a_last(writer_t *writer)
{
    region_t *region = region_retain(region_of(&writer->scope, "a"));
    plan_t plan = fault_plan;
    fault_plan = (plan_t){0};
    workload_close(&writer->scope);
    fault_plan = plan;
    region_close(region);
    return ST_OK;
}

static void a_newcomer_names_the_stopped_closer_and_writes_once_that_goes_on(void **state)
{
    (void)state;
    workload_create();
    pid_t stopped = start_and_stop(close_a_last, "close: begun", 1);
    scope_t scope = open_scope("db");
    assert_ok(region_check_writable(region_of(&scope, "a")));
    assert_status(set_within(&scope, 300 * MILLISECOND), ST_TIMEOUT);
    assert_names(&scope, stopped, "closing");
    let_go_on(stopped);
    assert_nobody_is_in_the_way(&scope);
    close_scope(&scope);
    assert_workload_is_whole(1);
}

static status_t hold_everything(void *context)
{
    scope_t *scope = context;
    TRY(workload_open(scope, "db.gld"));
    return session_begin(scope->session, scope->db, (txn_options_t){.exclusive = true});
}

static void a_waiting_writer_names_the_owner_of_an_exclusive_transaction(void **state)
{
    (void)state;
    scope_t scope;
    workload_create();
    pid_t owner = child_start_idle(hold_everything, &scope);
    scope = open_scope("db");
    assert_status(set_within(&scope, 300 * MILLISECOND), ST_TIMEOUT);
    assert_names(&scope, owner, "exclusive");
    child_kill(owner);
    assert_nobody_is_in_the_way(&scope);
    close_scope(&scope);
}

static status_t merge_a_turn(writer_t *writer)
{
    store_t *store = store_of(region_of(&writer->scope, "a"));
    TRY(store_lock(store, ENDLESS_PATIENCE));
    store->journal.shared->limit = 20000;
    store->slice_keys = 1;
    status_t status = journal_turn(&store->journal, 0);
    store_unlock(store);
    TRY(status);
    return workload_set(writer, 0);
}

static void writers_go_on_beside_a_stopped_merge_until_they_are_short_of_room(void **state)
{
    (void)state;
    workload_create();
    scope_t scope = open_scope("db");
    pid_t stopped = start_and_stop(merge_a_turn, "merge: slice full", 1);
    unsigned commits = 0;
    status_t status = ST_OK;
    while ((status = set_within(&scope, SECOND)) == ST_OK)
        commits++;
    assert_status(status, ST_TIMEOUT);
    assert_in_range(commits, 100, 1000);
    assert_names(&scope, stopped, "merging");
    set_node(&scope, "bother", "1");
    assert_ok(read_in_every_way(NULL));
    let_go_on(stopped);
    assert_nobody_is_in_the_way(&scope);
    close_scope(&scope);
    assert_workload_is_whole(1);
}

/* What the library's atexit() handler does. */
static void leave_and_exit(int number)
{
    (void)number;
    region_leave_all(); /* NOLINT(bugprone-signal-handler,cert-sig30-c): the very thing tested */
    raise(SIGKILL);
}

static status_t work_and_close(writer_t *writer)
{
    signal(SIGTERM, leave_and_exit);
    TRY(workload_transact(writer, IN_A, true));
    TRY(transfer(writer));
    TRY(write_through_merges(writer));
    workload_close(&writer->scope);
    return ST_OK;
}

static void an_exit_from_a_signal_handler_ends_at_every_step_and_loses_nothing(void **state)
{
    (void)state;
    actor_t actor = {{.signal = SIGTERM}, work_and_close};
    workload_create();
    fate_t fate = CHILD_KILLED;
    for (unsigned point = 1; fate == CHILD_KILLED; point += point < 35 ? 1 : quick_or_soak(5, 1)) {
        actor.plan.die_at = point;
        fate = child_run(act, &actor);
        assert_workload_is_whole(1);
    }
    assert_fate(fate, CHILD_DONE);
    assert_true(actor.plan.die_at > 60);
}

typedef struct {
    writer_t writer;
    unsigned steps;
    _Atomic pid_t pid; /* as we know it */
} container_t;

static status_t work_as_process_1(container_t *container)
{
    writer_t writer = container->writer;
    if (getpid() != 1)
        return error_set(ST_UNEXPECTED, "this is no new PID namespace");
    TRY(workload_start(&writer));
    for (unsigned i = 0; i < container->steps; i++) {
        TRY(workload_step(&writer));
        TRY(workload_read(&writer.scope, !writer.number));
    }
    workload_close(&writer.scope);
    return ST_OK;
}

/* Ends as its process 1 does. */
static status_t run_container(void *context)
{
    container_t *container = context;
    if (unshare(CLONE_NEWPID) != 0)
        return error_system(errno, "cannot make a PID namespace");
    pid_t first = fork();
    if (first == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        status_t status = work_as_process_1(container);
        if (status != ST_OK)
            fprintf(stderr, "%s\n", error_text());
        _exit(status != ST_OK);
    }
    container->pid = first;
    int result = 0;
    waitpid(first, &result, 0);
    if (WIFSIGNALED(result) && WTERMSIG(result) == SIGKILL)
        raise(SIGKILL);
    return result == 0 ? ST_OK : error_set(ST_UNEXPECTED, "process 1 has failed");
}

static status_t try_namespace(void *context)
{
    (void)context;
    return unshare(CLONE_NEWPID) == 0 ? ST_OK : error_system(errno, "unshare");
}

static pid_t start_container(container_t *container, unsigned number, uint64_t seed, unsigned steps)
{
    *container = (container_t){{.number = number, .random = seed}, steps, 0};
    uint64_t before = workload_progress(number);
    pid_t child = child_start(run_container, container);
    for (int64_t deadline = clock_monotonic() + 60 * SECOND;
         container->pid == 0 || workload_progress(number) < before + 5;) {
        assert_true(clock_monotonic() < deadline);
        usleep(500);
    }
    return child;
}

static void containers_that_are_both_process_1_share_the_files_and_are_killed(void **state)
{
    (void)state;
    if (child_run(try_namespace, NULL) != CHILD_DONE) {
        print_message("skipped: making a PID namespace is not allowed here\n");
        skip();
    }
    uint64_t random = test_seed();
    container_t *containers = shared_memory(2 * sizeof *containers);
    pid_t children[2];
    workload_create();
    for (unsigned i = 0; i < 2; i++)
        children[i] = start_container(&containers[i], i, random_next(&random), UINT_MAX);
    for (unsigned left = quick_or_soak(30, 1000); left-- > 0;) {
        unsigned chosen = left % 2;
        usleep((useconds_t)random_below(&random, 3000));
        kill(containers[chosen].pid, SIGKILL);
        assert_fate(child_wait(children[chosen]), CHILD_KILLED);
        children[chosen] = start_container(&containers[chosen], chosen, random_next(&random),
                                           left < 2 ? 100 : UINT_MAX);
    }
    for (unsigned i = 0; i < 2; i++)
        assert_fate(child_wait(children[i]), CHILD_DONE);
    assert_workload_is_whole(2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(readers_go_on_wherever_a_writer_is_stopped),
        scratch_test(a_waiting_writer_gives_up_when_told_and_names_the_stopped_one),
        scratch_test(a_newcomer_reads_beside_one_who_is_stopped_while_closing_or_opening),
        scratch_test(a_newcomer_names_the_stopped_closer_and_writes_once_that_goes_on),
        scratch_test(a_waiting_writer_names_the_owner_of_an_exclusive_transaction),
        scratch_test(writers_go_on_beside_a_stopped_merge_until_they_are_short_of_room),
        scratch_test(an_exit_from_a_signal_handler_ends_at_every_step_and_loses_nothing),
        scratch_test(containers_that_are_both_process_1_share_the_files_and_are_killed),
    };
    syncs_are_free = true;
    fault_report();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
