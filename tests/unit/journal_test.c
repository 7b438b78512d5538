/* The invariants at the top of engine_file/journal/journal.h. tests/crash has the real crashes. */
#include "engine_file/journal/journal_file.h"
#include "support/support.h"

enum { EPOCH = 99 };

static journal_t journal;

static int create_journal(void **state)
{
    struct stat like = {.st_mode = 0600, .st_uid = getuid(), .st_gid = getgid()};
    generation_t first = {1, EPOCH, JOURNAL_START};
    return scratch_enter(state) || journal_init(&journal, "j") != ST_OK ||
           journal_create(&journal, &like, (file_id_t){{1}}, first) != ST_OK;
}

static int remove_journal(void **state)
{
    journal_close(&journal);
    return scratch_leave(state);
}

static bytes_t op_for(op_kind_t kind, const char *key)
{
    static uint8_t storage[64];
    buf_t ops = {.ptr = storage, .cap = sizeof storage, .borrowed = true};
    ops_add(&ops, &(op_t){.kind = kind, .key = bytes_of_string(key)});
    return buf_bytes(&ops);
}

static uint8_t *next_record(void)
{
    return mapping_start(&journal.map) + position_offset(journal_position(&journal));
}

/* Returns where the record starts. */
static uint8_t *append(const char *key)
{
    uint8_t *record = next_record();
    assert_ok(journal_reserve(&journal, op_for(OP_KILL, key).len));
    journal_append(&journal, BYTES(""), op_for(OP_KILL, key), 0);
    return record;
}

static status_t recover(void)
{
    journal_close(&journal);
    TRY(journal_open(&journal, true));
    return journal_recover(&journal, journal_header_generation(&journal));
}

static uint64_t current(void)
{
    return position_generation(journal_position(&journal));
}

/* The journal's part in a checkpoint, and in the end of a merge. */
static void restart(bool unchanged)
{
    generation_t next = {current() + 1, EPOCH + current(), JOURNAL_START};
    assert_ok(journal_retire(&journal, next));
    journal_restart(&journal, unchanged);
}

static void retire_sealed(void)
{
    assert_true(journal_has_sealed(&journal));
    assert_ok(journal_retire(&journal, journal_generation(&journal, current())));
}

static bool add_key(void *keys, const op_t *op, uint32_t origin)
{
    (void)origin;
    buf_add(keys, op->key);
    return true;
}

/* NULL if the records are gone. */
static const char *keys_since(position_t since)
{
    static uint8_t storage[256];
    buf_t seen = {.ptr = storage, .cap = sizeof storage, .borrowed = true};
    position_t end = position_state(journal_position(&journal));
    return journal_replay(&journal, since, end, add_key, &seen) ? buf_string(&seen) : NULL;
}

static void assert_published(const char *keys)
{
    const char *seen = keys_since(journal_start_of(&journal, journal.shared->unmerged));
    assert_non_null(seen);
    assert_string_equal(seen, keys);
}

static void j1_the_valid_records_end_at_the_first_bad_byte(void **state)
{
    (void)state;
    append("a");
    for (size_t i = 0; i < JOURNAL_RECORD_HEADER + op_for(OP_KILL, "b").len; i++) {
        uint8_t *second = append("b");
        append("c");
        second[i] ^= 0x10;
        assert_ok(recover());
        assert_published("a");
    }
}

static void j1_records_of_an_earlier_epoch_are_invalid(void **state)
{
    (void)state;
    append("a");
    append("b");
    restart(true);
    append("a");
    assert_ok(recover());
    assert_published("a");
}

static void j1_the_younger_generation_is_lost_with_any_record_of_the_sealed_one(void **state)
{
    (void)state;
    append("a");
    uint8_t *last = append("b");
    assert_ok(journal_turn(&journal, 0));
    append("c");
    assert_published("abc");
    last[0] ^= 1;
    assert_ok(recover());
    assert_published("a");

    append("b");
    assert_ok(journal_turn(&journal, 0));
    append("d");
    assert_ok(recover());
    assert_true(journal_has_sealed(&journal));
    assert_published("abd");
}

static bool restart_meanwhile(void *visits, const op_t *op, uint32_t origin)
{
    (void)op, (void)origin;
    ++*(int *)visits;
    restart(true);
    append("x");
    append("y");
    return true;
}

static void j2_a_reader_is_never_given_a_record_of_the_next_generation(void **state)
{
    (void)state;
    position_t start = journal_position(&journal);
    append("a");
    append("b");
    int visits = 0;
    assert_false(
        journal_replay(&journal, start, journal_position(&journal), restart_meanwhile, &visits));
    assert_int_equal(visits, 1);
}

static void j2_a_reader_follows_a_checkpoint_until_its_records_are_overwritten(void **state)
{
    (void)state;
    for (int i = 0; i < 10; i++)
        append("-");
    position_t behind = journal_position(&journal);
    append("a");
    position_t abreast = journal_position(&journal);
    restart(true);
    append("b");
    assert_string_equal(keys_since(behind), "ab");
    for (int i = 0; i < 10; i++)
        append("c");
    assert_null(keys_since(behind));
    assert_string_equal(keys_since(abreast), "bcccccccccc");
    position_t before_load = journal_position(&journal);
    restart(false);
    assert_null(keys_since(abreast));
    assert_null(keys_since(before_load));
}

static void j2_a_reader_follows_one_turn_and_its_merge_but_not_two(void **state)
{
    (void)state;
    position_t start = journal_position(&journal);
    append("a");
    assert_ok(journal_turn(&journal, 0));
    append("b");
    retire_sealed();
    assert_string_equal(keys_since(start), "ab");
    assert_ok(journal_turn(&journal, 0));
    assert_null(keys_since(start));
}

static size_t fill_generation(const char *key)
{
    size_t count = 0;
    for (; !journal_is_full(&journal, op_for(OP_KILL, key).len); count++)
        append(key);
    return count;
}

static void j3_a_sealed_generation_is_not_overwritten_until_it_is_retired(void **state)
{
    (void)state;
    journal.shared->limit = 1000;
    fill_generation("a");
    assert_ok(journal_turn(&journal, 0));
    retire_sealed();
    size_t sealed = fill_generation("b");
    assert_ok(journal_turn(&journal, 0));
    assert_int_equal(position_offset(journal_position(&journal)), JOURNAL_START);
    size_t younger = fill_generation("c");
    assert_true(younger > 0);

    assert_ok(recover());
    const char *keys = keys_since(journal_start_of(&journal, 2));
    assert_int_equal(strspn(keys, "b"), sealed);
    assert_int_equal(strlen(keys), sealed + younger);
    assert_true(journal_is_full(&journal, 10));
    retire_sealed();
    assert_false(journal_is_full(&journal, 10));
}

static void j4_a_dead_holders_whole_record_or_turn_is_published(void **state)
{
    (void)state;
    append("a");
    position_t before = journal_position(&journal);
    append("b");
    journal.shared->position = before;
    assert_published("a");
    assert_ok(journal_rescan(&journal));
    assert_published("ab");

    before = journal_position(&journal);
    assert_ok(journal_turn(&journal, 0));
    journal.shared->position = before;
    assert_ok(journal_rescan(&journal));
    assert_true(journal_has_sealed(&journal));
    append("c");
    assert_ok(recover());
    assert_published("abc");
}

static void j5_a_record_behind_a_lost_one_never_returns(void **state)
{
    (void)state;
    append("a");
    uint8_t *lost = append("b");
    append("c");
    memset(lost, 0, JOURNAL_RECORD_HEADER);
    assert_ok(recover());
    append("b"); /* the very same bytes, on which "c" was chained */
    assert_ok(recover());
    assert_published("ab");
}

static void j6_a_bad_record_that_was_synced_is_damage(void **state)
{
    (void)state;
    uint8_t *sealed = append("a");
    assert_ok(journal_turn(&journal, 0));
    uint8_t *younger = append("b");
    assert_ok(journal_sync(&journal));
    size_t offsets[] = {sealed - mapping_start(&journal.map),
                        younger - mapping_start(&journal.map)};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        mapping_start(&journal.map)[offsets[i]] ^= 1;
        assert_status(journal_verify(&journal), ST_DAMAGED);
        assert_status(recover(), ST_DAMAGED);
        assert_error_says("j-journal");
        mapping_start(&journal.map)[offsets[i]] ^= 1;
        assert_ok(recover());
    }
}

static void j6_a_shortened_file_is_damage(void **state)
{
    (void)state;
    assert_ok(journal_reserve(&journal, 600000));
    assert_int_equal(truncate("j-journal", 500000), 0);
    assert_status(recover(), ST_DAMAGED);
    assert_error_says("j-journal is truncated");
}

static void j7_a_prepare_shows_only_once_it_is_settled(void **state)
{
    (void)state;
    for (int commit = 0; commit < 2; commit++) {
        STACK_BUF(head, 64);
        buf_add(&head, op_for(OP_NOTE, "decider"));
        assert_ok(journal_prepare(&journal, buf_bytes(&head), op_for(OP_KILL, "a"), 0));
        assert_ok(recover());
        assert_int_equal(journal_position(&journal) & POSITION_FLAGS,
                         POSITION_PREPARED | POSITION_IN_DOUBT);
        assert_published("");
        assert_ok(journal_settle(&journal, commit));
        assert_ok(recover());
        assert_false(journal_position(&journal) & POSITION_FLAGS);
        assert_published(commit ? "a" : "");
    }
}

static void j8_reserved_room_is_allocated(void **state)
{
    (void)state;
    for (size_t len = 300000; len < JOURNAL_LONG / 2; len *= 4) {
        struct stat info;
        assert_ok(journal_reserve(&journal, len));
        assert_int_equal(stat("j-journal", &info), 0);
        assert_true((size_t)info.st_blocks * 512 >= JOURNAL_START + len);
    }
    assert_status(journal_reserve(&journal, JOURNAL_RECORD_MAX + 1), ST_TXN_TOO_BIG);
}

#define journal_test(function) \
    cmocka_unit_test_setup_teardown(function, create_journal, remove_journal)

int main(void)
{
    const struct CMUnitTest tests[] = {
        journal_test(j1_the_valid_records_end_at_the_first_bad_byte),
        journal_test(j1_records_of_an_earlier_epoch_are_invalid),
        journal_test(j1_the_younger_generation_is_lost_with_any_record_of_the_sealed_one),
        journal_test(j2_a_reader_is_never_given_a_record_of_the_next_generation),
        journal_test(j2_a_reader_follows_a_checkpoint_until_its_records_are_overwritten),
        journal_test(j2_a_reader_follows_one_turn_and_its_merge_but_not_two),
        journal_test(j3_a_sealed_generation_is_not_overwritten_until_it_is_retired),
        journal_test(j4_a_dead_holders_whole_record_or_turn_is_published),
        journal_test(j5_a_record_behind_a_lost_one_never_returns),
        journal_test(j6_a_bad_record_that_was_synced_is_damage),
        journal_test(j6_a_shortened_file_is_damage),
        journal_test(j7_a_prepare_shows_only_once_it_is_settled),
        journal_test(j8_reserved_room_is_allocated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
