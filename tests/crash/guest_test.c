/* Readers without the right to write, beside writers that come, go and are killed. */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/prctl.h>

#include "base/hash.h"
#include "engine/watch.h"
#include "engine_file/share/pins.h"
#include "faults.h"
#include "files.h"
#include "workload.h"

static void create_readable(void)
{
    if (getuid() != 0) {
        print_message("skipped: only root can be two users\n");
        skip();
    }
    workload_create();
    assert_int_equal(chmod(".", 0755) | chmod("db.gld", 0644) | chmod("db.dat", 0644) |
                         chmod("second.dat", 0644) | chmod("third.dat", 0644),
                     0);
}

static status_t open_as_guest(scope_t *scope)
{
    if (setgid(65534) != 0 || setuid(65534) != 0)
        return error_system(errno, "cannot stop being root");
    prctl(PR_SET_PDEATHSIG, SIGKILL); /* changing the user has cleared it */
    TRY(workload_open(scope, "db.gld"));
    if (region_check_writable(region_of(scope, "a")) != ST_DENIED)
        return error_set(ST_UNEXPECTED, "the guest may write");
    return ST_OK;
}

/* A guest takes a step whenever `asked` is ahead of `done`, and ends at UINT_MAX. */
typedef struct guest {
    status_t (*step)(scope_t *scope, unsigned number);
    _Atomic unsigned asked, done;
    bool never_pauses;
    pid_t pid;
} guest_t;

static status_t be_guest(void *context)
{
    guest_t *guest = context;
    scope_t scope;
    TRY(open_as_guest(&scope));
    for (unsigned asked = 0, steps = 0; (asked = guest->asked) != UINT_MAX;) {
        if (asked > guest->done || guest->never_pauses)
            TRY(guest->step(&scope, steps++));
        else
            usleep(200);
        guest->done = asked;
    }
    return ST_OK;
}

static void await_step(guest_t *guest)
{
    guest->asked++;
    for (int64_t deadline = clock_monotonic() + 30 * SECOND; guest->done < guest->asked;) {
        if (clock_monotonic() > deadline || child_words()[0])
            child_kill(guest->pid);
        usleep(200);
    }
}

static guest_t *start_guest(status_t (*step)(scope_t *, unsigned), bool never_pauses)
{
    guest_t *guest = shared_memory(sizeof *guest);
    guest->step = step;
    guest->never_pauses = never_pauses;
    guest->pid = child_start(be_guest, guest);
    await_step(guest);
    return guest;
}

static void end_guest(guest_t *guest)
{
    guest->asked = UINT_MAX;
    assert_fate(child_wait(guest->pid), CHILD_DONE);
}

/* It must see every update that was acknowledged, and whole transactions only. */
static status_t read_latest(scope_t *scope, unsigned number)
{
    TRY(workload_read(scope, 0));
    return number % 16 == 0 ? region_check(region_of(scope, "a")) : ST_OK;
}

typedef struct {
    uint64_t seed;
    unsigned die_at;
} visit_t;

static status_t visit(void *context)
{
    const visit_t *plan = context;
    writer_t writer = {.random = plan->seed};
    fault_plan.die_at = plan->die_at;
    TRY(workload_start(&writer));
    for (int i = 0; i < 12; i++)
        TRY(workload_step(&writer));
    workload_close(&writer.scope);
    return ST_OK;
}

typedef struct {
    guest_t *guest;
    unsigned die_at;
} last_writer_t;

static status_t be_seen_and_die_deciding(void *context)
{
    const last_writer_t *plan = context;
    writer_t writer = {0};
    TRY(workload_start(&writer));
    TRY(workload_transact(&writer, IN_ALL, false));
    await_step(plan->guest);
    fault_plan = (plan_t){.count_from = "multi: in doubt", .die_at = plan->die_at};
    return workload_transact(&writer, IN_ALL, false);
}

/* It then has one look at the decider from beside that writer, and one from after its death. */
static void a_guest_sees_all_or_none_of_what_the_last_writer_died_deciding(void **state)
{
    (void)state;
    create_readable();
    last_writer_t plan = {start_guest(read_latest, false), 1};
    for (; child_run(be_seen_and_die_deciding, &plan) == CHILD_KILLED; plan.die_at++)
        await_step(plan.guest);
    assert_true(plan.die_at > 5);
    end_guest(plan.guest);
    assert_workload_is_whole(1);
}

static guest_t *onlooker;

static void let_the_guest_look(int number)
{
    (void)number;
    await_step(onlooker);
}

static status_t be_seen_recovering_and_die_deciding(void *region)
{
    writer_t writer = {0};
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = let_the_guest_look}, NULL);
    fault_plan = (plan_t){.count_from = "open: journal ready",
                          .passes = *(unsigned *)region,
                          .die_at = 1,
                          .signal = SIGUSR1};
    TRY(workload_start(&writer));
    fault_plan = (plan_t){.count_from = "multi: in doubt", .die_at = 3};
    return workload_transact(&writer, IN_ALL, false);
}

/* It looks when the journal has been recovered, but has no user yet. */
static void a_guest_sees_all_or_none_of_what_a_newcomer_died_deciding(void **state)
{
    (void)state;
    create_readable();
    onlooker = start_guest(read_latest, false);
    for (unsigned round = 0; round < 2 * REGIONS; round++) {
        unsigned region = round % REGIONS;
        assert_fate(child_run(be_seen_recovering_and_die_deciding, &region), CHILD_KILLED);
        assert_string_equal(fault_report()->died_at, "append: sealed");
        await_step(onlooker);
    }
    end_guest(onlooker);
    assert_workload_is_whole(1);
}

static void a_journal_whose_maker_died_before_sharing_it_keeps_no_guest_out(void **state)
{
    (void)state;
    create_readable();
    assert_int_equal(close(creat("db.dat-journal", 0600)), 0);
    end_guest(start_guest(read_latest, false));
}

static void a_guest_reads_the_latest_while_writers_come_go_and_are_killed(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    create_readable();
    guest_t *guests[] = {start_guest(read_latest, true), start_guest(read_latest, false)};
    for (unsigned round = 0; round < quick_or_soak(30, 2000); round++) {
        visit_t plan = {random_next(&random), (unsigned)random_below(&random, 250)};
        fate_t fate = child_run(visit, &plan);
        if (fate != CHILD_KILLED)
            assert_fate(fate, CHILD_DONE);
        for (size_t i = 0; i < COUNT_OF(guests); i++)
            await_step(guests[i]);
    }
    for (size_t i = 0; i < COUNT_OF(guests); i++)
        end_guest(guests[i]);
    assert_workload_is_whole(1);
}

static status_t add_to_sum(void *sum, bytes_t key, value_t value)
{
    *(uint64_t *)sum = hash_bytes(value.bytes, hash_bytes(key, *(uint64_t *)sum));
    return ST_OK;
}

/* As an extract that is left open. */
static status_t read_snapshot(scope_t *scope, unsigned number)
{
    static uint64_t first_sum;
    uint64_t sum = 0;
    if (number == 0)
        TRY(session_freeze(scope->session, scope->db, &(bool){false}));
    TRY(node_walk(scope, key_of("a"), add_to_sum, &sum));
    first_sum = number == 0 ? sum : first_sum;
    return sum == first_sum && sum != 0 ? ST_OK : error_set(ST_UNEXPECTED, "the snapshot changed");
}

static void a_guests_snapshot_keeps_nobody_out_and_stays_as_it_was(void **state)
{
    (void)state;
    writer_t writer = {0};
    create_readable();
    assert_ok(workload_start(&writer));
    assert_ok(workload_bulk_transact(&writer, 0, BULK_MEDIUM));
    workload_close(&writer.scope);
    guest_t *guest = start_guest(read_snapshot, false);
    for (int round = 0; round < 10; round++) {
        assert_ok(workload_start(&writer));
        assert_ok(workload_bulk_transact(&writer, 0, BULK_MEDIUM));
        workload_close(&writer.scope);
    }
    assert_int_equal(count_files("*.dat-*"), 0);
    await_step(guest);
    end_guest(guest);
}

static void note_change(void *count, const change_t *change)
{
    *(unsigned *)count += change->kind == CHANGE_SET && bytes_equal(change->value, BYTES("news"));
}

static status_t watch_for_news(scope_t *scope, unsigned number)
{
    static watch_t *watch;
    unsigned count = 0;
    if (number == 0)
        return watch_open(region_of(scope, "a"), &watch);
    if (!watch)
        return error_set(ST_UNEXPECTED, "no watch");
    watch->wants_values = true;
    watch_wait(watch, NO_DEADLINE);
    watch_drain(watch, note_change, &count);
    return count == 1 && !watch_pending(watch) ? ST_OK : error_set(ST_UNEXPECTED, "no news");
}

static void a_stalled_guests_pin_outlasts_the_reads_of_other_threads(void **state)
{
    (void)state;
    create_readable();
    presence_t guest = {.fd = open("db.dat", O_RDONLY | O_CLOEXEC)};
    presence_t writer = {.other_fd = open("db.dat", O_RDWR | O_CLOEXEC)};
    pin_t stalled = {0};
    pin_t busy = {0};
    assert_ok(pin_set(&stalled, NULL, &guest, 7, "db.dat"));
    for (unsigned i = 0; i <= UINT16_MAX; i++) {
        assert_ok(pin_set(&busy, NULL, &guest, 7, "db.dat"));
        pin_clear(&busy, &guest);
    }
    assert_int_equal(pins_oldest(NULL, &writer), 7);
    pin_clear(&stalled, &guest);
    assert_true(pins_oldest(NULL, &writer) == UINT64_MAX);
    assert_int_equal(close(guest.fd) | close(writer.other_fd), 0);
}

static void a_guest_follows_the_changes(void **state)
{
    (void)state;
    create_readable();
    scope_t scope = open_scope("db");
    set_node(&scope, "a", "old");
    guest_t *guest = start_guest(watch_for_news, false);
    set_node(&scope, "a", "news");
    await_step(guest);
    end_guest(guest);
    close_scope(&scope);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_guest_sees_all_or_none_of_what_the_last_writer_died_deciding),
        scratch_test(a_guest_sees_all_or_none_of_what_a_newcomer_died_deciding),
        scratch_test(a_journal_whose_maker_died_before_sharing_it_keeps_no_guest_out),
        scratch_test(a_guest_reads_the_latest_while_writers_come_go_and_are_killed),
        scratch_test(a_guests_snapshot_keeps_nobody_out_and_stays_as_it_was),
        scratch_test(a_stalled_guests_pin_outlasts_the_reads_of_other_threads),
        scratch_test(a_guest_follows_the_changes),
    };
    syncs_are_free = true;
    fault_report();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
