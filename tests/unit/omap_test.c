/* The ordered map and the set of ranges, against arrays indexed by key. */
#include <stdio.h>

#include "base/ranges.h"
#include "support/support.h"

enum { KEYS = 5000 };

/* Half the keys differ only past their eighth byte. They sort as their numbers do. */
static bytes_t key_for(unsigned number)
{
    static char text[4][24];
    static unsigned next;
    char *key = text[next++ % 4];
    snprintf(key, sizeof text[0], number < KEYS / 2 ? "%05u" : "long key %05u", number);
    return bytes_of_string(key);
}

static void assert_at(omap_cursor_t cursor, const unsigned *values, int from, int step)
{
    while (from >= 0 && from < KEYS && !values[from])
        from += step;
    assert_int_equal(cursor.leaf != NULL, from >= 0 && from < KEYS);
    if (cursor.leaf) {
        assert_bytes(omap_key(cursor), key_for((unsigned)from));
        assert_bytes(omap_value(cursor), bytes_of(&values[from], sizeof values[0]));
    }
}

static void a_map_that_grows_and_shrinks_matches_an_array(void **state)
{
    (void)state;
    static unsigned values[KEYS];
    uint64_t rng = test_seed();
    omap_t map = {0};
    for (unsigned step = 1; step < 120000; step++) {
        unsigned at = (unsigned)random_below(&rng, KEYS);
        bool growing = step / 20000 % 2 == 0;
        if (random_below(&rng, 10) < (growing ? 9 : 1)) {
            at = step % 3 ? at : step / 3 % KEYS;
            values[at] = step;
            assert_ok(omap_put(&map, key_for(at), bytes_of(&step, sizeof step)));
        } else {
            unsigned len = (unsigned)random_below(&rng, growing ? 3 : 30) % (KEYS - at);
            memset(&values[at], 0, len * sizeof values[0]);
            omap_remove_range(&map, key_for(at), key_for(at + len));
        }
        at = (unsigned)random_below(&rng, KEYS);
        assert_at(omap_from(&map, key_for(at)), values, (int)at, 1);
        assert_at(omap_up_to(&map, key_for(at)), values, (int)at, -1);
        assert_at(omap_before(&map, key_for(at)), values, (int)at - 1, -1);
    }
    omap_clear(&map);
}

static void ranges_join_when_they_touch(void **state)
{
    (void)state;
    static bool covered[KEYS + 1];
    uint64_t rng = test_seed();
    ranges_t ranges = {0};
    for (int step = 0; step < 1500; step++) {
        unsigned at = (unsigned)random_below(&rng, KEYS - 9);
        unsigned len = 1 + (unsigned)random_below(&rng, 8);
        range_t range = {key_for(at), key_for(at + len)};
        assert_int_equal(ranges_overlap(&ranges, range), memchr(&covered[at], true, len) != NULL);
        assert_ok(ranges_add(&ranges, range));
        memset(&covered[at], true, len);
        size_t runs = 0;
        for (size_t i = 0; i < KEYS; i++)
            runs += covered[i] && !covered[i + 1];
        assert_int_equal(ranges.map.count, runs);
    }
    omap_clear(&ranges.map);
}

static void a_pointer_comes_back_as_it_was_put(void **state)
{
    omap_t map = {0};
    assert_ok(omap_put_pointer(&map, BYTES("odd"), state));
    assert_ptr_equal(omap_get_pointer(&map, BYTES("odd")), state);
    assert_ptr_equal(omap_pointer(omap_from(&map, BYTES(""))), state);
    assert_null(omap_get_pointer(&map, BYTES("absent")));
    omap_clear(&map);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_map_that_grows_and_shrinks_matches_an_array),
        cmocka_unit_test(ranges_join_when_they_touch),
        cmocka_unit_test(a_pointer_comes_back_as_it_was_put),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
