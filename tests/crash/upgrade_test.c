/* The upgrade of a file that the first release wrote survives kills, power losses and full disks.
 */
#include <stdio.h>
#include <sys/mount.h>

#include "base/hash.h"
#include "child.h"
#include "disk.h"
#include "faults.h"
#include "files.h"
#include "small_disk.h"
#include "support/nodes.h"

static buf_t old_file;
static uint64_t old_digest;

static status_t digest_node(void *context, bytes_t key, value_t value)
{
    uint64_t *digest = context;
    int64_t times[] = {value.stamp, value.ctime};
    *digest = hash_bytes(value.bytes, hash_bytes(key, hash_bytes(bytes_of(times, 16), *digest)));
    return ST_OK;
}

/* Of the fixture's nodes with their times. It walks forward, and then searches backward. */
static uint64_t digest_of(const scope_t *scope)
{
    static const char *const variables[] = {"a", "long", "n", "z"};
    uint64_t digest = 0;
    for (size_t i = 0; i < COUNT_OF(variables); i++)
        assert_ok(node_walk(scope, key_of(variables[i]), digest_node, &digest));
    AUTO_BUF buf_t key = {0};
    AUTO_BUF buf_t previous = {0};
    do {
        assert_ok(node_child(scope, key_of("n"), buf_bytes(&key), BACKWARD, &previous));
        assert_ok(buf_set(&key, buf_bytes(&previous)));
        digest = hash_bytes(buf_bytes(&key), digest);
    } while (key.len > 0);
    return digest;
}

static void assert_whole(void)
{
    scope_t scope = open_scope("db");
    assert_int_equal(digest_of(&scope), old_digest);
    assert_ok(region_check(region_of(&scope, "n")));
    close_scope(&scope);
}

static void put_old_file_back(void)
{
    remove_files("db.dat-*");
    write_bytes("db.dat", buf_bytes(&old_file));
}

/* tests/fixtures/formats_test.sh checks that these are the nodes that were stored. */
static void unpack(void)
{
    if (sizeof(size_t) != 8 || __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__)
        skip();
    // NOLINTNEXTLINE(cert-env33-c)
    assert_int_equal(system("tar -xf '" FIXTURES "/format-1-closed.tar.gz' db.gld db.dat"), 0);
    read_bytes("db.dat", &old_file);
    scope_t scope = open_scope("db");
    assert_int_equal(count_nodes(&scope, "n"), 1617);
    old_digest = digest_of(&scope);
    close_scope(&scope);
}

static bool is_unchanged(void)
{
    AUTO_BUF buf_t file = {0};
    read_bytes("db.dat", &file);
    return bytes_equal(buf_bytes(&file), buf_bytes(&old_file));
}

static status_t update(void *plan)
{
    region_t *region = NULL;
    fault_plan = *(plan_t *)plan;
    scope_t scope = open_scope("db");
    TRY(db_region(scope.db, 0, &region));
    TRY(try_set(&scope, "m", "new"));
    TRY(checkpoint_now(region));
    close_scope(&scope);
    return ST_OK;
}

static void assert_takes_an_update(void)
{
    assert_fate(child_run(update, &(plan_t){0}), CHILD_DONE);
    scope_t scope = open_scope("db");
    assert_node(&scope, "m", "new");
    close_scope(&scope);
    assert_whole();
}

static void reading_leaves_the_file_as_it_is_and_an_update_packs_it(void **state)
{
    (void)state;
    unpack();
    assert_whole();
    assert_true(is_unchanged());
    assert_takes_an_update();
    assert_false(is_unchanged());
    assert_in_range(size_of("db.dat"), 0, old_file.len + (3 << 20));
}

/* Every other time, a reader that opened the file in format 1 is there to follow it. */
static void killed_at_each_step_beside_a_reader(void **state)
{
    (void)state;
    unsigned steps = 0;
    unpack();
    for (unsigned point = 1; point == 1 || !strstr(fault_report()->died_at, "append"); point++) {
        put_old_file_back();
        scope_t reader = open_scope("db");
        if (point % 2)
            assert_int_equal(digest_of(&reader), old_digest);
        plan_t plan = {.count_from = "upgrade: verified", .die_at = point};
        assert_fate(child_run(update, &plan), CHILD_KILLED);
        steps += strcmp(fault_report()->died_at, "upgrade: step") == 0;
        assert_int_equal(digest_of(&reader), old_digest);
        close_scope(&reader);
        assert_whole();
        assert_takes_an_update();
    }
    assert_in_range(steps, 3, 9);
}

static void power_is_lost_at_each_step(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    unpack();
    for (unsigned round = 0; round < quick_or_soak(14, 1000); round++) {
        plan_t plan = {.count_from = "upgrade: verified", .die_at = 1 + round % 20};
        plan.fail_at = round % 3 ? 0 : 1 + (unsigned)random_below(&random, 6);
        put_old_file_back();
        disk_start(random_next(&random), true);
        assert_true(child_run(update, &plan) <= CHILD_FAILED);
        disk_lose_power();
        disk_stop();
        assert_whole();
        assert_takes_an_update();
    }
}

static void the_disk_fills_at_each_step_and_the_upgrade_goes_on(void **state)
{
    (void)state;
    unsigned refusals = 0;
    small_disk_enter();
    unpack();
    for (;; refusals++) {
        leave_room(refusals << 18);
        fate_t fate = child_run(update, &(plan_t){0});
        if (fate == CHILD_DONE)
            break;
        assert_fate(fate, CHILD_FAILED);
        assert_non_null(strstr(child_words(), "the disk is full"));
        assert_whole();
    }
    assert_in_range(refusals, 3, 30);
    assert_takes_an_update();
}

static void each_stage_reads_on_a_read_only_disk(void **state)
{
    (void)state;
    small_disk_enter();
    unpack();
    for (unsigned steps = 0; steps < 3; steps++) {
        plan_t plan = {.count_from = "upgrade: step", .passes = 1, .die_at = 1};
        assert_int_equal(mount("", ".", "", MS_REMOUNT | MS_RDONLY, NULL), 0);
        assert_whole();
        assert_int_equal(mount("", ".", "", MS_REMOUNT, NULL), 0);
        assert_true(child_run(update, &plan) <= CHILD_KILLED);
    }
    assert_takes_an_update();
}

static void a_damaged_file_is_not_upgraded(void **state)
{
    (void)state;
    unpack();
    for (uint8_t *at; (at = memmem(old_file.ptr, old_file.len, "later", 5));)
        *at = 'L';
    put_old_file_back();
    assert_fate(child_run(update, &(plan_t){0}), CHILD_FAILED);
    assert_non_null(strstr(child_words(), "^n(7)"));
    assert_true(is_unchanged());
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(reading_leaves_the_file_as_it_is_and_an_update_packs_it),
        scratch_test(killed_at_each_step_beside_a_reader),
        scratch_test(power_is_lost_at_each_step),
        disk_test(the_disk_fills_at_each_step_and_the_upgrade_goes_on),
        disk_test(each_stage_reads_on_a_read_only_disk),
        scratch_test(a_damaged_file_is_not_upgraded),
    };
    syncs_are_free = true;
    fault_report();
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    buf_free(&old_file);
    return failures;
}
