/* The address space that database files take: many of them, and a growing one under ulimit -v. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include "child.h"
#include "faults.h"
#include "files.h"
#include "support/nodes.h"
#include "text/key.h"

enum { REGIONS = 1024, DESCRIPTORS_EACH = 16, MIB = 1 << 20 };

static void name_region(char reference[16], unsigned number)
{
    snprintf(reference, 16, "v%u", number);
}

static status_t read_every_region(void *context)
{
    (void)context;
    scope_t scope = open_scope("db");
    for (unsigned i = 1; i < REGIONS; i++) {
        char name[16];
        value_t value;
        name_region(name, i);
        TRY(node_get(&scope, key_of(name), &value));
        if (!bytes_equal(value.bytes, bytes_of_string(name)))
            return error_set(ST_UNEXPECTED, "^%s is wrong", name);
    }
    TRY(try_set(&scope, "other", "in the default region"));
    void *more = mmap(NULL, (size_t)1 << 36, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return more != MAP_FAILED ? ST_OK : error_no_memory();
}

static void a_process_and_its_child_each_open_the_most_regions(void **state)
{
    (void)state;
    struct rlimit files;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &files), 0);
    files.rlim_cur = files.rlim_max;
    if (files.rlim_max < REGIONS * DESCRIPTORS_EACH || sizeof(size_t) < 8) {
        print_message("skipped: too few descriptors or addresses\n");
        skip();
    }
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &files), 0);
    AUTO_BUF buf_t commands = {0};
    for (unsigned i = 1; i < REGIONS; i++)
        buf_printf(&commands,
                   "add -segment S%u -file=%u.dat\nadd -region R%u -dyn=S%u\n"
                   "add -name v%u -region=R%u\n",
                   i, i, i, i, i, i);
    make_database("db", buf_string(&commands));
    scope_t scope = open_scope("db");
    for (unsigned i = 1; i < REGIONS; i++) {
        char name[16];
        name_region(name, i);
        set_node(&scope, name, name);
    }
    assert_fate(child_run(read_every_region, NULL), CHILD_DONE);
    assert_node(&scope, "other", "in the default region");
    close_scope(&scope);
}

typedef struct {
    _Atomic unsigned written; /* nodes of 1 MiB */
    _Atomic bool is_over;
    size_t limit; /* on top of what the process has already */
} growth_t;

static status_t limit_addresses(size_t more)
{
    char line[128] = "";
    FILE *sizes = fopen("/proc/self/statm", "re");
    if (!sizes)
        return error_system(errno, "/proc/self/statm");
    rlim_t pages = fgets(line, sizeof line, sizes) ? strtoul(line, NULL, 10) : 0;
    fclose(sizes);
    struct rlimit limit = {pages * (rlim_t)getpagesize() + more, RLIM_INFINITY};
    return setrlimit(RLIMIT_AS, &limit) == 0 ? ST_OK : error_system(errno, "setrlimit");
}

static status_t expect_node(const scope_t *scope, unsigned number)
{
    STACK_BUF(key, 32);
    char digits[16];
    value_t value;
    TRY(key_start(&key, BYTES("n")));
    key_add(&key, bytes_of(digits, (size_t)snprintf(digits, sizeof digits, "%u", number)));
    TRY(node_get(scope, buf_bytes(&key), &value));
    bool is_right = value.bytes.len == MIB && value.bytes.ptr[MIB - 1] == (uint8_t)number;
    return is_right ? ST_OK : error_set(ST_UNEXPECTED, "node %u is wrong", number);
}

/* Writes until the address space is used up, which must be said so, and lose nothing. */
static status_t grow(void *context)
{
    static uint8_t bytes[MIB];
    growth_t *growth = context;
    TRY(limit_addresses(growth->limit));
    scope_t scope = open_scope("db");
    status_t status = ST_OK;
    while (status == ST_OK && growth->written < growth->limit / MIB) {
        char reference[32];
        snprintf(reference, sizeof reference, "n(%u)", growth->written + 1);
        memset(bytes, (int)growth->written + 1, MIB);
        status = node_set_now(&scope, key_of(reference), bytes_of(bytes, MIB));
        growth->written += status == ST_OK;
    }
    if (status != ST_NO_SPACE || !strstr(error_text(), "address space"))
        return error_failed(status);
    for (unsigned number = 1; number <= growth->written; number++)
        TRY(expect_node(&scope, number));
    return ST_OK;
}

typedef struct {
    growth_t *growth;
    scope_t scope;
} follower_t;

static bool follower_rests = true;

static void *follow(void *context)
{
    const follower_t *follower = context;
    for (unsigned i = 0; !follower->growth->is_over; i++) {
        if (expect_node(&follower->scope, 1 + i % follower->growth->written) != ST_OK) {
            fprintf(stderr, "%s\n", error_text());
            abort();
        }
        if (follower_rests)
            usleep(500);
    }
    return NULL;
}

/* Each thread's reads go on while the other moves the map. */
static status_t follow_in_threads(void *growth)
{
    TRY(limit_addresses((size_t)2048 * MIB));
    follower_t followers[] = {{growth, open_scope("db")}, {growth, open_scope("db")}};
    pthread_t thread;
    if (pthread_create(&thread, NULL, follow, &followers[0]) != 0)
        return error_no_memory();
    follow(&followers[1]);
    pthread_join(thread, NULL);
    return expect_node(&followers[0].scope, followers[0].growth->written);
}

/* Without the right to write, unless this is not root. Its threads are always in a read. */
static status_t follow_as_guest(void *growth)
{
    follower_rests = false;
    if (getuid() == 0 && (setgid(65534) != 0 || setuid(65534) != 0))
        return error_system(errno, "cannot stop being root");
    return follow_in_threads(growth);
}

static void skip_under_asan(void)
{
#ifdef __SANITIZE_ADDRESS__
    print_message("skipped: ASan cannot work under such a limit\n");
    skip();
#endif
}

static void a_file_grows_under_a_limit_on_addresses_and_readers_follow(void **state)
{
    (void)state;
    skip_under_asan();
    static uint8_t first[MIB];
    first[MIB - 1] = 1;
    growth_t *growth = shared_memory(sizeof *growth);
    *growth = (growth_t){.written = 1, .limit = (size_t)300 * MIB};
    make_database("db", "");
    scope_t scope = open_scope("db");
    assert_ok(node_set_now(&scope, key_of("n(1)"), bytes_of(first, MIB)));
    close_scope(&scope);

    assert_int_equal(chmod(".", 0755) | chmod("db.gld", 0644) | chmod("db.dat", 0644), 0);
    pid_t follower = child_start(follow_in_threads, growth);
    pid_t guest = child_start(follow_as_guest, growth);
    assert_fate(child_run(grow, growth), CHILD_DONE);
    growth->is_over = true;
    assert_fate(child_wait(follower), CHILD_DONE);
    assert_fate(child_wait(guest), CHILD_DONE);
    print_message("the file grew to %lld MiB\n", (long long)size_of("db.dat") / MIB);
    assert_true((size_t)size_of("db.dat") > growth->limit / 4);
}

static status_t write_and_vanish(void *context)
{
    (void)context;
    scope_t scope = open_scope("db");
    for (unsigned i = 0; i < 30000; i++) {
        char reference[32];
        snprintf(reference, sizeof reference, "n(%u)", i * 7919 % 100003);
        TRY(try_set(&scope, reference, "v"));
    }
    return ST_OK;
}

/* The first read indexes the journal, which takes more addresses than there may be. */
static status_t get_with_few_addresses(void *spare)
{
    value_t value;
    TRY(limit_addresses((size_t)4096 * MIB));
    scope_t scope = open_scope("db");
    TRY(limit_addresses(*(size_t *)spare));
    status_t status = node_get(&scope, key_of("n(7919)"), &value);
    if (status == ST_OK && !bytes_equal(value.bytes, BYTES("v")))
        return error_set(ST_UNEXPECTED, "the value is wrong");
    return status == ST_NO_MEMORY ? ST_OK : status;
}

static void a_reader_that_runs_out_of_addresses_says_so_and_does_no_harm(void **state)
{
    (void)state;
    skip_under_asan();
    make_database("db", "");
    assert_fate(child_run(write_and_vanish, NULL), CHILD_DONE);
    for (size_t spare = 0; spare <= (size_t)16 * MIB; spare += MIB)
        assert_fate(child_run(get_with_few_addresses, &spare), CHILD_DONE);
    scope_t scope = open_scope("db");
    assert_int_equal(count_nodes(&scope, "n"), 30000);
    close_scope(&scope);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_process_and_its_child_each_open_the_most_regions),
        scratch_test(a_file_grows_under_a_limit_on_addresses_and_readers_follow),
        scratch_test(a_reader_that_runs_out_of_addresses_says_so_and_does_no_harm),
    };
    syncs_are_free = true;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
