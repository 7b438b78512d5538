/* Locks between owners, threads and processes. */
#include "support/nodes.h"
#include "support/processes.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

#include "db/lock.h"
#include "text/key.h"

static const lock_wait_t once = {0};
static const lock_wait_t forever = {.deadline = NO_DEADLINE};
static const lock_wait_t detecting = {.deadline = NO_DEADLINE, .detect_deadlock = true};

static int fd; /* of a file with a number in it */
static scope_t scope;
static lock_owner_t *first, *second;

static int set_up(void **state)
{
    if (scratch_enter(state))
        return -1;
    make_database("db", "");
    scope = open_scope("db");
    return (fd = open("number", O_RDWR | O_CREAT, 0600)) < 0 || lock_owner_open(&first) ||
           lock_owner_open(&second);
}

static int tear_down(void **state)
{
    lock_owner_close(first);
    lock_owner_close(second);
    close_scope(&scope);
    return close(fd) || scratch_leave(state);
}

static pid_t fork_with_database(void)
{
    pid_t child = fork();
    if (child == 0)
        scope = open_scope("db");
    return child;
}

/* "Xab" is an exclusive lock on ^a("b"); "Sab" is a shared one. */
static lock_name_t name_of(const char *name, buf_t *key)
{
    char reference[32] = {name[1]};
    char *end = reference + 1;
    for (const char *part = name + 2; *part; part++)
        end += sprintf(end, "%c\"%c\"%s", part == name + 2 ? '(' : ',', *part, part[1] ? "" : ")");
    buf_add(key, key_of(reference));
    return (lock_name_t){.key = buf_bytes(key), .shared = name[0] == 'S'};
}

static status_t take(lock_owner_t *owner, const char *name, lock_wait_t wait)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    return lock_acquire(owner, scope.db, name_of(name, &key), wait);
}

static void drop(lock_owner_t *owner, const char *name)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    assert_ok(lock_release(owner, scope.db, name_of(name, &key)));
}

static bool names_conflict(const char *a, const char *b)
{
    size_t common = strlen(a) < strlen(b) ? strlen(a) : strlen(b);
    return strncmp(a + 1, b + 1, common - 1) == 0 && (a[0] == 'X' || b[0] == 'X');
}

static status_t take_elsewhere(const char *name)
{
    pid_t child = fork_with_database();
    if (child == 0)
        _exit(take(first, name, once));
    return exit_status(child);
}

static bool kernel_holds_nothing(void)
{
    pid_t child = fork_with_database();
    if (child == 0) {
        struct flock all = {.l_type = F_WRLCK};
        _exit(fcntl(open("db.dat-journal", O_RDWR), F_SETLK, &all) != 0);
    }
    return exit_status(child) == 0;
}

/* A process that holds `held` when this returns, and then exits as its wait for `wanted` ends. */
static pid_t start_holder(const char *held, const char *wanted)
{
    int ready[2];
    assert_int_equal(pipe(ready), 0);
    pid_t child = fork_with_database();
    if (child == 0) {
        if (take(first, held, once) != ST_OK || write(ready[1], "", 1) != 1)
            _exit(99);
        while (!wanted)
            pause();
        _exit(take(first, wanted, detecting));
    }
    close(ready[1]);
    assert_int_equal(read(ready[0], &(char){0}, 1), 1);
    close(ready[0]);
    return child;
}

static void end_process(pid_t child)
{
    assert_int_equal(kill(child, SIGKILL), 0);
    assert_int_equal(waitpid(child, NULL, 0), child);
}

static const char *const names[] = {"Xa", "Xab", "Xac", "Xabd", "Xe",
                                    "Sa", "Sab", "Sac", "Sabd", "Se"};

static void locks_conflict_along_a_line_unless_both_are_shared(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        assert_ok(take(first, names[i], once));
        for (size_t j = 0; j < COUNT_OF(names); j++) {
            status_t expected = names_conflict(names[i], names[j]) ? ST_LOCK_TAKEN : ST_OK;
            assert_status(take_elsewhere(names[j]), expected);
            assert_status(take(second, names[j], once), expected);
            lock_release_all(second);
        }
        drop(first, names[i]);
        assert_true(kernel_holds_nothing());
    }
}

static void the_kernel_follows_any_mix_of_counted_locks(void **state)
{
    (void)state;
    uint64_t seed = test_seed();
    unsigned counts[COUNT_OF(names)] = {0};
    for (int step = 0; step < 300; step++) {
        size_t i = random_below(&seed, COUNT_OF(names));
        if (random_below(&seed, 4) == 0) {
            assert_ok(take(first, names[i], once));
            counts[i]++;
        } else {
            drop(first, names[i]);
            counts[i] -= counts[i] > 0;
        }
        const char *probe = names[random_below(&seed, COUNT_OF(names))];
        bool taken = false;
        for (size_t j = 0; j < COUNT_OF(names); j++)
            taken |= counts[j] && names_conflict(names[j], probe);
        assert_status(take_elsewhere(probe), taken ? ST_LOCK_TAKEN : ST_OK);
    }
    lock_release_all(first);
    assert_true(kernel_holds_nothing());
}

static void members_of_a_family_share_locks_and_do_not_count_them(void **state)
{
    AUTO(lock_owner_close) lock_owner_t *one = NULL;
    AUTO(lock_owner_close) lock_owner_t *two = NULL;
    assert_ok(lock_owner_open_member(state, &one));
    assert_ok(lock_owner_open_member(state, &two));
    assert_ok(take(one, "Xa", once));
    assert_ok(take(one, "Xa", once));
    assert_ok(take(two, "Xa", once));
    drop(one, "Xa");
    assert_status(take(first, "Xa", once), ST_LOCK_TAKEN);
    drop(two, "Xa");
    assert_true(kernel_holds_nothing());
}

static bool on_third_asking(void *context)
{
    return ++*(int *)context == 3;
}

static void a_failed_wait_leaves_nothing_held(void **state)
{
    (void)state;
    pid_t holder = start_holder("Xabd", NULL);
    int64_t deadline = clock_monotonic() + 20 * MILLISECOND;
    assert_status(take(first, "Xabd", (lock_wait_t){.deadline = deadline}), ST_LOCK_TAKEN);
    assert_true(clock_monotonic() >= deadline);

    int asked = 0;
    lock_wait_t wait = {.deadline = NO_DEADLINE, .interrupt = {on_third_asking, &asked}};
    assert_status(take(first, "Sab", wait), ST_INTERRUPTED);
    end_process(holder);
    assert_true(kernel_holds_nothing());
}

static bool kill_holder(void *context)
{
    kill(*(pid_t *)context, SIGKILL);
    return false;
}

static void a_waiter_gets_the_lock_of_a_killed_process(void **state)
{
    (void)state;
    pid_t holder = start_holder("Xa", NULL);
    lock_wait_t wait = {.deadline = NO_DEADLINE, .interrupt = {kill_holder, &holder}};
    assert_ok(take(first, "Xab", wait));
    end_process(holder);
    assert_status(take_elsewhere("Sa"), ST_LOCK_TAKEN);
}

static void crossed_locks_are_a_deadlock(void **state)
{
    (void)state;
    assert_ok(take(first, "Xab", once));
    pid_t other = start_holder("Xac", "Xab");
    await_kernel_waiter(other);
    assert_status(take(first, "Xac", detecting), ST_DEADLOCK);
    drop(first, "Xab");
    assert_int_equal(exit_status(other), ST_OK);
    assert_true(kernel_holds_nothing());
}

static void waiting_for_the_same_threads_other_owner_is_a_deadlock(void **state)
{
    (void)state;
    assert_ok(take(first, "Xa", once));
    assert_status(take(second, "Xab", detecting), ST_DEADLOCK);
}

static void a_waiter_does_not_keep_the_holder_from_the_parent(void **state)
{
    (void)state;
    assert_ok(take(first, "Xab", once));
    pid_t other = start_holder("Xe", "Xab");
    await_kernel_waiter(other);
    assert_ok(take(first, "Xa", once));
    lock_release_all(first);
    assert_int_equal(exit_status(other), ST_OK);
}

static void *wait_for_child_b(void *status)
{
    *(status_t *)status = take(second, "Xab", detecting);
    return NULL;
}

static void other_threads_go_on_while_one_waits_in_the_kernel(void **state)
{
    (void)state;
    pid_t holder = start_holder("Xab", NULL);
    pthread_t thread;
    status_t status = ST_IO;
    assert_int_equal(pthread_create(&thread, NULL, wait_for_child_b, &status), 0);
    await_kernel_waiter(getpid());
    assert_ok(take(first, "Xac", once));
    drop(first, "Xac");
    end_process(holder);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_ok(status);
    assert_status(take_elsewhere("Sa"), ST_LOCK_TAKEN);
    lock_release_all(second);
    assert_true(kernel_holds_nothing());
}

static void a_taken_slot_is_passed_over(void **state)
{
    (void)state;
    assert_ok(take(first, "Xab", once));
    pid_t child = fork_with_database();
    if (child == 0) {
        /* A lock of the open file stands for a process in another container, with the same id. */
        struct flock slot = {.l_type = F_WRLCK,
                             .l_start = (INT64_C(1) << 62) - 65536 + 1 + getpid() % 65534,
                             .l_len = 1};
        _exit(fcntl(open("db.dat-journal", O_RDWR), F_OFD_SETLK, &slot) ||
              take(first, "Xac", once));
    }
    assert_int_equal(exit_status(child), 0);
}

enum { ROUNDS = 200, WORKERS = 3 };

/* Adds to the number in the file, under locks that all conflict. Returns NULL if all went well. */
static void *count_under_locks(void *failed)
{
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    if (lock_owner_open(&owner) != ST_OK)
        return failed;
    for (int round = 0; round < ROUNDS; round++) {
        const char *name = (const char *[]){"Xa", "Xab", "Xabd"}[round % 3];
        int number = 0;
        if (take(owner, name, forever) != ST_OK || pread(fd, &number, sizeof number, 0) < 0)
            return failed;
        sched_yield();
        number++;
        if (pwrite(fd, &number, sizeof number, 0) < 0)
            return failed;
        drop(owner, name);
    }
    return NULL;
}

static bool count_in_threads(void)
{
    pthread_t threads[WORKERS];
    bool well = true;
    for (int i = 0; i < WORKERS; i++)
        if (pthread_create(&threads[i], NULL, count_under_locks, &fd))
            abort();
    for (int i = 0; i < WORKERS; i++) {
        void *failed = NULL;
        well &= pthread_join(threads[i], &failed) == 0 && !failed;
    }
    return well;
}

static void threads_of_two_processes_lose_no_update(void **state)
{
    (void)state;
    pid_t child = fork_with_database();
    if (child == 0)
        _exit(!count_in_threads());
    assert_true(count_in_threads());
    assert_int_equal(exit_status(child), 0);
    int number = 0;
    assert_int_equal(pread(fd, &number, sizeof number, 0), sizeof number);
    assert_int_equal(number, 2 * WORKERS * ROUNDS);
}

#define lock_test(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        lock_test(locks_conflict_along_a_line_unless_both_are_shared),
        lock_test(the_kernel_follows_any_mix_of_counted_locks),
        lock_test(members_of_a_family_share_locks_and_do_not_count_them),
        lock_test(a_failed_wait_leaves_nothing_held),
        lock_test(a_waiter_gets_the_lock_of_a_killed_process),
        lock_test(crossed_locks_are_a_deadlock),
        lock_test(waiting_for_the_same_threads_other_owner_is_a_deadlock),
        lock_test(a_waiter_does_not_keep_the_holder_from_the_parent),
        lock_test(other_threads_go_on_while_one_waits_in_the_kernel),
        lock_test(a_taken_slot_is_passed_over),
        lock_test(threads_of_two_processes_lose_no_update),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
