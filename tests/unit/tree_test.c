/* The database file alone, against an ordered map: packing, merging, and reading both ways. */
#include <stdio.h>

#include "base/cleanup.h"
#include "engine_file/tree/cursor.h"
#include "engine_file/tree/verify.h"
#include "engine_file/tree/write.h"
#include "support/support.h"
#include "text/key.h"

enum { NUMBERS = 6000, TIMES = 2 * sizeof(int64_t), PAGE = 4096 };

static long page_size = PAGE;

/* LMDB gives a new file the page size that this reports. */
long sysconf(int name)
{
    // NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl*,readability-redundant-declaration)
    extern long __sysconf(int);
    return name == _SC_PAGESIZE ? page_size : __sysconf(name);
}

static int lmdb_major = MDB_VERSION_MAJOR;

char *mdb_version(int *major, int *minor, int *patch)
{
    *major = lmdb_major;
    *minor = lmdb_major ? 0 : MDB_VERSION_MINOR;
    *patch = lmdb_major ? 0 : MDB_VERSION_PATCH;
    return "";
}

int fdatasync(int fildes)
{
    (void)fildes;
    return 0;
}

typedef struct {
    tree_t tree;
    omap_t model; /* each key's stamp, ctime and value */
    uint64_t random;
} subject_t;

static void start(subject_t *subject)
{
    meta_t meta;
    *subject = (subject_t){.random = test_seed()};
    write_file("db.dat", "");
    assert_ok(meta_new(&meta, (settings_t){.key_size = KEY_SIZE_MAX}));
    assert_ok(tree_open(&subject->tree, "db.dat", TREE_NEW, &meta));
    assert_ok(tree_format(&subject->tree, &meta));
    tree_close(&subject->tree);
    assert_ok(tree_open(&subject->tree, "db.dat", TREE_READ_ONLY, &meta));
}

static void stop(subject_t *subject)
{
    tree_close(&subject->tree);
    omap_clear(&subject->model);
}

static unsigned below(subject_t *subject, unsigned bound)
{
    return (unsigned)random_below(&subject->random, bound);
}

/* Keys rise with their numbers. One stretch shares a start that is longer than LMDB's keys. */
static bytes_t key_for(buf_t *key, unsigned number)
{
    char text[1100];
    bool is_shared = number / 500 == 3;
    assert_ok(key_start(key, BYTES("n")));
    key_add(key, bytes_of(text, (size_t)snprintf(text, sizeof text, "%u", number / 500)));
    if (is_shared)
        key_add(key, bytes_of(memset(text, 'k', 600), 600));
    key_add(key, bytes_of(text, (size_t)snprintf(text, sizeof text, "%u", number)));
    if (number % 23 == 0) {
        size_t len = (ENGINE_KEY_MAX - key->len - 2) / (1 + number % 3);
        key_add(key, bytes_of(memset(text, 'z', len), len));
    }
    return buf_bytes(key);
}

static size_t random_length(subject_t *subject)
{
    switch (below(subject, 100)) {
    case 0:
        return RUN_VALUE_MAX - 2 + below(subject, 5);
    case 1:
        return below(subject, 20000);
    default:
        return below(subject, 3) ? below(subject, 2) * 8 : below(subject, 200);
    }
}

static int64_t random_time(subject_t *subject)
{
    static const int64_t times[] = {INT64_MIN, INT64_MAX, -1, 0, 1, 1000, 1001};
    return below(subject, 4) ? times[below(subject, COUNT_OF(times))]
                             : (int64_t)random_next(&subject->random);
}

static void put(subject_t *subject, tree_write_t *write, unsigned number)
{
    static uint8_t packed[TIMES + 20000];
    STACK_BUF(key, ENGINE_KEY_MAX);
    size_t len = random_length(subject);
    int64_t times[] = {random_time(subject), random_time(subject)};
    memset(bytes_copy(packed, bytes_of(times, TIMES)), (int)below(subject, 256), len);
    entry_t entry = {key_for(&key, number), {bytes_of(packed + TIMES, len), times[0], times[1]}};
    assert_ok(tree_put(write, &entry));
    assert_ok(omap_put(&subject->model, entry.key, bytes_of(packed, TIMES + len)));
}

/* Returns how many commits it took. */
static unsigned remove_range(subject_t *subject, tree_write_t *write, unsigned from, unsigned to)
{
    STACK_BUF(first, ENGINE_KEY_MAX);
    STACK_BUF(end, ENGINE_KEY_MAX);
    range_t range = {key_for(&first, from), key_for(&end, to)};
    omap_remove_range(&subject->model, range.from, range.to);
    for (unsigned commits = 0;; commits++) {
        bool is_done = false;
        write->budget = 4 * PAGE;
        assert_ok(tree_remove(write, range, &is_done));
        if (is_done)
            return commits;
        assert_ok(tree_commit(write));
        assert_ok(tree_begin_write(&subject->tree, write));
    }
}

static void assert_stands_on(const cursor_t *cursor, omap_cursor_t expected)
{
    value_t value;
    assert_bytes(cursor->key, expected.leaf ? omap_key(expected) : BYTES(""));
    if (!expected.leaf)
        return;
    assert_ok(cursor_value(cursor, &value));
    int64_t times[] = {value.stamp, value.ctime};
    assert_memory_equal(times, omap_value(expected).ptr, TIMES);
    assert_bytes(value.bytes, bytes_after(omap_value(expected), TIMES));
}

static void walk(const subject_t *subject, cursor_t *cursor, bytes_t bound, bool backward,
                 unsigned steps)
{
    omap_cursor_t at =
        backward ? omap_before(&subject->model, bound) : omap_from(&subject->model, bound);
    assert_ok(cursor_seek(cursor, bound, backward));
    for (assert_stands_on(cursor, at); at.leaf && steps-- > 0; assert_stands_on(cursor, at)) {
        assert_ok(cursor_step(cursor, backward));
        (backward ? omap_previous : omap_next)(&at);
    }
}

static void assert_as_model(subject_t *subject)
{
    AUTO_READ tree_read_t read = {0};
    cursor_t cursor = {0};
    STACK_BUF(key, ENGINE_KEY_MAX + 1);
    assert_ok(verify_file(&subject->tree, true));
    assert_ok(tree_begin_read(&subject->tree, &read));
    assert_ok(cursor_bind(&cursor, &subject->tree, read.txn));
    walk(subject, &cursor, BYTES(""), false, NUMBERS);
    walk(subject, &cursor, NODE_KEYS.to, true, NUMBERS);
    for (unsigned i = 0; i < 200; i++) {
        key_for(&key, below(subject, NUMBERS));
        if (i % 3 == 1)
            key.len -= below(subject, 4);
        else if (i % 3 == 2)
            buf_add_byte(&key, 0);
        walk(subject, &cursor, buf_bytes(&key), below(subject, 2), 2);
    }
    cursor_close(&cursor);
}

/* Mostly rising, by steps that suit one block, the next, or a far one. */
static void change_at_random(subject_t *subject)
{
    AUTO_WRITE tree_write_t write = {0};
    unsigned stride = 1 + below(subject, 1U << below(subject, 10));
    unsigned number = below(subject, NUMBERS);
    assert_ok(tree_begin_write(&subject->tree, &write));
    for (unsigned left = below(subject, 2000 / stride + 2); left > 0; left--) {
        number =
            (number + (below(subject, 200) ? below(subject, stride + 1) : NUMBERS - 3)) % NUMBERS;
        if (below(subject, 20))
            put(subject, &write, number);
        else
            remove_range(subject, &write, number,
                         number + below(subject, below(subject, 100) ? 4 : NUMBERS / 2));
    }
    assert_ok(tree_commit(&write));
}

static void run_random_changes(unsigned rounds)
{
    subject_t subject;
    start(&subject);
    assert_as_model(&subject);
    for (unsigned round = 0; round < rounds; round++) {
        change_at_random(&subject);
        assert_as_model(&subject);
    }
    assert_int_equal(subject.tree.page_size, page_size);
    stop(&subject);
}

static void random_changes_read_back_as_a_map_has_them(void **state)
{
    (void)state;
    run_random_changes(getenv("YDBFS_SOAK") ? 5000 : 150);
}

static void pages_may_have_another_size(void **state)
{
    (void)state;
    for (page_size = 16 << 10; page_size <= 32 << 10; page_size *= 2) {
        run_random_changes(30);
        assert_int_equal(unlink("db.dat"), 0);
    }
    page_size = PAGE;
}

static uint64_t pinned(void *txn_id)
{
    return *(uint64_t *)txn_id;
}

/* Returns whether the file grew in the last rounds. */
static bool rewrite_again_and_again(subject_t *subject)
{
    struct stat before;
    struct stat after;
    for (unsigned round = 0; round < 8; round++) {
        AUTO_WRITE tree_write_t write = {0};
        assert_int_equal(stat("db.dat", &before), 0);
        assert_ok(tree_begin_write(&subject->tree, &write));
        for (unsigned number = 0; number < NUMBERS; number += 2)
            put(subject, &write, number);
        assert_ok(tree_commit(&write));
    }
    assert_int_equal(stat("db.dat", &after), 0);
    return after.st_size > before.st_size + (200 << 10);
}

static void a_pinned_snapshot_keeps_its_pages_and_no_longer(void **state)
{
    (void)state;
    subject_t subject;
    subject_t earlier = {0};
    tree_read_t read = {0};
    cursor_t cursor = {0};
    start(&subject);
    assert_false(rewrite_again_and_again(&subject));
    uint64_t pin = tree_last_commit(&subject.tree);
    subject.tree.oldest_pin = pinned;
    subject.tree.pin_context = &pin;
    assert_ok(tree_begin_read(&subject.tree, &read));
    earlier.model = subject.model;
    subject.model = (omap_t){0};
    assert_true(rewrite_again_and_again(&subject));
    assert_ok(cursor_bind(&cursor, &subject.tree, read.txn));
    walk(&earlier, &cursor, BYTES(""), false, NUMBERS);
    cursor_close(&cursor);
    tree_free_read(&read);
    pin = UINT64_MAX;
    assert_false(rewrite_again_and_again(&subject));
    assert_as_model(&subject);
    omap_clear(&earlier.model);
    stop(&subject);
}

static size_t size_of_nodes(subject_t *subject)
{
    AUTO_WRITE tree_write_t write = {0};
    size_t size = 0;
    assert_ok(tree_begin_write(&subject->tree, &write));
    assert_ok(tree_size(&write, &size));
    return size;
}

static void a_large_removal_comes_in_slices_and_frees_all(void **state)
{
    (void)state;
    subject_t subject;
    AUTO_WRITE tree_write_t write = {0};
    start(&subject);
    size_t empty = size_of_nodes(&subject);
    assert_ok(tree_begin_write(&subject.tree, &write));
    for (unsigned number = 0; number < NUMBERS; number++)
        put(&subject, &write, number);
    assert_ok(tree_commit(&write));
    assert_ok(tree_begin_write(&subject.tree, &write));
    assert_in_range(remove_range(&subject, &write, 0, NUMBERS), 5, 100);
    assert_ok(tree_commit(&write));
    assert_as_model(&subject);
    assert_int_equal(size_of_nodes(&subject), empty);
    stop(&subject);
}

/* Sets every `stride`th of the nodes n(i), a few in each commit, to 32 bytes. */
static void set_numbers(subject_t *subject, unsigned count, unsigned stride, unsigned batch)
{
    AUTO_WRITE tree_write_t write = {0};
    STACK_BUF(key, 32);
    for (unsigned step = 0; step < count; step++) {
        char text[32] = {0};
        int len = snprintf(text, sizeof text, "%u", (unsigned)((uint64_t)step * stride % count));
        int64_t time = 1800000000 * SECOND + (int64_t)step * 300;
        assert_ok(key_start(&key, BYTES("n")));
        key_add(&key, bytes_of(text, (size_t)len));
        if (step % batch == 0)
            assert_ok(tree_begin_write(&subject->tree, &write));
        assert_ok(
            tree_put(&write, &(entry_t){buf_bytes(&key), {bytes_of(text, 32), 2 * time, time}}));
        if ((step + 1) % batch == 0)
            assert_ok(tree_commit(&write));
    }
}

static void small_nodes_take_little_more_than_their_values(void **state)
{
    (void)state;
    enum { COUNT = 20000 };
    const struct {
        unsigned stride, bytes;
    } orders[] = {{1, 41}, {COUNT - 1, 60}, {7919, 70}};
    for (size_t i = 0; i < COUNT_OF(orders); i++) {
        subject_t subject;
        start(&subject);
        set_numbers(&subject, COUNT, orders[i].stride, 100);
        assert_in_range(size_of_nodes(&subject) / COUNT, 32, orders[i].bytes);
        stop(&subject);
    }
}

static void another_line_of_lmdb_is_named(void **state)
{
    (void)state;
    subject_t subject;
    meta_t meta;
    start(&subject);
    stop(&subject);
    lmdb_major = 1;
    status_t status = tree_open(&subject.tree, "db.dat", TREE_READ_ONLY, &meta);
    lmdb_major = MDB_VERSION_MAJOR;
    assert_status(status, ST_NEWER_FORMAT);
    assert_error_says("runs with LMDB 1.0.0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(random_changes_read_back_as_a_map_has_them),
        scratch_test(pages_may_have_another_size),
        scratch_test(a_pinned_snapshot_keeps_its_pages_and_no_longer),
        scratch_test(another_line_of_lmdb_is_named),
        scratch_test(a_large_removal_comes_in_slices_and_frees_all),
        scratch_test(small_nodes_take_little_more_than_their_values),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
