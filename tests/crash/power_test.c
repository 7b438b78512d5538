/* Power losses and failing syncs, on the simulated disk of disk.h. */
#include <stdio.h>

#include "disk.h"
#include "engine/commit.h"
#include "faults.h"
#include "files.h"
#include "workload.h"

enum { STEPS = 16 };

/* One process's life: it recovers, checks all that it finds, works, and closes. */
typedef struct {
    plan_t plan;
    uint64_t seed;
    size_t bulk; /* the size of a bulk update to begin with, if any */
} life_t;

/* A failed sync may fail the call, which must then name the cause. Nothing else may. */
static status_t excuse(status_t status)
{
    bool is_clear = strstr(error_text(), strerror(EIO)) || strstr(error_text(), "sync failed");
    return status == ST_IO && is_clear && fault_report()->failed_syncs > 0 ? ST_OK : status;
}

static status_t start_despite_syncs(writer_t *writer)
{
    for (unsigned tries = 0;; tries++) {
        status_t status = workload_start(writer);
        if (status == ST_OK || excuse(status) != ST_OK || tries > fault_report()->failed_syncs)
            return status;
        workload_close(&writer->scope);
    }
}

static status_t step_despite_syncs(writer_t *writer)
{
    unsigned failed_before = fault_report()->failed_syncs;
    status_t status = workload_step(writer);
    while (status != ST_OK) {
        if (fault_report()->failed_syncs == failed_before)
            return status;
        TRY(excuse(status));
        failed_before = fault_report()->failed_syncs;
        status = workload_resume(writer);
    }
    return ST_OK;
}

static status_t live(void *context)
{
    const life_t *life = context;
    writer_t writer = {.random = life->seed};
    fault_plan = life->plan;
    TRY(start_despite_syncs(&writer));
    if (life->bulk > 0) {
        TRY(workload_bulk_transact(&writer, 0, life->bulk));
        TRY(workload_bulk_load(&writer, 0, life->bulk));
    }
    for (unsigned i = 0; i < STEPS; i++)
        TRY(step_despite_syncs(&writer));
    workload_close(&writer.scope);
    return ST_OK;
}

static status_t only_open(void *context)
{
    scope_t scope;
    (void)context;
    return workload_open(&scope, "db.gld");
}

static status_t open_and_verify(void *context)
{
    scope_t scope;
    (void)context;
    TRY(workload_open(&scope, "db.gld"));
    return workload_verify(&scope, 1);
}

static bool survives(life_t life)
{
    fault_report()->failed_syncs = 0;
    return child_run(live, &life) <= CHILD_KILLED;
}

/*
 * From one start of the machine to its loss of power. A process may be killed `first`, while
 * another stays attached. The next start checks the files, or if `checks` this does so itself.
 */
typedef struct {
    life_t first, last;
    bool has_first, has_bystander, checks;
} uptime_t;

static bool survives_uptime(uptime_t uptime)
{
    pid_t bystander = uptime.has_bystander ? child_start_idle(only_open, NULL) : 0;
    bool is_whole = (!uptime.has_first || survives(uptime.first)) && survives(uptime.last);
    if (bystander)
        child_kill(bystander);
    disk_lose_power();
    workload_lose_power();
    return is_whole && (!uptime.checks || child_run(open_and_verify, NULL) == CHILD_DONE);
}

static void start_machine(uint64_t *random)
{
    disk_stop();
    syncs_are_free = true;
    workload_create();
    disk_start(random_next(random), true);
    fault_report();
}

static int stop_machine(void **state)
{
    disk_stop();
    return scratch_leave(state);
}

static unsigned up_to(uint64_t *random, unsigned most)
{
    return 1 + (unsigned)random_below(random, most);
}

/* Short lives end in recovery, and the longest after the close. */
static life_t random_life(uint64_t *random, bool large)
{
    unsigned die_at = up_to(random, random_below(random, 4) == 0 ? 30 : large ? 80 : 280);
    return (life_t){{.die_at = die_at}, random_next(random), large ? BULK_LARGE : 0};
}

static void lose_power_at_random(unsigned losses, bool large, bool syncs_fail)
{
    uint64_t random = test_seed();
    for (unsigned loss = 0; loss < losses; loss++) {
        if (loss % 100 == 0)
            start_machine(&random);
        uptime_t uptime = {.first = random_life(&random, large)};
        uptime.last = random_life(&random, large);
        uptime.has_first = random_below(&random, 3) == 0;
        uptime.has_bystander = random_below(&random, 3) == 0;
        uptime.checks = random_below(&random, 3) == 0 || loss % 100 == 99 || loss + 1 == losses;
        if (syncs_fail) {
            uptime.first.plan.fail_at = up_to(&random, 60);
            uptime.last.plan.fail_at = up_to(&random, 1 + uptime.last.plan.die_at / 4);
            uptime.last.plan.fail_count = up_to(&random, 3) - 1;
        }
        if (!survives_uptime(uptime))
            fail_msg("at power loss %u: %s", loss, child_words());
    }
    print_message("%u power losses\n", losses);
}

static void power_is_lost_at_random(void **state)
{
    (void)state;
    lose_power_at_random(quick_or_soak(60, 5000), false, false);
}

static void power_is_lost_during_large_checkpoints_and_loads(void **state)
{
    (void)state;
    lose_power_at_random(quick_or_soak(2, 100), true, false);
}

static void power_is_lost_soon_after_syncs_fail(void **state)
{
    (void)state;
    lose_power_at_random(quick_or_soak(30, 2000), false, true);
}

static void each_sync_fails_in_turn_and_work_goes_on(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    for (unsigned round = 0; round < quick_or_soak(1, 5); round++) {
        life_t life = {.seed = random_next(&random)};
        start_machine(&random);
        do {
            life.plan.fail_at++;
            if (!survives_uptime((uptime_t){.last = life, .checks = true}))
                fail_msg("when sync %u fails: %s", life.plan.fail_at, child_words());
        } while (fault_report()->failed_syncs > 0);
        assert_true(life.plan.fail_at > 10);
    }
}

/* A sync that the store needs, and the way to its absence showing soon. */
typedef struct {
    const char *step;       /* the one just before it */
    unsigned passes;        /* the power fails after the step has come up to this often, */
    unsigned points;        /* and up to this many points later */
    const char *first_step; /* if set, a process is first killed this many points after this */
    unsigned first_points;
    bool has_bystander;
    size_t bulk;
} needed_sync_t;

static const needed_sync_t needed_syncs[] = {
    {"append: published", .passes = 8, .points = 6},
    {"grow: allocated", .passes = 1, .points = 4, .bulk = BULK_MEDIUM},
    {"claim: begun", .passes = 1, .points = 12},
    {"claim: journal synced", .passes = 1, .points = 12},
    {"merge: slice full", .passes = 1, .points = 8, .bulk = BULK_LARGE},
    {"tree: extended", .passes = 4, .points = 4},
    {"tree: committed", .passes = 4, .points = 6},
    {"retire: header written", .passes = 4, .points = 16},
    {"multi: prepare written", .passes = 2, .points = 10},
    {"multi: flagged", .passes = 2, .points = 10},
    {"multi: decider locked", 1, 8, "multi: decided", 1, .has_bystander = true},
    {"recover: erased", 1, 4, "append: published", 1, .bulk = BULK_SMALL},
    {"open: merged journal found", 1, 10, "tree: committed", 1, .has_bystander = false},
};

/* How many power losses it took to do harm, or 0 if `most` did none. */
static unsigned losses_until_harm(const needed_sync_t *sync, bool omitted, unsigned most,
                                  uint64_t *random)
{
    for (unsigned loss = 1; loss <= most; loss++) {
        start_machine(random);
        uptime_t uptime = {
            .has_first = sync->first_step, .has_bystander = sync->has_bystander, .checks = true};
        if (sync->first_step)
            uptime.first.plan = (plan_t){.count_from = sync->first_step,
                                         .die_at = up_to(random, sync->first_points)};
        uptime.first.seed = random_next(random);
        uptime.first.bulk = sync->bulk;
        uptime.last = (life_t){.seed = random_next(random), .bulk = sync->bulk};
        uptime.last.plan = (plan_t){.count_from = sync->step,
                                    .omit_after = omitted ? sync->step : NULL,
                                    .passes = up_to(random, sync->passes) - 1};
        uptime.last.plan.die_at = 2 + up_to(random, sync->points);
        if (!survives_uptime(uptime))
            return loss;
    }
    return 0;
}

static void taking_out_any_sync_does_harm(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    for (const needed_sync_t *sync = needed_syncs; sync < needed_syncs + COUNT_OF(needed_syncs);
         sync++) {
        unsigned losses = losses_until_harm(sync, true, 1000, &random);
        if (losses == 0)
            fail_msg("nothing shows that the sync after \"%s\" is needed", sync->step);
        print_message("without the sync after \"%s\", loss %u: %s\n", sync->step, losses,
                      child_words());
        if (losses_until_harm(sync, false, quick_or_soak(1, sync->bulk == BULK_LARGE ? 10 : 50),
                              &random) > 0)
            fail_msg("even with the sync after \"%s\": %s", sync->step, child_words());
    }
}

/* Two records, of which the first spans the journal's second and third pages. */
typedef struct {
    plan_t plan;
    unsigned records;
} appender_t;

static status_t append_records(void *context)
{
    static const uint8_t value[5000];
    const appender_t *appender = context;
    fault_plan = appender->plan;
    scope_t scope = open_scope("db");
    /* Below src/db, which would give each record the time of its writing. */
    for (unsigned i = 0; i < appender->records; i++) {
        AUTO_BUF buf_t ops = {0};
        commit_part_t part = {.region = region_of(&scope, "first")};
        ops_add(&ops, &(op_t){OP_SET,
                              key_of(i ? "second" : "first"),
                              {.bytes = bytes_of(value, i ? 10 : sizeof value)}});
        part.ops = buf_bytes(&ops);
        TRY(commit_write(&(commit_t){.parts = &part, .count = 1, .patience = ENDLESS_PATIENCE}));
    }
    return ST_OK;
}

/* The same first record is written again, so that its checksum would lead to the old second. */
static bool a_lost_record_returns(plan_t plan)
{
    uint64_t random = 0;
    start_machine(&random);
    disk_start(0, false);
    assert_fate(child_run(append_records, &(appender_t){plan, 2}), CHILD_DONE);
    disk_lose_page("db.dat-journal", 4096);
    assert_fate(child_run(append_records, &(appender_t){plan, 1}), CHILD_DONE);
    disk_lose_page("db.dat-journal", 8192);
    scope_t scope = open_scope("db");
    bool returned = value_of(&scope, "second") != NULL;
    close_scope(&scope);
    return returned;
}

static void a_record_behind_a_lost_one_stays_lost_at_the_next_power_loss(void **state)
{
    (void)state;
    assert_false(a_lost_record_returns((plan_t){0}));
    assert_true(a_lost_record_returns((plan_t){.omit_after = "recover: erased"}));
}

static status_t die_with_an_unsynced_decision(void *context)
{
    writer_t writer = {0};
    (void)context;
    TRY(workload_start(&writer));
    fault_plan = (plan_t){.count_from = "multi: decided", .die_at = 1};
    return workload_transact(&writer, IN_A | IN_B, false);
}

static status_t settle_as_a_plain_user(void *context)
{
    scope_t scope;
    (void)context;
    if (getuid() == 0 && setuid(65534) != 0)
        return error_system(errno, "cannot stop being root");
    TRY(workload_open(&scope, "db.gld"));
    TRY(workload_check_money(&scope));
    return db_sync(scope.db);
}

static void a_decision_is_synced_even_by_one_who_may_only_read_it(void **state)
{
    (void)state;
    uint64_t random = 0;
    start_machine(&random);
    scope_t scope = open_scope("db");
    bool a_decides = region_compare(region_of(&scope, "a"), region_of(&scope, "b")) > 0;
    close_scope(&scope);
    disk_start(0, false);
    assert_int_equal(chmod(".", 0777) | chmod("db.dat", 0666) | chmod("second.dat", 0666), 0);
    assert_fate(child_run(die_with_an_unsynced_decision, NULL), CHILD_KILLED);
    assert_int_equal(chmod(a_decides ? "db.dat" : "second.dat", 0444), 0);
    assert_fate(child_run(settle_as_a_plain_user, NULL), CHILD_DONE);
    disk_lose_page(a_decides ? "db.dat-journal" : "second.dat-journal", 4096);
    assert_workload_is_whole(1);
}

static status_t copy_region(void *context)
{
    scope_t scope = open_scope("db");
    TRY(session_freeze(scope.session, scope.db, &(bool){false}));
    fault_plan = *(const plan_t *)context;
    return session_copy_region(scope.session, region_of(&scope, "a"), "copy.dat");
}

static status_t verify_copy(void *context)
{
    (void)context;
    write_file("copy.gld", "change -segment DEFAULT -file=copy.dat\n");
    scope_t scope = open_scope("copy");
    value_t value;
    TRY(node_get(&scope, key_of("a"), &value));
    close_scope(&scope);
    return ST_OK;
}

/* Whether a copy is always whole or absent, and present once its call has returned. */
static bool copies_are_safe(const char *omit_after, unsigned rounds, uint64_t *random)
{
    start_machine(random);
    scope_t scope = open_scope("db");
    set_node(&scope, "a", "1");
    close_scope(&scope);
    for (unsigned round = 0; round < rounds; round++) {
        plan_t plan = {.die_at = round % 16, .omit_after = omit_after};
        bool returned = child_run(copy_region, &plan) == CHILD_DONE;
        disk_lose_power();
        if ((returned || access("copy.dat", F_OK) == 0) &&
            child_run(verify_copy, NULL) != CHILD_DONE)
            return false;
        remove_files("copy.dat*");
        disk_start(random_next(random), true);
    }
    return true;
}

static void a_backup_is_whole_or_absent(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    assert_true(copies_are_safe(NULL, quick_or_soak(16, 500), &random));
    assert_false(copies_are_safe("create: renamed", 1000, &random));
}

#define machine_test(function) \
    cmocka_unit_test_setup_teardown(function, scratch_enter, stop_machine)

int main(void)
{
    const struct CMUnitTest tests[] = {
        machine_test(power_is_lost_at_random),
        machine_test(power_is_lost_during_large_checkpoints_and_loads),
        machine_test(power_is_lost_soon_after_syncs_fail),
        machine_test(each_sync_fails_in_turn_and_work_goes_on),
        machine_test(taking_out_any_sync_does_harm),
        machine_test(a_record_behind_a_lost_one_stays_lost_at_the_next_power_loss),
        machine_test(a_decision_is_synced_even_by_one_who_may_only_read_it),
        machine_test(a_backup_is_whole_or_absent),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
