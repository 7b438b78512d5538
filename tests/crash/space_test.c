/* A full disk and a read-only one. */
#include <stdio.h>
#include <sys/mount.h>

#include "faults.h"
#include "files.h"
#include "small_disk.h"
#include "workload.h"

static void enter_small_disk(void)
{
    small_disk_enter();
    workload_create();
}

static void assert_full(status_t status)
{
    assert_status(status, ST_NO_SPACE);
    assert_error_says("/disk/");
}

static void the_disk_fills_at_random_moments_and_work_resumes(void **state)
{
    (void)state;
    writer_t writer = {.random = test_seed()};
    unsigned rounds = quick_or_soak(30, 1000);
    enter_small_disk();
    assert_ok(workload_start(&writer));
    for (unsigned refusals = 0; refusals < rounds;) {
        leave_room(random_below(&writer.random, 2) * random_below(&writer.random, 40) * 4096);
        status_t status = ST_OK;
        for (unsigned i = 0; i < 100 && status == ST_OK; i++)
            status = workload_step(&writer);
        if (status != ST_OK) {
            assert_full(status);
            refusals++;
        }
        assert_ok(workload_verify(&writer.scope, 1));
        if (random_below(&writer.random, 2))
            workload_close(&writer.scope); /* with no room to merge */
        make_room();
        if (!writer.scope.db)
            assert_ok(workload_start(&writer));
        assert_ok(workload_transact(&writer, IN_ALL, true));
        if (status == ST_OK) { /* the files have come to reuse their own space */
            workload_close(&writer.scope);
            workload_create();
            assert_ok(workload_start(&writer));
        }
    }
    workload_close(&writer.scope);
    assert_workload_is_whole(1);
}

static void a_large_load_or_checkpoint_that_runs_out_halfway_changes_nothing(void **state)
{
    (void)state;
    writer_t writer = {0};
    enter_small_disk();
    assert_ok(workload_start(&writer));
    assert_ok(workload_bulk_load(&writer, 0, BULK_SMALL));
    leave_room(15 << 20); /* for the work file, and one batch */
    assert_full(workload_bulk_load(&writer, 0, BULK_LARGE));
    assert_true(size_of("db.dat") > 4 << 20);
    assert_ok(workload_verify(&writer.scope, 1));

    make_room();
    assert_ok(workload_bulk_transact(&writer, 1, BULK_LARGE));
    leave_room(7 << 20);
    assert_full(workload_checkpoint(&writer, 1));
    assert_true(size_of("second.dat") > 4 << 20);
    assert_ok(workload_verify(&writer.scope, 1));

    make_room();
    assert_ok(workload_bulk_load(&writer, 0, BULK_LARGE));
    workload_close(&writer.scope);
    assert_workload_is_whole(1);
}

static void a_kill_works_on_a_full_disk(void **state)
{
    (void)state;
    writer_t writer = {0};
    enter_small_disk();
    assert_ok(workload_start(&writer));
    assert_ok(workload_bulk_load(&writer, 0, BULK_MEDIUM));
    leave_room(0);
    assert_full(workload_bulk_load(&writer, 0, BULK_MEDIUM));
    assert_ok(node_kill(&writer.scope, key_of("a")));
    assert_ok(db_sync(writer.scope.db));
    workload_close(&writer.scope);
    scope_t scope = open_scope("db");
    assert_int_equal(count_nodes(&scope, "a"), 0);
    close_scope(&scope);
}

static status_t work_and_die(void *step)
{
    writer_t writer = {0};
    TRY(workload_start(&writer));
    TRY(workload_transact(&writer, IN_ALL, false));
    fault_plan = (plan_t){.count_from = step, .die_at = 1};
    TRY(workload_transact(&writer, IN_ALL, false));
    TRY(workload_checkpoint(&writer, 0));
    workload_close(&writer.scope);
    return ST_OK;
}

/* The last is no death: the files are closed. */
static const char *const deaths[] = {"append: sealed",  "multi: prepared", "multi: decided",
                                     "tree: committed", "close: merged",   "never"};

static void files_open_on_a_disk_that_is_already_full(void **state)
{
    (void)state;
    enter_small_disk();
    for (size_t i = 0; i < COUNT_OF(deaths); i++) {
        writer_t writer = {0};
        assert_true(child_run(work_and_die, (void *)deaths[i]) <= CHILD_KILLED);
        leave_room(0);
        assert_ok(workload_start(&writer));
        assert_full(workload_bulk_transact(&writer, 0, BULK_LARGE));
        assert_ok(workload_verify(&writer.scope, 1));
        workload_close(&writer.scope);
        make_room();
        assert_workload_is_whole(1);
    }
}

static status_t write_beside(void *context)
{
    writer_t writer = {.number = 1};
    (void)context;
    TRY(workload_start(&writer));
    TRY(workload_transact(&writer, IN_ALL, true));
    workload_close(&writer.scope);
    return ST_OK;
}

static void a_file_opened_on_a_full_disk_keeps_nobody_out_and_takes_updates_later(void **state)
{
    (void)state;
    writer_t writer = {0};
    enter_small_disk();
    leave_room(0);
    assert_ok(workload_start(&writer));
    assert_full(workload_set(&writer, 0));
    make_room();
    assert_fate(child_run(write_beside, NULL), CHILD_DONE);
    assert_ok(workload_read(&writer.scope, 1));
    assert_ok(workload_resume(&writer));
    assert_ok(workload_transact(&writer, IN_ALL, true));
    assert_fate(child_run(write_beside, NULL), CHILD_DONE);
    assert_ok(workload_verify(&writer.scope, 2));
    workload_close(&writer.scope);
    assert_int_equal(count_files("*.dat-*"), 0);
}

static void a_new_file_on_a_full_disk_is_refused_and_leaves_nothing(void **state)
{
    (void)state;
    settings_t settings = {.key_size = 100, .record_size = 100};
    enter_small_disk();
    for (size_t room = 0; room < 3 * 4096; room += 4096) {
        leave_room(room);
        assert_status(region_create("new.dat", settings), ST_NO_SPACE);
        assert_int_equal(count_files("new.dat*"), 0);
    }
    make_room();
    assert_ok(region_create("new.dat", settings));
}

static void a_read_only_disk_is_recovered_in_memory_and_refuses_updates(void **state)
{
    (void)state;
    enter_small_disk();
    for (size_t i = 0; i < COUNT_OF(deaths); i++) {
        writer_t writer = {0};
        assert_true(child_run(work_and_die, (void *)deaths[i]) <= CHILD_KILLED);
        assert_int_equal(mount("", ".", "", MS_REMOUNT | MS_RDONLY, NULL), 0);
        assert_ok(workload_start(&writer));
        assert_status(workload_set(&writer, 0), ST_READ_ONLY);
        assert_error_says("db.dat is read-only");
        assert_ok(workload_verify(&writer.scope, 1));
        workload_close(&writer.scope);
        assert_int_equal(mount("", ".", "", MS_REMOUNT, NULL), 0);
        assert_workload_is_whole(1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        disk_test(the_disk_fills_at_random_moments_and_work_resumes),
        disk_test(a_large_load_or_checkpoint_that_runs_out_halfway_changes_nothing),
        disk_test(a_kill_works_on_a_full_disk),
        disk_test(files_open_on_a_disk_that_is_already_full),
        disk_test(a_file_opened_on_a_full_disk_keeps_nobody_out_and_takes_updates_later),
        disk_test(a_new_file_on_a_full_disk_is_refused_and_leaves_nothing),
        disk_test(a_read_only_disk_is_recovered_in_memory_and_refuses_updates),
    };
    fault_report();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
