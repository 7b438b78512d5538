/* Locks by the names of nodes. lock_table_test.c has their modes and waits. */
#include "support/nodes.h"

#include <fcntl.h>

#include "base/hash.h"
#include "db/lock.h"
#include "engine_file/store.h"

static status_t take(lock_owner_t *owner, const scope_t *scope, const char *reference)
{
    bool global = reference[0] == '^';
    lock_name_t name = {.key = key_of(reference + global), .local = !global};
    return lock_acquire(owner, scope->db, name, (lock_wait_t){0});
}

static void names_conflict_as_in_m_through_any_global_directory(void **state)
{
    (void)state;
    make_database("one", SECOND_REGION);
    make_database("two", SECOND_REGION);
    scope_t one = open_scope("one");
    scope_t two = open_scope("two");
    lock_owner_t *holder = NULL;
    lock_owner_t *other = NULL;
    assert_ok(lock_owner_open(&holder));
    assert_ok(lock_owner_open(&other));
    assert_ok(take(holder, &one, "^b(1,\"\")"));
    assert_ok(take(holder, &one, "^a"));
    assert_ok(take(holder, &one, "c(1)"));

    assert_status(take(other, &two, "^b(\"1\")"), ST_LOCK_TAKEN);
    assert_error_says("^b(1)");
    assert_status(take(other, &one, "^a(1,2)"), ST_LOCK_TAKEN);
    assert_status(take(other, &one, "c"), ST_LOCK_TAKEN);
    assert_ok(take(other, &two, "^b(1,0)"));
    assert_ok(take(other, &two, "^b(10)"));
    assert_ok(take(other, &two, "^a")); /* in another file */
    assert_ok(take(other, &one, "a"));
    assert_ok(take(other, &one, "^c"));
    assert_ok(lock_release(holder, one.db, (lock_name_t){.key = key_of("a")}));
    assert_ok(take(other, &one, "^a(1,2)"));
    assert_status(lock_acquire(other, one.db, (lock_name_t){0}, (lock_wait_t){0}), ST_INVALID);

    lock_owner_close(holder);
    lock_owner_close(other);
    close_scope(&one);
    close_scope(&two);
}

/* A lock of the open file conflicts with the process's own, so it shows them. */
static struct flock lock_in_place(int fd, uint64_t hash)
{
    off_t start = (INT64_C(1) << 62) + (off_t)(hash >> 18 << 16);
    struct flock found = {.l_type = F_RDLCK, .l_start = start, .l_len = 65536};
    assert_int_equal(fcntl(fd, F_OFD_GETLK, &found), 0);
    found.l_start -= start;
    return found;
}

static void the_offsets_are_those_that_other_releases_use(void **state)
{
    (void)state;
    make_database("db", "");
    scope_t scope = open_scope("db");
    lock_owner_t *owner = NULL;
    assert_ok(lock_owner_open(&owner));
    assert_ok(take(owner, &scope, "^a(1)"));

    int fd = store_of(region_of(&scope, "a"))->journal.map.fd;
    uint64_t variable = hash_bytes(BYTES("a\0"), 0);
    struct flock above = lock_in_place(fd, variable);
    struct flock node = lock_in_place(fd, hash_bytes(bytes_after(key_of("a(1)"), 2), variable));
    assert_true(above.l_type == F_WRLCK && above.l_start > 0 && above.l_len == 1);
    assert_true(node.l_type == F_WRLCK && node.l_start == 0 && node.l_len == 65536);
    lock_owner_close(owner);
    close_scope(&scope);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(names_conflict_as_in_m_through_any_global_directory),
        scratch_test(the_offsets_are_those_that_other_releases_use),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
