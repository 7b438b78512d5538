/* Eight workers move money between accounts in two regions, while a reader adds it up. */
#include <pthread.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include "api/yottadb_fixture.h"

enum { WORKERS = 8, ACCOUNTS = 6, OPENING_BALANCE = 1000 };

/* Shared with the workers, be they threads or processes. */
typedef struct {
    atomic_int started;
    atomic_int finished;
    int transfers; /* for each worker */
    uint64_t seed;
} bank_t;

static const char *const accounts[ACCOUNTS] = {"^Acct/1", "^Acct/2", "^Acct/3",
                                               "^Bank/1", "^Bank/2", "^Bank/3"};

typedef struct {
    const char *from;
    const char *to;
    const char *tally;
    long amount;
} transfer_t;

static int add(const char *path, long amount)
{
    long balance = 0;
    int code = get_number(path, &balance);
    return code == YDB_OK || code == YDB_ERR_GVUNDEF ? put_number(path, balance + amount) : code;
}

static int transfer(void *context)
{
    const transfer_t *order = context;
    long retries = 0;
    REQUIRE(get_number("$tretries", &retries) == YDB_OK && retries <= 3);
    int code = add(order->from, -order->amount);
    if (code == YDB_OK)
        code = add(order->to, order->amount);
    return code == YDB_OK ? add(order->tally, 1) : code;
}

static int work(void *context)
{
    bank_t *bank = context;
    int number = bank->started++;
    uint64_t random = bank->seed + (uint64_t)number;
    char tally[32];
    snprintf(tally, sizeof tally, "^done/%d", number);
    for (int i = 0; i < bank->transfers; i++) {
        transfer_t order = {accounts[random_below(&random, ACCOUNTS)],
                            accounts[random_below(&random, ACCOUNTS)], tally,
                            (long)random_below(&random, 100)};
        REQUIRE(ydb_tp_s(transfer, &order, i % 8 ? S("BATCH") : NULL, NULL) == YDB_OK);
    }
    bank->finished++;
    return 0;
}

/* Even a try that is going to restart must never see a wrong sum. */
static int audit(void *context)
{
    (void)context;
    long sum = 0;
    for (int i = 0; i < ACCOUNTS; i++) {
        long balance = 0;
        int code = get_number(accounts[i], &balance);
        if (code != YDB_OK)
            return code;
        sum += balance;
    }
    REQUIRE(sum == (long)ACCOUNTS * OPENING_BALANCE);
    return YDB_OK;
}

static bank_t *open_bank(void)
{
    bank_t *bank =
        mmap(NULL, sizeof *bank, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    assert_true(bank != MAP_FAILED);
    bank->transfers = getenv("YDBFS_SOAK") ? 5000 : 60;
    bank->seed = test_seed();
    for (int i = 0; i < ACCOUNTS; i++)
        assert_done(put_number(accounts[i], OPENING_BALANCE));
    return bank;
}

static void audit_until_closing(const bank_t *bank)
{
    alarm(getenv("YDBFS_SOAK") ? 3000 : 100); /* in case a worker has died */
    do {
        assert_done(ydb_tp_s(audit, NULL, NULL, NULL));
        usleep(200);
    } while (bank->finished < WORKERS);
    alarm(0);
    assert_done(ydb_tp_s(audit, NULL, NULL, NULL));
    for (int i = 0; i < WORKERS; i++) {
        char tally[32];
        long done = 0;
        snprintf(tally, sizeof tally, "^done/%d", i);
        assert_done(get_number(tally, &done));
        assert_int_equal(done, bank->transfers);
    }
}

static void eight_processes_keep_the_sum(void **state)
{
    (void)state;
    bank_t *bank = open_bank();
    pid_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        workers[i] = child_start(work, bank);
    audit_until_closing(bank);
    for (int i = 0; i < WORKERS; i++)
        assert_int_equal(child_wait(workers[i]), 0);
}

static void *work_in_thread(void *bank)
{
    work(bank);
    return NULL;
}

static void eight_threads_keep_the_sum(void **state)
{
    (void)state;
    bank_t *bank = open_bank();
    pthread_t workers[WORKERS];
    for (int i = 0; i < WORKERS; i++)
        assert_int_equal(pthread_create(&workers[i], NULL, work_in_thread, bank), 0);
    audit_until_closing(bank);
    for (int i = 0; i < WORKERS; i++)
        assert_int_equal(pthread_join(workers[i], NULL), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        yottadb_test(eight_processes_keep_the_sum),
        yottadb_test(eight_threads_keep_the_sum),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
