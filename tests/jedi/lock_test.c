/* Record locks between processes and threads. */
#include "fixture.h"

#include <pthread.h>
#include <signal.h>

static void a_lock_is_taken_until_it_is_freed_once(void **state)
{
    (void)state;
    assert_done(JediLock(fd, LOCK, TEXT("a")));
    assert_done(JediLock(fd, TRY_LOCK, TEXT("a")));
    assert_done(JediLock(fd, LOCK, TEXT("b")));
    assert_done(JediLock(fd, LOCK, TEXT("c")));
    assert_int_equal(lock_elsewhere("a"), TAKEN);
    assert_int_equal(lock_elsewhere("d"), 0);
    assert_done(JediLock(fd, UNLOCK, TEXT("a")));
    assert_done(JediLock(fd, UNLOCK, TEXT("never locked")));
    assert_int_equal(lock_elsewhere("a"), 0);
    assert_int_equal(lock_elsewhere("b"), TAKEN);
    assert_done(JediLock(fd, UNLOCK, NULL, 0));
    assert_int_equal(lock_elsewhere("b") || lock_elsewhere("c"), 0);
}

static void a_close_frees_only_its_own_locks(void **state)
{
    (void)state;
    JediFileDescriptor *again = open_file(file_name);
    assert_done(JediLock(fd, LOCK, TEXT("both")));
    assert_done(JediLock(again, LOCK, TEXT("both")));
    assert_done(JediLock(again, LOCK, TEXT("one")));
    assert_int_equal(lock_elsewhere("one"), TAKEN);
    assert_done(JediClose(again, 0));
    assert_int_equal(lock_elsewhere("one"), 0);
    assert_int_equal(lock_elsewhere("both"), TAKEN);
}

static void reads_writes_and_deletes_lock_and_unlock(void **state)
{
    (void)state;
    assert_code(JediReadRecord(fd, LOCK, TEXT("a"), &(char *){NULL}, &(int){0}, 0), ENOENT);
    put(fd, "a", "1");
    assert_int_equal(elsewhere(JediWriteRecord(fd, TRY_LOCK, TEXT("a"), TEXT("2"), 0)), TAKEN);
    assert_int_equal(elsewhere(JediDelete(fd, TRY_LOCK, TEXT("a"))), TAKEN);
    assert_string_equal(get(fd, "a"), "1");
    assert_code(JediWriteRecord(fd, UNLOCK | FIELD, TEXT("a"), TEXT("x"), INT32_MAX), EFBIG);
    assert_int_equal(lock_elsewhere("a"), TAKEN);
    assert_done(JediWriteRecord(fd, UNLOCK, TEXT("a"), TEXT("3"), 0));
    assert_int_equal(lock_elsewhere("a"), 0);
    assert_done(JediDelete(fd, LOCK, TEXT("a")));
    assert_int_equal(lock_elsewhere("a"), TAKEN);
    assert_code(JediDelete(fd, UNLOCK, TEXT("a")), ENOENT);
    assert_int_equal(lock_elsewhere("a"), 0);
}

/* A process that holds `locked` when this returns, and exits with the result of its wait for
 * `wanted`. */
static pid_t start_locker(const char *locked, const char *wanted)
{
    int ready[2];
    assert_int_equal(pipe(ready), 0);
    pid_t child = fork();
    if (child == 0) {
        bool has_lock = JediLock(fd, TRY_LOCK, TEXT(locked)) == 0 && write(ready[1], "", 1) == 1;
        _exit(!has_lock ? 99 : wanted ? JediLock(fd, LOCK, TEXT(wanted)) : pause());
    }
    close(ready[1]);
    assert_int_equal(read(ready[0], &(char){0}, 1), 1);
    close(ready[0]);
    return child;
}

static void of_two_processes_that_cross_their_locks_one_gets_edeadlk(void **state)
{
    (void)state;
    assert_done(JediLock(fd, LOCK, TEXT("a")));
    pid_t other = start_locker("b", "a");
    int ours = JediLock(fd, LOCK, TEXT("b"));
    assert_done(JediLock(fd, UNLOCK, NULL, 0));
    int theirs = exit_status(other);
    assert_true((ours == EDEADLK && theirs == 0) || (ours == 0 && theirs == EDEADLK));
}

static void *wait_for_a(void *code)
{
    *(int *)code = JediLock(fd, LOCK, TEXT("a"));
    return NULL;
}

static void a_killed_locker_frees_its_lock_while_other_threads_work(void **state)
{
    (void)state;
    pid_t locker = start_locker("a", NULL);
    pthread_t waiter;
    int code = -1;
    assert_int_equal(pthread_create(&waiter, NULL, wait_for_a, &code), 0);
    await_kernel_waiter(getpid());
    assert_done(JediWriteRecord(fd, LOCK | UNLOCK, TEXT("b"), TEXT("meanwhile"), 0));

    assert_int_equal(kill(locker, SIGKILL), 0);
    assert_int_equal(waitpid(locker, NULL, 0), locker);
    assert_int_equal(pthread_join(waiter, NULL), 0);
    assert_done(code);
    assert_int_equal(lock_elsewhere("a"), TAKEN);
}

static int add_under_locks(void)
{
    for (int i = 0; i < 100; i++) {
        char text[24] = "";
        if (JediTransLog(JEDI_TRANSLOG_COMMAND_START) ||
            JediReadRecord(fd, LOCK, TEXT("n"), &(char *){text}, &(int){sizeof text - 1}, 0))
            return 1;
        snprintf(text, sizeof text, "%ld", strtol(text, NULL, 10) + 1);
        if (JediWriteRecord(fd, UNLOCK, TEXT("n"), TEXT(text), 0) || sched_yield() ||
            JediTransLog(JEDI_TRANSLOG_COMMAND_END))
            return 1;
    }
    return 0;
}

static void transactions_under_locks_lose_no_update(void **state)
{
    (void)state;
    put(fd, "n", "0");
    pid_t children[4];
    for (size_t i = 0; i < COUNT_OF(children); i++)
        if ((children[i] = fork()) == 0)
            _exit(add_under_locks());
    for (size_t i = 0; i < COUNT_OF(children); i++)
        assert_int_equal(exit_status(children[i]), 0);
    assert_string_equal(get(fd, "n"), "400");
}

static void a_lock_on_a_record_covers_the_file_below_it(void **state)
{
    (void)state;
    char name[128];
    snprintf(name, sizeof name, "%.64s(\"a\")", file_name);
    JediFileDescriptor *below = open_file(name);
    assert_done(JediLock(below, LOCK, TEXT("1")));
    assert_int_equal(lock_elsewhere("a"), TAKEN);
    assert_done(JediClose(below, 0));
}

static int compare_hashes(const void *a, const void *b)
{
    return ((const int *)a)[0] - ((const int *)b)[0];
}

static void keys_with_one_hash_are_locked_until_both_are_freed(void **state)
{
    (void)state;
    static int hashes[150000][2];
    char first[16], second[16];
    for (int i = 0; i < (int)COUNT_OF(hashes); i++) {
        hashes[i][0] = JediBaseHash(first, snprintf(first, sizeof first, "%d", i), 1);
        hashes[i][1] = i;
    }
    qsort(hashes, COUNT_OF(hashes), sizeof hashes[0], compare_hashes);
    size_t at = 1;
    while (hashes[at][0] != hashes[at - 1][0])
        assert_true(++at < COUNT_OF(hashes));
    snprintf(first, sizeof first, "%d", hashes[at - 1][1]);
    snprintf(second, sizeof second, "%d", hashes[at][1]);

    assert_done(JediLock(fd, LOCK, TEXT(first)) || JediLock(fd, LOCK, TEXT(second)));
    assert_done(JediLock(fd, UNLOCK, TEXT(first)));
    assert_int_equal(lock_elsewhere(second), TAKEN);
    assert_done(JediLock(fd, UNLOCK, TEXT(second)));
    assert_int_equal(lock_elsewhere(second), 0);
}

static void a_removed_lock_file_is_made_again(void **state)
{
    (void)state;
    assert_done(JediLock(fd, LOCK, TEXT("before")));
    assert_int_equal(unlink("../locks"), 0);
    assert_done(JediLock(fd, LOCK, TEXT("after")));
    struct stat info;
    assert_true(stat("../locks", &info) == 0 && (info.st_mode & 0777) == 0666);
    assert_int_equal(lock_elsewhere("after"), TAKEN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        on_every_driver(a_lock_is_taken_until_it_is_freed_once),
        on_every_driver(a_close_frees_only_its_own_locks),
        on_every_driver(reads_writes_and_deletes_lock_and_unlock),
        on_every_driver(of_two_processes_that_cross_their_locks_one_gets_edeadlk),
        on_every_driver(a_killed_locker_frees_its_lock_while_other_threads_work),
        on(global, transactions_under_locks_lose_no_update),
        on(directory, transactions_under_locks_lose_no_update),
        on(global, a_lock_on_a_record_covers_the_file_below_it),
        on(directory, keys_with_one_hash_are_locked_until_both_are_freed),
        on(directory, a_removed_lock_file_is_made_again),
    };
    return cmocka_run_group_tests(tests, group_enter, scratch_leave);
}
