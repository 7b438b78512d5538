#include "engine/site.h"
#include "support/processes.h"

enum { EXIT_SKIPPED = 77 };

scope_t mine, theirs;
static char address[4096];

static scope_t open_site(void)
{
    scope_t scope = {0};
    assert_ok(db_open(address, &scope.db));
    assert_ok(session_open(&scope.session));
    return scope;
}

static int open_new_database(void **state, bool standard_nulls)
{
    if (scratch_enter(state) != 0)
        return -1;
    snprintf(address, sizeof address, "%s", site.make_database(standard_nulls));
    mine = open_site();
    theirs = open_site();
    return 0;
}

static void *scratch;

int open_two_sessions(void **state)
{
    (void)state;
    return open_new_database(&scratch, true);
}

int close_sessions(void **state)
{
    (void)state;
    close_scope(&mine);
    close_scope(&theirs);
    return scratch_leave(&scratch);
}

void use_older_null_collation(void)
{
    assert_int_equal(close_sessions(NULL), 0);
    assert_int_equal(open_new_database(&scratch, false), 0);
}

pid_t start_process(void (*work)(scope_t *scope))
{
    fflush(NULL);
    pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        setenv("CMOCKA_TEST_ABORT", "1", 1); /* or a failure would run the other tests again */
        scope_t scope = open_site();
        work(&scope);
        close_scope(&scope);
        _exit(0);
    }
    return child;
}

void wait_for_success(pid_t process)
{
    assert_int_equal(exit_status(process), 0);
}

int main(void)
{
    if (site.start && !site.start()) {
        printf("%s is not installed\n", site.name);
        const char *ci = getenv("CI");
        return ci && strcmp(ci, "true") == 0 ? EXIT_FAILURE : EXIT_SKIPPED;
    }
    int failures = run_node_tests();
    failures += run_transaction_tests();
    failures += run_mixed_tests();
    failures += run_lock_tests();
    failures += run_optional_tests();
    if (site.run_own_tests)
        failures += site.run_own_tests();
    if (site.stop)
        site.stop();
    return failures > 0;
}
