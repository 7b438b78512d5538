/* kill -9, at each step of each kind of work and at random moments, loses no acknowledged update.
 */
#include <stdio.h>

#include "faults.h"
#include "text/key.h"
#include "workload.h"

typedef struct {
    status_t (*prepare)(writer_t *writer); /* not interrupted */
    status_t (*act)(writer_t *writer);
    const char *steps[6]; /* it must be killed at these, among others */
    bool needs_solitude;  /* with others attached those steps do not happen */
    bool is_slow;         /* a quick run kills it only at those */
} scenario_t;

typedef struct {
    const scenario_t *scenario;
    bool with_others;
    const char *step; /* if set, points are counted from there */
    unsigned point;
} victim_t;

static status_t be_victim(void *context)
{
    const victim_t *victim = context;
    writer_t writer = {.random = victim->point};
    TRY(workload_start(&writer));
    if (victim->scenario->prepare)
        TRY(victim->scenario->prepare(&writer));
    fault_plan = (plan_t){.count_from = victim->step, .die_at = victim->point};
    return victim->scenario->act(&writer);
}

/* A survivor first only reads, since readers take no lock and so mend less. */
static void assert_work_goes_on(writer_t *survivor)
{
    assert_ok(workload_read(&survivor->scope, 0));
    assert_ok(workload_transact(survivor, IN_ALL, false));
    assert_ok(workload_verify(&survivor->scope, 2));
}

/* False if the victim finished before it got that far. */
static bool kill_and_go_on(victim_t victim, writer_t *survivor)
{
    fate_t fate = child_run(be_victim, &victim);
    if (fate != CHILD_KILLED)
        assert_fate(fate, CHILD_DONE);
    if (!victim.with_others)
        assert_ok(workload_start(survivor));
    assert_work_goes_on(survivor);
    if (!victim.with_others)
        workload_close(&survivor->scope);
    return fate == CHILD_KILLED;
}

/* Each victim finds what the last one left, so counting alone may pass over a step. */
static unsigned kill_at_each_point(const scenario_t *scenario, bool with_others)
{
    writer_t survivor = {.number = 1};
    unsigned kills = 0;
    workload_create();
    if (with_others)
        assert_ok(workload_start(&survivor));
    while ((!scenario->is_slow || quick_or_soak(false, true)) &&
           kill_and_go_on((victim_t){scenario, with_others, NULL, kills + 1}, &survivor))
        kills++;
    for (const char *const *step = scenario->steps;
         *step && !(with_others && scenario->needs_solitude); step++, kills++) {
        if (!kill_and_go_on((victim_t){scenario, with_others, *step, 1}, &survivor))
            fail_msg("never killed at \"%s\"", *step);
    }
    workload_close(&survivor.scope);
    assert_workload_is_whole(2);
    return kills;
}

static void kill_at_each_step(scenario_t scenario)
{
    syncs_are_free = true;
    unsigned alone = kill_at_each_point(&scenario, false);
    unsigned with_others = kill_at_each_point(&scenario, true);
    print_message("%u kills alone, %u with another process\n", alone, with_others);
}

static status_t update_everywhere(writer_t *writer)
{
    TRY(workload_transact(writer, IN_ALL, false));
    return workload_set(writer, 0);
}

static status_t append(writer_t *writer)
{
    TRY(workload_set(writer, 0));
    TRY(workload_transact(writer, IN_A, true));
    return workload_bulk_transact(writer, 0, BULK_MEDIUM);
}

static void killed_in_an_append(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){
        .act = append,
        .steps = {"claim: begun", "append: copied", "append: sealed", "grow: allocated"},
        .needs_solitude = true,
    });
}

static status_t checkpoint(writer_t *writer)
{
    return workload_checkpoint(writer, 0);
}

static void killed_in_a_checkpoint(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){
        .prepare = update_everywhere,
        .act = checkpoint,
        .steps = {"checkpoint: turning", "tree: committed", "retire: header synced"},
    });
}

/* A sealed generation here takes several slices. In a soak the journal comes round to its start. */
static status_t write_through_merges(writer_t *writer)
{
    for (int i = 0; i < (int)quick_or_soak(4, 8); i++) {
        workload_cramp(&writer->scope, 0);
        TRY(workload_transact(writer, IN_A, false));
    }
    return ST_OK;
}

static void killed_in_a_turn_or_a_slice_of_a_merge(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){
        .prepare = checkpoint,
        .act = write_through_merges,
        .steps = {"turn: written", "index: extending", "merge: slice committed", "merge: finishing",
                  "retire: header synced"},
    });
}

static status_t update_much(writer_t *writer)
{
    TRY(checkpoint(writer));
    return workload_bulk_transact(writer, 0, BULK_LARGE);
}

static void killed_in_a_checkpoint_of_several_batches(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){.prepare = update_much,
                                   .act = checkpoint,
                                   .steps = {"merge: slice committed"},
                                   .is_slow = true});
}

static status_t transfer(writer_t *writer)
{
    return workload_transact(writer, IN_ALL, true);
}

static void killed_in_a_commit_over_three_regions(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){
        .prepare = update_everywhere,
        .act = transfer,
        .steps = {"multi: prepared", "multi: decided", "settle: written"},
    });
}

static status_t load_little(writer_t *writer)
{
    return workload_bulk_load(writer, 0, BULK_SMALL);
}

static void killed_in_a_load(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){
        .prepare = update_everywhere, .act = load_little, .steps = {"checkpoint: turning"}});
}

static status_t load_much(writer_t *writer)
{
    return workload_bulk_load(writer, 0, BULK_LARGE);
}

static void killed_in_a_large_load(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){.prepare = update_everywhere,
                                   .act = load_much,
                                   .steps = {"import: batch committed"},
                                   .is_slow = true});
}

static status_t close_database(writer_t *writer)
{
    workload_close(&writer->scope);
    return ST_OK;
}

static void killed_in_a_close(void **state)
{
    (void)state;
    kill_at_each_step((scenario_t){
        .prepare = update_everywhere,
        .act = close_database,
        .steps = {"close: merged", "close: journal removed"},
        .needs_solitude = true,
    });
}

/* The step at which the process before the victim dies. */
static const char *first_death;

static status_t die_first(void *context)
{
    writer_t writer = {0};
    (void)context;
    TRY(workload_start(&writer));
    TRY(update_everywhere(&writer));
    fault_plan = (plan_t){.count_from = first_death, .die_at = 1};
    TRY(transfer(&writer));
    return checkpoint(&writer);
}

static status_t follow_a_crash(writer_t *writer)
{
    workload_close(&writer->scope);
    return child_run(die_first, NULL) == CHILD_KILLED
               ? ST_OK
               : error_set(ST_UNEXPECTED, "it did not die at \"%s\"", first_death);
}

static void killed_while_recovering(void **state)
{
    (void)state;
    static const char *const deaths[][2] = {
        {"append: sealed", "recover: erased"},
        {"multi: prepared", "settle: written"},
        {"multi: in doubt", "multi: decision read"},
        {"multi: decided", "settle: written"},
        {"tree: committed", "open: merged journal found"},
    };
    for (size_t i = 0; i < COUNT_OF(deaths); i++) {
        first_death = deaths[i][0];
        kill_at_each_step((scenario_t){.prepare = follow_a_crash,
                                       .act = workload_start,
                                       .steps = {deaths[i][1]},
                                       .needs_solitude = i == 0 || i + 1 == COUNT_OF(deaths)});
    }
}

enum { HUGE_NODES = 20 };

static status_t set_huge(void *context)
{
    static uint8_t value[VALUE_MAX];
    for (unsigned i = 0; i < 2 * HUGE_NODES; i++) {
        char reference[32];
        snprintf(reference, sizeof reference, "%chuge(%u)", "ab"[i % 2], i);
        TRY(node_set(context, key_of(reference), value_now(bytes_of(value, sizeof value))));
    }
    return ST_OK;
}

static status_t die_in_a_huge_commit(void *context)
{
    scope_t scope;
    (void)context;
    TRY(workload_open(&scope, "db.gld"));
    fault_plan = (plan_t){.count_from = "multi: decided", .die_at = 1};
    return session_transact(scope.session, NULL, (txn_options_t){0}, set_huge, &scope);
}

static status_t only_open(void *context)
{
    return workload_open(context, "db.gld");
}

static void a_huge_prepare_is_settled_by_a_process_that_did_not_recover_it(void **state)
{
    (void)state;
    scope_t scope;
    syncs_are_free = true;
    workload_create();
    assert_fate(child_run(die_in_a_huge_commit, NULL), CHILD_KILLED);
    pid_t first = child_start_idle(only_open, &scope);
    scope = open_scope("db");
    assert_int_equal(count_nodes(&scope, "ahuge"), HUGE_NODES);
    assert_int_equal(count_nodes(&scope, "bhuge"), HUGE_NODES);
    assert_ok(workload_verify(&scope, 0));
    close_scope(&scope);
    child_kill(first);
}

/* Of the processes that are killed at random, the first few write and the others read. */
enum { CROWD_WRITERS = 3, CROWD = 5 };

static status_t work_until_killed(void *context)
{
    writer_t *self = context;
    bool writes = self->number < CROWD_WRITERS;
    for (;;) {
        TRY(writes ? workload_start(self) : workload_open(&self->scope, "db.gld"));
        while (random_below(&self->random, 50) != 0) {
            unsigned other = (unsigned)random_below(&self->random, CROWD_WRITERS);
            TRY(writes ? workload_step(self) : workload_read(&self->scope, other));
        }
        workload_close(&self->scope);
    }
}

static pid_t join_crowd(unsigned number, uint64_t *random)
{
    writer_t self = {.number = number, .random = random_next(random)};
    self.large = number == 0 && random_below(random, 16) == 0;
    return child_start(work_until_killed, &self);
}

static void await_progress(unsigned writer, pid_t child)
{
    uint64_t before = workload_progress(writer);
    for (int64_t deadline = clock_monotonic() + 60 * SECOND; workload_progress(writer) <= before;) {
        if (clock_monotonic() > deadline) {
            child_kill(child);
            fail_msg("writer %u is stuck", writer);
        }
        usleep(200);
    }
}

/* Now and then all die at once, and are followed by a check or by a crowd that must recover. */
static void killed_at_random_moments(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    unsigned kills = 0;
    syncs_are_free = false;
    workload_create();
    while (kills < quick_or_soak(100, 10000)) {
        pid_t crowd[CROWD];
        for (unsigned i = 0; i < CROWD; i++)
            crowd[i] = join_crowd(i, &random);
        for (uint64_t left = random_below(&random, 40); left > 0; left--, kills++) {
            unsigned chosen = (unsigned)random_below(&random, CROWD);
            usleep((useconds_t)random_below(&random, 10000));
            child_kill(crowd[chosen]);
            if (chosen != 1 && left % 4 == 0)
                await_progress(1, crowd[1]);
            crowd[chosen] = join_crowd(chosen, &random);
        }
        for (unsigned i = 0; i < CROWD; i++, kills++)
            child_kill(crowd[i]);
        if (random_below(&random, 2) == 0)
            assert_workload_is_whole(CROWD_WRITERS);
    }
    assert_workload_is_whole(CROWD_WRITERS);
    uint64_t updates = 0;
    for (unsigned i = 0; i < CROWD_WRITERS; i++)
        updates += workload_progress(i);
    print_message("%u kills among %llu updates\n", kills, (unsigned long long)updates);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(killed_in_an_append),
        scratch_test(killed_in_a_checkpoint),
        scratch_test(killed_in_a_turn_or_a_slice_of_a_merge),
        scratch_test(killed_in_a_checkpoint_of_several_batches),
        scratch_test(killed_in_a_commit_over_three_regions),
        scratch_test(killed_in_a_load),
        scratch_test(killed_in_a_large_load),
        scratch_test(killed_in_a_close),
        scratch_test(killed_while_recovering),
        scratch_test(a_huge_prepare_is_settled_by_a_process_that_did_not_recover_it),
        scratch_test(killed_at_random_moments),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
