/* The remote engines' cache, over a map in memory that stands for the server's table. */
#include <stdio.h>

#include "engine_remote/read_ahead.h"
#include "support/nodes.h"
#include "text/key.h"

enum { PARENTS = 300, CHILDREN = 20 };

static omap_t table;
static read_ahead_t cache;
static reader_t reader = {.region = &(region_t){.name = "the table"}};
static unsigned fetches;
static uint64_t rng;
static bool is_fickle; /* fetches stop early, skip and leave values out, as they may */

static bytes_t key_at(uint64_t parent, uint64_t child)
{
    char reference[48];
    snprintf(reference, sizeof reference, child ? "a(%d,%d)" : "a(%d)", (int)parent, (int)child);
    return key_of(reference);
}

static int fill_table(void **state)
{
    (void)state;
    rng = test_seed();
    for (uint64_t i = 0; i < (uint64_t)PARENTS * CHILDREN; i++) {
        if (random_below(&rng, 3) > 0)
            assert_ok(omap_put(&table, key_at(i / CHILDREN, i % CHILDREN), bytes_of(&i, sizeof i)));
    }
    return 0;
}

static int free_table(void **state)
{
    (void)state;
    omap_clear(&table);
    read_ahead_free(&cache);
    return 0;
}

static status_t fetch(reader_t *unused, batch_t *batch)
{
    (void)unused;
    fetches++;
    STACK_BUF(bound, KEY_BUF_SIZE);
    span_t rest = batch->span;
    for (size_t count = 0; count < batch->limit; count++) {
        omap_cursor_t at = span_seek_map(&rest, &table);
        if (!at.leaf)
            return batch_end(batch);
        bytes_t key = omap_key(at);
        bool has_value =
            (count == 0 && rest.ask == ASK_VALUE) || !is_fickle || random_below(&rng, 4);
        TRY(batch_add(batch, &(entry_t){key, {.bytes = omap_value(at)}}, has_value));
        range_t passed;
        TRY(range_of_key(key, &bound, &passed));
        if (is_fickle && !rest.backward && key_subscript_count(key) == 2 && random_below(&rng, 2)) {
            TRY(batch_skip(batch, key_parent(key)));
            TRY(range_of_prefix(key_parent(key), &bound, &passed));
        }
        *(rest.backward ? &rest.range.to : &rest.range.from) = rest.backward ? key : passed.to;
        if (is_fickle && random_below(&rng, 30) == 0)
            break;
    }
    return ST_OK;
}

static void random_questions_get_the_tables_answers(void **state)
{
    (void)state;
    is_fickle = true;
    for (int step = 0; step < 50000; step++) {
        uint64_t parent = random_below(&rng, PARENTS);
        span_t span = {
            .range = {key_at(parent, random_below(&rng, CHILDREN)),
                      key_at(parent + random_below(&rng, 4), random_below(&rng, CHILDREN))},
            .backward = random_below(&rng, 2),
            .ask = random_below(&rng, 2) ? ASK_VALUE : ASK_KEY,
        };
        reader.may_reuse = random_below(&rng, 500) > 0;
        if (!reader.may_reuse)
            omap_remove(&table, span.range.from);
        entry_t entry;
        assert_ok(read_ahead_seek(&cache, &reader, fetch, &span, &entry));
        omap_cursor_t expected = span_seek_map(&span, &table);
        assert_bytes(entry.key, expected.leaf ? omap_key(expected) : BYTES(""));
        if (expected.leaf && span.ask == ASK_VALUE)
            assert_bytes(entry.value.bytes, omap_value(expected));
    }
}

static void a_scan_takes_few_round_trips(void **state)
{
    (void)state;
    is_fickle = false;
    fetches = 0;
    STACK_BUF(next, KEY_BUF_SIZE);
    span_t span = {.range = NODE_KEYS, .ask = ASK_VALUE};
    size_t count = 0;
    for (reader.may_reuse = false;; reader.may_reuse = true, count++) {
        entry_t entry;
        range_t passed;
        assert_ok(read_ahead_seek(&cache, &reader, fetch, &span, &entry));
        if (entry.key.len == 0)
            break;
        assert_ok(range_of_key(entry.key, &next, &passed));
        span.range.from = passed.to;
    }
    assert_int_equal(count, table.count);
    assert_in_range(fetches, 2, 8);
}

/* Asks for each node by itself, as `grep -r` does. Returns the number of fetches. */
static unsigned get_each_node(bool backward, int reuses)
{
    is_fickle = false;
    fetches = 0;
    STACK_BUF(end, KEY_BUF_SIZE);
    for (int i = 0; i < PARENTS * CHILDREN; i++) {
        reader.may_reuse = i % (reuses + 1) > 0;
        uint64_t at = (uint64_t)(backward ? PARENTS * CHILDREN - 1 - i : i);
        bytes_t key = key_at(at / CHILDREN, at % CHILDREN);
        span_t span = {.ask = ASK_VALUE};
        entry_t entry;
        bytes_t value = {0};
        assert_ok(range_of_key(key, &end, &span.range));
        assert_ok(read_ahead_seek(&cache, &reader, fetch, &span, &entry));
        assert_bytes(entry.key, omap_get(&table, key, &value) ? key : BYTES(""));
        assert_bytes(entry.value.bytes, value);
    }
    return fetches;
}

static void single_nodes_are_fetched_ahead_only_while_they_ascend(void **state)
{
    (void)state;
    assert_in_range(get_each_node(false, PARENTS * CHILDREN), 2, 12);
    assert_int_equal(get_each_node(true, PARENTS * CHILDREN), PARENTS * CHILDREN);
    /* Nor for one who writes between its reads, and so could not use them. */
    assert_int_equal(get_each_node(false, 2), PARENTS * CHILDREN);
}

static status_t fetch_out_of_order(reader_t *unused, batch_t *batch)
{
    (void)unused;
    TRY(batch_add(batch, &(entry_t){.key = key_of("a(2)")}, true));
    return batch_add(batch, &(entry_t){.key = key_of("a(1)")}, true);
}

static void keys_out_of_order_are_refused(void **state)
{
    (void)state;
    entry_t entry;
    reader.may_reuse = false;
    span_t span = {.range = NODE_KEYS};
    assert_status(read_ahead_seek(&cache, &reader, fetch_out_of_order, &span, &entry), ST_DAMAGED);
    assert_error_says("^a(1)");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_questions_get_the_tables_answers),
        cmocka_unit_test(a_scan_takes_few_round_trips),
        cmocka_unit_test(single_nodes_are_fetched_ahead_only_while_they_ascend),
        cmocka_unit_test(keys_out_of_order_are_refused),
    };
    return cmocka_run_group_tests(tests, fill_table, free_table);
}
