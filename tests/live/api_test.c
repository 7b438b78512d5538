/* The library on a real GT.M database, through yottadb.h. */
#include <jedi.h>
#include <pthread.h>
#include <signal.h>
#include <sys/wait.h>

#include "api/yottadb_fixture.h"
#include "live/gtm.h"

static const char routine[] =
    "bank quit\n"
    "pay(to,sum) set ^balance(to)=$get(^balance(to))+sum write \"noise\",! kill  quit 0\n"
    "back() set ^balance(1)=\"undone\" quit 2147483645\n"
    "again() set ^tries=$increment(^tries) quit 2147483646\n"
    "fail() set ^balance(1)=\"undone\" quit 1/0\n"
    "text() set ^balance(1)=\"undone\" quit \"word\"\n"
    "zeros() set ^balance(1)=\"undone\" quit \"00\"\n"
    "loosen() view \"NOISOLATION\":\"+^balance\" quit 0\n"
    "loose() quit $view(\"NOISOLATION\",\"^balance\")\n"
    "level() set ^level=$tlevel_\",\"_$data(f)_$data(mark) quit 0\n"
    "server() set ^server=$job quit 0\n"
    "die() set ^balance(1)=\"undone\" zhalt 1\n";

static int enter(void **state)
{
    if (scratch_enter(state) != 0)
        return -1;
    write_file("bank.m", routine);
    gtm_make_database("");
    char *path = realpath("site.gld", NULL);
    int code = put("$zgbldir", path);
    free(path);
    return code;
}

static pid_t server(void)
{
    long pid = 0;
    assert_done(ydb_tp(S("server^bank()"), NULL, NULL));
    assert_done(get_number("^server", &pid));
    return (pid_t)pid;
}

/* As `mupip stop` does. Its parent may never collect it, so it has ended once it has no program. */
static void stop(pid_t process)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/exe", process);
    assert_int_equal(kill(process, SIGTERM), 0);
    while (access(path, F_OK) == 0)
        usleep(1000);
}

static void a_function_in_m_is_one_transaction(void)
{
    assert_done(put("sum", "5"));
    assert_done(ydb_tp(S("pay^bank(\"a\"\")kill ^x\",sum)"), NULL, NULL));
    assert_string_equal(get("^balance/a\")kill ^x"), "5");
    assert_done(ydb_tp(S("bank^pay(1,2)"), S("BATCH"), NULL));
    assert_done(ydb_tp(S("level^bank()"), NULL, NULL));
    assert_string_equal(get("^level"), "1,00");

    assert_code(ydb_tp(S("back^bank()"), NULL, NULL), YDB_ROLLBACK);
    assert_int_not_equal(ydb_tp(S("fail^bank()"), NULL, NULL), YDB_OK);
    assert_status_says("DIVZERO");
    assert_code(ydb_tp(S("text^bank()"), NULL, NULL), YDB_ERR_PARAMINVALID);
    assert_code(ydb_tp(S("zeros^bank()"), NULL, NULL), YDB_ERR_PARAMINVALID);
    assert_int_not_equal(ydb_tp(S("pay^nowhere(1,2)"), NULL, NULL), YDB_OK);
    assert_status_says("nowhere");
    assert_code(ydb_tp(S("a_b^bank()"), NULL, NULL), YDB_ERR_PARAMINVALID);
    assert_done(put("$zmaxtptime", "1"));
    assert_code(ydb_tp(S("again^bank()"), NULL, NULL), YDB_ERR_TPTIMEOUT);
    assert_done(put("$zmaxtptime", "0"));
    assert_string_equal(get("^tries"), "<GVUNDEF>");
    assert_int_not_equal(ydb_tp(S("die^bank()"), NULL, NULL), YDB_OK);
    assert_status_says("not known whether");
    assert_string_equal(get("^balance/1"), "2");
}

static void a_stopped_server_is_replaced(void)
{
    pid_t first = server();
    stop(first);
    assert_done(put("^a", "1"));
    assert_int_not_equal(server(), first);
}

static void a_function_cannot_switch_isolation_off_for_later_transactions(void)
{
    assert_done(ydb_tp(S("loosen^bank()"), NULL, NULL));
    assert_done(ydb_tp(S("loose^bank()"), NULL, NULL));
}

static void *sync_file(void *file)
{
    return JediSync(file) == 0 ? file : NULL;
}

/* The one M process is suspended, and no other can start, so no sync can succeed meanwhile. */
static void a_sync_does_not_count_on_one_that_is_unfinished(void)
{
    JediFileDescriptor *file = NULL;
    assert_int_equal(JediOpen(0, &file, (char[]){"^a"}, NULL), 0);
    pid_t process = server();
    assert_int_equal(kill(process, SIGSTOP), 0);
    char *folder = getenv("TMPDIR");
    setenv("TMPDIR", "/dev/null", 1);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, sync_file, file), 0);
    usleep(200000);
    pthread_t rival;
    assert_int_equal(pthread_create(&rival, NULL, sync_file, file), 0);
    void *early = NULL;
    struct timespec until = {time(NULL) + 2, 0};
    bool has_returned = pthread_timedjoin_np(rival, &early, &until) == 0;
    assert_int_equal(kill(process, SIGCONT), 0);
    pthread_join(thread, NULL);
    if (!has_returned)
        pthread_join(rival, NULL);
    setenv("TMPDIR", folder ? folder : "/tmp", 1);
    assert_null(early);
    assert_int_equal(JediClose(file, 0), 0);
}

/* One test, because the library keeps a database open for as long as the program runs. */
static void the_library_works_beside_m(void **state)
{
    (void)state;
    a_function_in_m_is_one_transaction();
    a_function_cannot_switch_isolation_off_for_later_transactions();
    a_sync_does_not_count_on_one_that_is_unfinished();
    a_stopped_server_is_replaced();
    /* The M process is no child of ours, or this would wait for ever. */
    assert_int_equal(wait(NULL), -1);
}

int main(void)
{
    if (!gtm_find())
        return 77;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(the_library_works_beside_m, enter, scratch_leave),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
