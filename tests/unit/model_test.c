/* Database files and locals against a model, through checkpoints, reopenings and crashes. */
#include "support/model.h"

enum { STEPS = 12000 };

static void disturb(scope_t *scope, uint64_t random, bool in_transaction)
{
    uint64_t choice = random_below(&random, 4);
    if (choice == 0 || in_transaction) {
        assert_ok(checkpoint_now(region_of(scope, random_below(&random, 2) ? "a" : "b")));
    } else if (choice == 1) {
        close_scope(scope);
        *scope = open_scope("m");
    } else if (choice == 2) {
        model_update_in_child("m");
    } else {
        model_load(scope);
    }
}

static void run_on_globals(const char *commands, bool standard)
{
    make_database("m", commands);
    scope_t scope = open_scope("m");
    model_run(&scope, standard, STEPS, disturb);
    assert_ok(region_check(region_of(&scope, "a")));
    assert_ok(region_check(region_of(&scope, "b")));
    close_scope(&scope);
}

static void two_regions_match_the_model(void **state)
{
    (void)state;
    run_on_globals(SECOND_REGION, true);
}

static void the_other_null_collation_matches_the_model(void **state)
{
    (void)state;
    run_on_globals("change -region DEFAULT -nostdnullcoll\n", false);
}

static void locals_match_the_model_in_both_collations(void **state)
{
    (void)state;
    for (int standard = 0; standard < 2; standard++) {
        AUTO(locals_close) locals_t *locals = NULL;
        assert_ok(locals_open(&locals));
        assert_ok(locals_set_standard_nulls(locals, standard));
        model_run(&(scope_t){.locals = locals}, standard, STEPS, NULL);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(two_regions_match_the_model),
        scratch_test(the_other_null_collation_matches_the_model),
        cmocka_unit_test(locals_match_the_model_in_both_collations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
