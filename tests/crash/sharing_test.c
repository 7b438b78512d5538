/* Many processes on one file, and one file under many names. */
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

#include "faults.h"
#include "files.h"
#include "workload.h"

static status_t write_much(void *context)
{
    writer_t writer = {0};
    (void)context;
    TRY(workload_start(&writer));
    TRY(workload_bulk_load(&writer, 0, BULK_LARGE));
    return workload_transact(&writer, IN_ALL, false);
}

static void the_file_grows_while_another_process_has_it_open(void **state)
{
    (void)state;
    writer_t early = {.number = 1};
    workload_create();
    assert_ok(workload_start(&early));
    off_t before = size_of("db.dat");
    assert_fate(child_run(write_much, NULL), CHILD_DONE);
    assert_true(size_of("db.dat") > 100 * before);
    assert_ok(workload_transact(&early, IN_ALL, true));
    assert_ok(workload_verify(&early.scope, 2));
    workload_close(&early.scope);
}

typedef struct {
    unsigned number;
    int arrived[2], go[2];
} member_t;

/* Every tenth is killed from outside, and every tenth dies in its commit. */
static status_t be_member(void *context)
{
    member_t *member = context;
    writer_t writer = {.number = member->number, .random = member->number};
    char byte = 0;
    close(member->go[1]);
    TRY(workload_start(&writer));
    close(member->arrived[1]);
    if (read(member->go[0], &byte, 1) != 0)
        return error_system(errno, "cannot wait for the others");
    if (writer.number % 10 == 5)
        fault_plan.die_at = 1 + writer.number / 10 % 10;
    TRY(workload_transact(&writer, IN_ALL, false));
    workload_close(&writer.scope);
    return ST_OK;
}

static void hundreds_of_processes_share_the_files_and_some_are_killed(void **state)
{
    (void)state;
    unsigned count = quick_or_soak(100, WRITERS);
    pid_t children[WRITERS];
    member_t member;
    char byte = 0;
    workload_create();
    assert_int_equal(pipe(member.arrived) | pipe(member.go), 0);
    for (member.number = 0; member.number < count; member.number++)
        children[member.number] = child_start(be_member, &member);
    close(member.arrived[1]);
    assert_int_equal(read(member.arrived[0], &byte, 1), 0);
    for (unsigned i = 0; i < count; i += 10)
        child_kill(children[i]);
    close(member.go[1]);
    for (unsigned i = 0; i < count; i++) {
        if (i % 10 != 0)
            assert_fate(child_wait(children[i]), i % 10 == 5 ? CHILD_KILLED : CHILD_DONE);
    }
    assert_workload_is_whole(count);
}

static status_t read_once(void *context)
{
    TRY(workload_open(context, "db.gld"));
    return workload_read(context, 0);
}

static status_t pause_while_opening(void *context)
{
    fault_plan = (plan_t){.count_from = "open: journal read", .die_at = 1, .signal = SIGSTOP};
    return read_once(context);
}

static void the_journal_grows_while_another_process_is_opening_it(void **state)
{
    (void)state;
    scope_t scope;
    writer_t writer = {0};
    workload_create();
    assert_ok(workload_start(&writer));
    pid_t opener = child_start(pause_while_opening, &scope);
    assert_int_equal(waitpid(opener, NULL, WUNTRACED), opener);
    off_t before = size_of("db.dat-journal");
    assert_ok(workload_bulk_transact(&writer, 0, BULK_MEDIUM));
    assert_true(size_of("db.dat-journal") > before);
    kill(opener, SIGCONT);
    assert_fate(child_wait(opener), CHILD_DONE);
    workload_close(&writer.scope);
}

static status_t freeze(void *context)
{
    scope_t *scope = context;
    TRY(workload_open(scope, "db.gld"));
    return session_freeze(scope->session, scope->db, &(bool){false});
}

static void an_idle_or_a_dead_reader_does_not_make_the_file_grow(void **state)
{
    (void)state;
    scope_t scope;
    writer_t writer = {0};
    workload_create();
    assert_ok(workload_start(&writer));
    assert_ok(workload_set(&writer, 0));
    pid_t idle = child_start_idle(read_once, &scope);
    child_kill(child_start_idle(freeze, &scope));
    off_t settled = 0;
    for (unsigned round = 1; round <= quick_or_soak(50, 5000); round++) {
        assert_ok(workload_bulk_transact(&writer, 0, BULK_MEDIUM));
        assert_ok(workload_checkpoint(&writer, 0));
        settled = round == 10 ? size_of("db.dat") : settled;
    }
    assert_in_range(size_of("db.dat"), 1, 2 * settled);
    child_kill(idle);
    workload_close(&writer.scope);
}

/* Names. NAME.gld opens NAME.dat, and ^count counts the updates. */

static void add_name(const char *name)
{
    char path[64];
    char text[128];
    snprintf(path, sizeof path, "%s.gld", name);
    snprintf(text, sizeof text, "change -segment DEFAULT -file=%s.dat\n", name);
    write_file(path, text);
}

static void count(scope_t *scope)
{
    STACK_BUF(sum, 32);
    assert_ok(node_increment(scope, key_of("count"), BYTES("1"), &sum));
}

static void count_often(scope_t *scope)
{
    for (int i = 0; i < 20; i++) {
        count(scope);
        if (i % 5 == 0)
            assert_ok(checkpoint_now(region_of(scope, "count")));
    }
}

static void assert_count(const char *name, const char *expected)
{
    scope_t scope = open_scope(name);
    assert_node(&scope, "count", expected);
    assert_ok(region_check(region_of(&scope, "count")));
    close_scope(&scope);
}

static void make_links(void)
{
    make_database("own", "");
    assert_int_equal(symlink("own.dat", "soft.dat") | link("own.dat", "hard.dat"), 0);
    add_name("soft");
    add_name("hard");
}

static void assert_no_side_files(void)
{
    assert_int_equal(count_files("*.dat-*"), 0);
}

static const char *const names[] = {"own", "soft", "hard"};

static void one_process_uses_every_name_at_once(void **state)
{
    (void)state;
    scope_t scopes[COUNT_OF(names)];
    make_links();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        scopes[i] = open_scope(names[i]);
        count_often(&scopes[i]);
    }
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_node(&scopes[i], "count", "60");
        close_scope(&scopes[i]);
    }
    assert_no_side_files();
}

static status_t count_under(void *name)
{
    scope_t scope = open_scope(name);
    count_often(&scope);
    close_scope(&scope);
    return ST_OK;
}

static void processes_use_different_names_at_once(void **state)
{
    (void)state;
    make_links();
    for (size_t first = 0; first < COUNT_OF(names); first++) {
        pid_t children[COUNT_OF(names)];
        scope_t scope = open_scope(names[first]);
        region_of(&scope, "count");
        for (size_t i = 0; i < COUNT_OF(names); i++)
            children[i] = child_start(count_under, (void *)names[i]);
        count_often(&scope);
        for (size_t i = 0; i < COUNT_OF(names); i++)
            assert_fate(child_wait(children[i]), CHILD_DONE);
        close_scope(&scope);
    }
    assert_count("own", "240");
    assert_no_side_files();
}

static void a_crash_under_one_name_is_recovered_under_another(void **state)
{
    (void)state;
    make_links();
    for (size_t i = 0; i < 9; i++) {
        in_child(names[i / 3], count, false);
        in_child(names[i % 3], count, true);
        assert_no_side_files();
    }
    assert_count("own", "18");
}

static status_t die_while_visiting(void *context)
{
    scope_t scope = open_scope("hard");
    fault_plan.die_at = *(unsigned *)context;
    region_of(&scope, "count");
    close_scope(&scope);
    return ST_OK;
}

static void a_kill_while_the_journal_follows_a_hard_link_loses_nothing(void **state)
{
    (void)state;
    char expected[16];
    make_links();
    for (unsigned point = 1;; point++) {
        in_child("own", count, false);
        fate_t fate = child_run(die_while_visiting, &point);
        snprintf(expected, sizeof expected, "%u", point);
        assert_count("own", expected);
        assert_count("hard", expected);
        if (fate == CHILD_DONE)
            break;
        assert_fate(fate, CHILD_KILLED);
    }
}

static status_t die_while_closing(void *context)
{
    scope_t scope = open_scope(context);
    count(&scope);
    fault_plan = (plan_t){.count_from = "merge: synced", .die_at = 1};
    close_scope(&scope);
    return ST_OK;
}

static void a_journal_that_a_dying_closer_left_does_not_block_its_name(void **state)
{
    (void)state;
    make_links();
    assert_fate(child_run(die_while_closing, "own"), CHILD_KILLED);
    in_child("hard", count, true);
    assert_count("own", "2");
}

static void look(scope_t *scope)
{
    assert_node(scope, "count", "1");
}

static void a_crashed_file_is_renamed_twice_without_its_journal(void **state)
{
    (void)state;
    make_database("own", "");
    add_name("second");
    add_name("third");
    in_child("own", count, false);
    assert_int_equal(rename("own.dat", "second.dat"), 0);
    in_child("second", look, false);
    assert_int_equal(rename("second.dat", "third.dat"), 0);
    assert_count("third", "1");
}

static void a_crashed_folder_is_moved_and_a_copy_takes_its_place(void **state)
{
    (void)state;
    assert_int_equal(mkdir("here", 0777) | chdir("here"), 0);
    make_database("own", "");
    in_child("own", count, false);
    assert_int_equal(chdir("..") | rename("here", "there") | mkdir("here", 0777), 0);
    copy_file("there/own.gld", "here/own.gld");
    copy_file("there/own.dat", "here/own.dat");
    copy_file("there/own.dat-journal", "here/own.dat-journal");
    assert_count("there/own", "1");
    assert_count("here/own", "1");
}

static status_t open_file(void *path)
{
    AUTO(region_close) region_t *region = NULL;
    return region_open(path, &region);
}

static void assert_others_are_refused(const char *path, const char *words)
{
    assert_fate(child_run(open_file, (void *)path), CHILD_FAILED);
    assert_non_null(strstr(child_words(), words));
}

static void a_file_that_is_renamed_in_use_keeps_its_updates_and_refuses_newcomers(void **state)
{
    (void)state;
    make_database("own", "");
    add_name("new");
    scope_t scope = open_scope("own");
    count(&scope);
    assert_int_equal(rename("own.dat", "new.dat"), 0);
    assert_others_are_refused("new.dat", "new.dat is in use under another name");
    count(&scope);
    close_scope(&scope);
    assert_count("new", "2");
    assert_no_side_files();
}

static void removing_a_side_file_in_use_refuses_newcomers(void **state)
{
    (void)state;
    static const char *const sides[][3] = {
        {"own.dat-index", "own.dat-index was removed", "2"},
        {"own.dat-journal", "its journal was removed", "4"},
    };
    make_database("own", "");
    for (size_t i = 0; i < COUNT_OF(sides); i++) {
        scope_t scope = open_scope("own");
        count(&scope);
        assert_int_equal(unlink(sides[i][0]), 0);
        assert_others_are_refused("own.dat", sides[i][1]);
        count(&scope);
        close_scope(&scope);
        assert_count("own", sides[i][2]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_file_grows_while_another_process_has_it_open),
        scratch_test(the_journal_grows_while_another_process_is_opening_it),
        scratch_test(hundreds_of_processes_share_the_files_and_some_are_killed),
        scratch_test(an_idle_or_a_dead_reader_does_not_make_the_file_grow),
        scratch_test(one_process_uses_every_name_at_once),
        scratch_test(processes_use_different_names_at_once),
        scratch_test(a_crash_under_one_name_is_recovered_under_another),
        scratch_test(a_kill_while_the_journal_follows_a_hard_link_loses_nothing),
        scratch_test(a_journal_that_a_dying_closer_left_does_not_block_its_name),
        scratch_test(a_crashed_file_is_renamed_twice_without_its_journal),
        scratch_test(a_crashed_folder_is_moved_and_a_copy_takes_its_place),
        scratch_test(a_file_that_is_renamed_in_use_keeps_its_updates_and_refuses_newcomers),
        scratch_test(removing_a_side_file_in_use_refuses_newcomers),
    };
    syncs_are_free = true;
    fault_report();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
