/* Locks between processes. */
#include <signal.h>
#include <sys/wait.h>

#include "db/lock.h"
#include "engine/site.h"

static const lock_wait_t once = {0};

/* "X^a(1)" is an exclusive lock on that node, "S^a(1)" a shared one, and "Xa" one on a local name.
 */
static lock_name_t name_of(const char *text)
{
    bool local = text[1] != '^';
    return (lock_name_t){.key = key_of(text + 2 - local), .local = local, .shared = text[0] == 'S'};
}

static const char *child_takes;
static int ready[2];

static void take_and_stay(scope_t *scope)
{
    lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(lock_acquire(owner, scope->db, name_of(child_takes), once));
    assert_int_equal(write(ready[1], "", 1), 1);
    for (;;)
        pause();
}

static pid_t start_holder(const char *name)
{
    child_takes = name;
    assert_int_equal(pipe(ready), 0);
    pid_t holder = start_process(take_and_stay);
    close(ready[1]);
    assert_int_equal(read(ready[0], &(char){0}, 1), 1);
    close(ready[0]);
    return holder;
}

static void end_holder(pid_t holder)
{
    assert_int_equal(kill(holder, SIGKILL), 0);
    assert_int_equal(waitpid(holder, NULL, 0), holder);
}

static status_t try_lock(const char *name, lock_wait_t wait)
{
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    return lock_acquire(owner, mine.db, name_of(name), wait);
}

static void a_lock_excludes_its_ancestors_and_descendants_until_its_process_dies(void **state)
{
    (void)state;
    pid_t holder = start_holder("X^a(1,\"x\")");
    static const char *const taken[] = {"X^a", "S^a", "X^a(1)", "S^a(1,\"x\")", "X^a(1,\"x\",2)"};
    static const char *const free[] = {"X^a(2)", "X^a(1,\"xy\")", "S^a(10)", "X^ab", "Xa"};
    for (size_t i = 0; i < COUNT_OF(taken); i++) {
        assert_status(try_lock(taken[i], once), ST_LOCK_TAKEN);
        assert_ok(try_lock(free[i], once));
    }
    end_holder(holder);
    assert_ok(try_lock("X^a", (lock_wait_t){.deadline = clock_monotonic() + 60 * SECOND}));
}

static void shared_locks_overlap_only_each_other(void **state)
{
    (void)state;
    pid_t holder = start_holder("S^a(1)");
    status_t beside_shared = site.has_shared_locks ? ST_OK : ST_LOCK_TAKEN;
    assert_status(try_lock("S^a(1)", once), beside_shared);
    assert_status(try_lock("S^a", once), beside_shared);
    assert_status(try_lock("X^a", once), ST_LOCK_TAKEN);
    assert_status(try_lock("X^a(1,2)", once), ST_LOCK_TAKEN);
    assert_ok(try_lock("X^a(2)", once));
    end_holder(holder);
}

static bool always(void *unused)
{
    (void)unused;
    return true;
}

static void a_wait_ends_at_its_deadline_or_when_interrupted(void **state)
{
    (void)state;
    pid_t holder = start_holder("X^a");
    int64_t deadline = clock_monotonic() + 30 * MILLISECOND;
    assert_status(try_lock("X^a", (lock_wait_t){.deadline = deadline}), ST_LOCK_TAKEN);
    assert_true(clock_monotonic() >= deadline);
    lock_wait_t endless = {.deadline = NO_DEADLINE, .interrupt.requested = always};
    assert_status(try_lock("X^a", endless), ST_INTERRUPTED);
    end_holder(holder);
}

static status_t child_expects;

static void try_once(scope_t *scope)
{
    mine = *scope;
    assert_status(try_lock("X^a", once), child_expects);
}

static void assert_another_process_gets(status_t status)
{
    child_expects = status;
    wait_for_success(start_process(try_once));
}

static void a_lock_stays_until_its_last_owner_in_the_process_lets_go(void **state)
{
    (void)state;
    AUTO(lock_owner_close) lock_owner_t *one = NULL;
    AUTO(lock_owner_close) lock_owner_t *two = NULL;
    assert_ok(lock_owner_open(&one));
    assert_ok(lock_owner_open(&two));
    assert_ok(lock_acquire(one, mine.db, name_of("S^a(1)"), once));
    assert_ok(lock_acquire(two, theirs.db, name_of("S^a(1)"), once));
    assert_status(lock_acquire(two, theirs.db, name_of("X^a"), once), ST_LOCK_TAKEN);
    lock_release_all(one);
    assert_another_process_gets(ST_LOCK_TAKEN);
    lock_release_all(two);
    assert_another_process_gets(ST_OK);
}

int run_lock_tests(void)
{
    const struct CMUnitTest tests[] = {
        engine_test(a_lock_excludes_its_ancestors_and_descendants_until_its_process_dies),
        engine_test(shared_locks_overlap_only_each_other),
        engine_test(a_wait_ends_at_its_deadline_or_when_interrupted),
        engine_test(a_lock_stays_until_its_last_owner_in_the_process_lets_go),
    };
    return cmocka_run_group_tests_name("locks", tests, NULL, NULL);
}
