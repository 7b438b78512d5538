/* Each allocation fails in turn, LMDB's too: the call says so, nothing is lost, and work resumes.
 */
#include "faults.h"
#include "files.h"
#include "workload.h"

/* Under ASan, these hand on to its allocator, and it finds what the failures leak. */
#define ALLOCATOR __attribute__((no_sanitize("address", "undefined")))
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *old, size_t size);
__attribute__((weak)) void *__interceptor_malloc(size_t size);
__attribute__((weak)) void *__interceptor_calloc(size_t count, size_t size);
__attribute__((weak)) void *__interceptor_realloc(void *old, size_t size);

static unsigned countdown; /* the allocation that brings it to 0 fails */
static bool keeps_failing; /* and so do all that follow */
static bool has_failed;

ALLOCATOR static bool fails_now(void)
{
    if (countdown == 0 || --countdown > 0)
        return false;
    countdown = keeps_failing;
    has_failed = true;
    errno = ENOMEM;
    return true;
}

ALLOCATOR void *malloc(size_t size)
{
    return fails_now() ? NULL : (__interceptor_malloc ? __interceptor_malloc : __libc_malloc)(size);
}

ALLOCATOR void *calloc(size_t nmemb, size_t size)
{
    if (fails_now())
        return NULL;
    return (__interceptor_calloc ? __interceptor_calloc : __libc_calloc)(nmemb, size);
}

ALLOCATOR void *realloc(void *ptr, size_t size)
{
    if (fails_now())
        return NULL;
    return (__interceptor_realloc ? __interceptor_realloc : __libc_realloc)(ptr, size);
}

static void fail_allocation(unsigned number, bool for_good)
{
    countdown = number;
    keeps_failing = for_good;
    has_failed = false;
}

static void assert_ok_or_short_of_memory(status_t status)
{
    countdown = 0;
    if (status != ST_OK)
        assert_status(status, has_failed ? ST_NO_MEMORY : ST_OK);
    if (status != ST_OK)
        assert_error_says("memory");
}

/* In a fresh scope each time, since a process that has done the work before allocates less. */
static void fail_each_allocation(void (*prepare)(writer_t *), status_t (*act)(writer_t *))
{
    unsigned number = 0;
    workload_create();
    do {
        number++;
        for (unsigned turn = 0; turn < quick_or_soak(1, 2); turn++) {
            writer_t writer = {.random = number};
            prepare(&writer);
            fail_allocation(number, (number + turn) % 2);
            assert_ok_or_short_of_memory(act(&writer));
            if (!writer.scope.session) {
                workload_close(&writer.scope);
                assert_ok(workload_open(&writer.scope, "db.gld"));
            }
            assert_ok(workload_verify(&writer.scope, 1));
            assert_ok(workload_transact(&writer, IN_ALL, false));
            workload_close(&writer.scope);
        }
    } while (has_failed);
    assert_true(number > 5);
    print_message("%u allocations\n", number - 1);
    assert_workload_is_whole(1);
}

static void start(writer_t *writer)
{
    assert_ok(workload_start(writer));
}

static status_t update(writer_t *writer)
{
    TRY(workload_transact(writer, IN_ALL, true));
    TRY(workload_set(writer, 0));
    return workload_read(&writer->scope, 0);
}

static void in_updates_and_reads(void **state)
{
    (void)state;
    fail_each_allocation(start, update);
}

static void start_and_update(writer_t *writer)
{
    start(writer);
    assert_ok(workload_transact(writer, IN_ALL, false));
}

static status_t load_and_close(writer_t *writer)
{
    TRY(workload_bulk_load(writer, 0, BULK_SMALL));
    workload_close(&writer->scope);
    return ST_OK;
}

static void in_a_checkpoint_a_load_and_a_close(void **state)
{
    (void)state;
    fail_each_allocation(start_and_update, load_and_close);
}

static status_t die_undecided(void *context)
{
    writer_t writer = {0};
    (void)context;
    TRY(workload_start(&writer));
    fault_plan = (plan_t){.count_from = "multi: decided", .die_at = 1};
    return workload_transact(&writer, IN_ALL, true);
}

static void crash(writer_t *writer)
{
    (void)writer;
    assert_fate(child_run(die_undecided, NULL), CHILD_KILLED);
}

static void in_a_recovery(void **state)
{
    (void)state;
    fail_each_allocation(crash, workload_start);
}

static status_t back_up_and_check(writer_t *writer)
{
    AUTO(session_close) session_t *session = NULL;
    region_t *region = NULL;
    unlink("copy.dat");
    TRY(db_region(writer->scope.db, 0, &region));
    TRY(session_open(&session));
    TRY(session_freeze(session, writer->scope.db, &(bool){false}));
    TRY(session_copy_region(session, region, "copy.dat"));
    return region_check(region);
}

static void in_a_backup_and_a_check(void **state)
{
    (void)state;
    fail_each_allocation(start_and_update, back_up_and_check);
    assert_int_equal(count_files("copy.dat?*"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(in_updates_and_reads),
        scratch_test(in_a_checkpoint_a_load_and_a_close),
        scratch_test(in_a_recovery),
        scratch_test(in_a_backup_and_a_check),
    };
    syncs_are_free = true;
    fault_report();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
