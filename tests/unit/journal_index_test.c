/*
 * Reading through the journal's indexes, while generations are sealed and merged in slices, against
 * a plain map. It cites the invariants of engine_file/journal/index.h.
 */
#include "engine_file/reader.h"
#include "support/support.h"

static store_t *store;
static reader_t *reader;
static omap_t model;
static uint64_t random_state;

static int open_store(void **state)
{
    settings_t settings = {.key_size = 200, .record_size = 100};
    return scratch_enter(state) || store_create("a.dat", settings) != ST_OK ||
           store_open("a.dat", &store) != ST_OK || reader_open(&store->region, &reader) != ST_OK;
}

static int close_store(void **state)
{
    omap_clear(&model);
    reader_close(reader);
    store_close(store);
    return scratch_leave(state);
}

static unsigned below(unsigned bound)
{
    return (unsigned)random_below(&random_state, bound);
}

/* One to four parts. Some are long, so that keys differ only far from their start. */
static bytes_t random_key(unsigned parts)
{
    static uint8_t storage[128];
    buf_t key = {.ptr = storage, .cap = sizeof storage, .borrowed = true};
    for (unsigned i = 0; i < parts; i++) {
        unsigned number = below(i == 0 ? 3 : 12);
        buf_printf(&key, "%s%c", number % 3 ? "" : "a long shared start ", 'a' + number);
        buf_add_byte(&key, 0);
    }
    return buf_bytes(&key);
}

static void update(op_kind_t kind, bytes_t key)
{
    static uint64_t counter;
    counter++;
    STACK_BUF(ops, 256);
    STACK_BUF(end, 256);
    op_t op = {kind, key, {bytes_of(&counter, sizeof counter), 0, 0}};
    range_t range;
    ops_add(&ops, &op);
    commit_part_t part = {.region = &store->region, .ops = buf_bytes(&ops)};
    assert_ok(commit_write(&(commit_t){.parts = &part, .count = 1, .patience = ENDLESS_PATIENCE}));
    assert_ok(op_range(&op, &end, &range));
    omap_remove_range(&model, range.from, range.to);
    if (kind == OP_SET)
        assert_ok(omap_put(&model, key, op.value.bytes));
}

static void update_at_random(void)
{
    unsigned dice = below(1000);
    if (dice < 800)
        update(OP_SET, random_key(dice < 100 ? 1 + below(3) : 4));
    else if (dice < 900)
        update(OP_ZKILL, random_key(1 + below(4)));
    else
        update(OP_KILL, random_key(dice < 990 ? 3 + below(2) : dice < 999 ? 2 : 1));
}

static bytes_t assert_seek(reader_t *asked, const omap_t *expected, span_t span)
{
    entry_t entry;
    span.ask = ASK_VALUE;
    omap_cursor_t found = span_seek_map(&span, expected);
    assert_ok(reader_seek(asked, &span, &entry));
    if (!found.leaf) {
        assert_int_equal(entry.key.len, 0);
        return (bytes_t){0};
    }
    assert_bytes(entry.key, omap_key(found));
    assert_bytes(entry.value.bytes, omap_value(found));
    return omap_key(found);
}

static void assert_walk(reader_t *asked, const omap_t *expected, span_t span, size_t steps)
{
    STACK_BUF(end, 256);
    while (steps-- > 0) {
        bytes_t key = assert_seek(asked, expected, span);
        range_t passed;
        if (key.len == 0)
            return;
        assert_ok(range_of_key(key, &end, &passed));
        span.range =
            span.backward ? (range_t){span.range.from, key} : (range_t){passed.to, span.range.to};
    }
}

static void read_at_random(void)
{
    STACK_BUF(end, 256);
    bytes_t key = random_key(1 + below(4));
    span_t span = {.range = NODE_KEYS, .backward = below(2)};
    unsigned dice = below(4);
    if (dice == 0)
        assert_ok(range_of_key(key, &end, &span.range));
    else if (dice == 1)
        assert_ok(range_of_prefix(key, &end, &span.range));
    else
        *(span.backward ? &span.range.to : &span.range.from) = key;
    assert_walk(reader, &model, span, below(8) == 0 ? 100 : 2);
}

static void assert_all_is_there(reader_t *asked, const omap_t *expected)
{
    assert_walk(asked, expected, (span_t){.range = NODE_KEYS}, SIZE_MAX);
    assert_walk(asked, expected, (span_t){.range = NODE_KEYS, .backward = true}, SIZE_MAX);
}

static void work(unsigned updates, uint32_t limit)
{
    for (unsigned i = 0; i < updates; i++) {
        store->journal.shared->limit = limit;
        update_at_random();
        if (below(3) == 0)
            read_at_random();
    }
    assert_all_is_there(reader, &model);
}

static uint64_t generation(void)
{
    return position_generation(journal_position(&store->journal));
}

static hash_index_t *hash_table(void)
{
    return &store->index.shared->tables[generation() % 2];
}

/* The nodes of the ordered index follow the hash table. */
static size_t first_node_offset(void)
{
    return hash_table()->first + hash_table()->chunks * (INDEX_CHUNK + (size_t)hash_table()->gap);
}

static void reads_are_right_in_every_phase_of_a_merge(void **state)
{
    (void)state;
    random_state = test_seed();
    store->slice_keys = 400;
    work(20000, JOURNAL_SHORT); /* a deep index */
    work(20000, 200000);
    assert_true(generation() > 5);
    assert_ok(store_checkpoint(store));
    assert_all_is_there(reader, &model);
}

/* Another living user seems to have it: this one, but not this thread. */
static void take_index_mutex(bool takes)
{
    store->index.shared->mutex.owner = takes ? (uint64_t)store->presence.user << 32 : 0;
}

static void x1_reads_and_merges_go_on_while_the_extender_is_stopped(void **state)
{
    (void)state;
    random_state = test_seed();
    for (int round = 0; round < 10; round++) {
        take_index_mutex(round % 2);
        work(500, JOURNAL_SHORT);
    }
    assert_int_equal(store_reader_of(reader)->view.count, 2);
    assert_ok(store_checkpoint(store));
    assert_all_is_there(reader, &model);
    take_index_mutex(false);
}

static void x1_records_that_a_dead_extender_had_begun_are_added_again(void **state)
{
    (void)state;
    random_state = test_seed();
    work(1000, JOURNAL_SHORT);
    store->index.shared->heads[generation() % 2].end =
        journal_start_of(&store->journal, generation());
    work(1000, JOURNAL_SHORT);
}

static void copy_model(omap_t *copy)
{
    for (omap_cursor_t at = omap_from(&model, BYTES("")); at.leaf; omap_next(&at))
        assert_ok(omap_put(copy, omap_key(at), omap_value(at)));
}

static void x2_an_index_that_has_gone_on_still_shows_an_earlier_state(void **state)
{
    (void)state;
    random_state = test_seed();
    work(2000, JOURNAL_SHORT);
    omap_t then = {0};
    copy_model(&then);
    position_t earlier = journal_position(&store->journal);
    work(4000, JOURNAL_SHORT);

    AUTO(reader_close) reader_t *slow = NULL;
    assert_ok(reader_open(&store->region, &slow));
    store_reader_t *inside = store_reader_of(slow);
    assert_ok(store_reader_begin(inside));
    assert_ok(cursor_bind(&inside->cursor, &store->tree, inside->read.txn));
    assert_ok(view_show(&inside->view, &inside->source, inside->unmerged, earlier));
    inside->is_frozen = true;
    assert_all_is_there(slow, &then);
    omap_clear(&then);
}

static void a_snapshot_in_the_middle_of_a_merge_outlives_the_journal(void **state)
{
    (void)state;
    random_state = test_seed();
    store->slice_keys = 50;
    while (!journal_has_sealed(&store->journal) || store->journal.shared->merging.keys == 0)
        work(10, 30000);
    omap_t then = {0};
    copy_model(&then);
    AUTO(reader_close) reader_t *frozen = NULL;
    bool is_one_instant = false;
    assert_ok(reader_open(&store->region, &frozen));
    commit_part_t part = {.region = &store->region, .reader = frozen};
    assert_ok(commit_freeze(&(commit_t){.parts = &part, .count = 1}, &is_one_instant));
    store->slice_keys = 1000;
    work(3000, 30000);
    assert_all_is_there(frozen, &then);
    omap_clear(&then);
}

static void x3_an_index_is_read_safely_whatever_overwrites_it(void **state)
{
    (void)state;
    random_state = test_seed();
    work(3000, JOURNAL_SHORT);
    journal_index_t index;
    assert_ok(
        index_file_get(&store->index, &store->journal, journal_position(&store->journal), &index));
    index.size = index.head->next_node;
    AUTO_FREE uint8_t *copy = malloc(index.size);
    if (!copy)
        abort();
    index.memory = memcpy(copy, index.memory, index.size);

    /* Each bucket of the hash table keeps the epoch that makes it count. */
    const hash_index_t *table = hash_table();
    size_t first_node = first_node_offset();
    for (size_t at = table->first; at < first_node; at++)
        copy[at] = at % 64 < 8 ? (uint8_t)(table->epoch >> at % 8 * 8) : (uint8_t)below(256);
    unsigned torn = 0;
    for (int round = 0; round < 300; round++) {
        index.is_torn = false;
        hash_index_find(table, &index, random_key(4), &(op_t){0});
        torn += index.is_torn;
    }
    assert_true(torn > 0);

    torn = 0;
    for (int round = 0; round < 300; round++) {
        for (int i = 0; i < 100; i++)
            copy[first_node + below(index.size - first_node)] = (uint8_t)below(256);
        journal_cursor_t cursor;
        index.is_torn = false;
        journal_index_find_kills(&index, random_key(4), &(kills_t){0});
        journal_cursor_seek(&cursor, &index, INDEX_VALUES, random_key(2), SEEK_FROM);
        while (cursor.op.key.len > 0)
            journal_cursor_step(&cursor, round % 2);
        torn += index.is_torn;
    }
    assert_true(torn > 0);
}

static void set_numbered(op_kind_t kind, unsigned number)
{
    STACK_BUF(key, 32);
    buf_printf(&key, "queue%08u", number);
    buf_add_byte(&key, 0);
    update(kind, buf_bytes(&key));
}

static void the_front_of_a_queue_is_found_without_passing_all_that_was_taken(void **state)
{
    (void)state;
    enum { ITEMS = 3000 };
    for (unsigned i = 0; i < ITEMS; i++)
        set_numbered(OP_SET, i);
    assert_ok(store_checkpoint(store));
    for (unsigned i = 0; i < ITEMS - 1; i++) {
        set_numbered(i % 2 ? OP_KILL : OP_ZKILL, i);
        assert_seek(reader, &model, (span_t){.range = NODE_KEYS});
    }
    const omap_t *gaps = &store_reader_of(reader)->gaps.empty.map;
    assert_int_equal(gaps->count, 1);
    assert_bytes(omap_value(omap_from(gaps, BYTES(""))), omap_key(omap_from(&model, BYTES(""))));
    set_numbered(OP_SET, ITEMS / 2);
    assert_all_is_there(reader, &model);
}

static void falling_keys_do_not_get_a_leaf_each(void **state)
{
    (void)state;
    enum { KEYS = 5000 };
    for (unsigned i = 0; i < INDEX_SLOTS; i++)
        set_numbered(OP_SET, i);
    for (unsigned i = KEYS; i >= INDEX_SLOTS; i--)
        set_numbered(OP_SET, i);
    assert_all_is_there(reader, &model);
    assert_in_range(store->index.shared->heads[generation() % 2].next_node - first_node_offset(), 1,
                    200 * KEYS);
}

/* Whether the hash table alone tells the latest update of a key. */
static bool is_hashed(bytes_t key)
{
    op_t op;
    store->index.long_lags_read = UINT_MAX;
    return index_file_find(&store->index, &store->journal,
                           journal_start_of(&store->journal, generation()),
                           journal_position(&store->journal), key, &op);
}

static bytes_t get_at_random(void)
{
    STACK_BUF(end, 256);
    bytes_t key = random_key(below(4) ? 4 : 1 + below(3));
    span_t span = {0};
    assert_ok(range_of_key(key, &end, &span.range));
    assert_seek(reader, &model, span);
    return key;
}

/* Asks for single keys only. Returns how many of them the hash table could tell. */
static unsigned get_between_updates(unsigned updates, uint32_t limit)
{
    unsigned hashed = 0;
    for (unsigned i = 0; i < updates; i++) {
        store->journal.shared->limit = limit;
        update_at_random();
        hashed += is_hashed(get_at_random());
    }
    return hashed;
}

static void gets_need_no_ordered_index_in_any_phase_of_a_merge(void **state)
{
    (void)state;
    random_state = test_seed();
    store->slice_keys = 100;
    assert_in_range(get_between_updates(20000, 50000), 19900, 20000);
    assert_true(generation() > 5);
    assert_all_is_there(reader, &model);
}

static void a_newcomers_first_gets_read_past_the_index_and_leave_it_as_it_is(void **state)
{
    (void)state;
    random_state = test_seed();
    store->slice_keys = 100;
    unsigned unindexed = 0;
    for (unsigned i = 0; i < 3000; i++) {
        store->journal.shared->limit = 100000;
        store->index.shared->hashed_before = 0;
        for (unsigned j = 0; j < 5; j++)
            update_at_random();
        store->index.long_lags_read = 0;
        get_at_random();
        unindexed +=
            store->index.shared->heads[generation() % 2].end < journal_position(&store->journal);
    }
    assert_true(generation() > 5);
    assert_in_range(unindexed, 2000, 2999);
}

static void x1_records_that_a_dead_writer_had_begun_to_hash_are_hashed_again(void **state)
{
    (void)state;
    random_state = test_seed();
    get_between_updates(3000, JOURNAL_SHORT);
    hash_table()->end = journal_start_of(&store->journal, generation());
    /* It catches up over several commits, and meanwhile cannot tell. */
    assert_in_range(get_between_updates(3000, JOURNAL_SHORT), 2990, 2999);
}

static void keys_that_find_no_room_in_the_hash_table_are_still_found(void **state)
{
    (void)state;
    enum { KEYS = 14000 }; /* the shortest generation's table has room for 11,264 */
    random_state = test_seed();
    update(OP_SET, random_key(4));
    store->journal.shared->limit = 1000;
    while (generation() < 3)
        get_between_updates(1, 1000);
    assert_int_equal(get_between_updates(1, JOURNAL_SHORT), 1);
    uint64_t crowded = generation();
    for (unsigned i = 0; i < KEYS; i++)
        set_numbered(OP_SET, i);
    assert_in_range(get_between_updates(3000, JOURNAL_SHORT), 1, 2000);
    assert_int_equal(generation(), crowded);
    assert_all_is_there(reader, &model);
}

#define store_test(function) cmocka_unit_test_setup_teardown(function, open_store, close_store)

int main(void)
{
    const struct CMUnitTest tests[] = {
        store_test(reads_are_right_in_every_phase_of_a_merge),
        store_test(x1_reads_and_merges_go_on_while_the_extender_is_stopped),
        store_test(x1_records_that_a_dead_extender_had_begun_are_added_again),
        store_test(x2_an_index_that_has_gone_on_still_shows_an_earlier_state),
        store_test(x3_an_index_is_read_safely_whatever_overwrites_it),
        store_test(a_snapshot_in_the_middle_of_a_merge_outlives_the_journal),
        store_test(the_front_of_a_queue_is_found_without_passing_all_that_was_taken),
        store_test(falling_keys_do_not_get_a_leaf_each),
        store_test(gets_need_no_ordered_index_in_any_phase_of_a_merge),
        store_test(a_newcomers_first_gets_read_past_the_index_and_leave_it_as_it_is),
        store_test(x1_records_that_a_dead_writer_had_begun_to_hash_are_hashed_again),
        store_test(keys_that_find_no_room_in_the_hash_table_are_still_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
