/* The invariants at the top of engine_file/journal/journal.h. tests/crash has those that need a
 * real crash. */
#include <sys/wait.h>

#include "engine_file/journal/journal_file.h"
#include "support/support.h"

enum { EPOCH = 99 };

static journal_t journal;

static int create_journal(void **state)
{
    struct stat like = {.st_mode = 0600, .st_uid = getuid(), .st_gid = getgid()};
    return scratch_enter(state) || journal_init(&journal, "j") != ST_OK ||
           journal_create(&journal, &like, (file_id_t){{1}}, EPOCH, 1) != ST_OK;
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

/* Returns where the record starts. */
static uint8_t *append(const char *key)
{
    uint8_t *record = journal.small + position_offset(journal_position(&journal));
    assert_ok(journal_reserve(&journal, 64));
    journal_append(&journal, BYTES(""), op_for(OP_KILL, key), 0);
    return record;
}

static status_t recover(void)
{
    journal_close(&journal);
    TRY(journal_open(&journal, false));
    return journal_recover(&journal, false);
}

static bool add_key(void *keys, const op_t *op, uint32_t origin)
{
    (void)origin;
    buf_add(keys, op->key);
    return true;
}

static void assert_published(const char *keys)
{
    STACK_BUF(seen, 64);
    position_t start = position_make(journal_header(&journal)->generation, JOURNAL_START);
    position_t end = position_state(journal_position(&journal));
    assert_true(journal_replay(&journal, start, end, add_key, &seen));
    assert_string_equal(buf_string(&seen), keys);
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
    assert_ok(journal_restart(&journal, EPOCH + 1, 2, true));
    append("a");
    assert_ok(recover());
    assert_published("a");
}

static bool restart_meanwhile(void *visits, const op_t *op, uint32_t origin)
{
    (void)op, (void)origin;
    ++*(int *)visits;
    assert_ok(journal_restart(&journal, EPOCH + 1, 2, true));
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

static void a_reader_follows_a_checkpoint_until_its_records_are_overwritten(void **state)
{
    (void)state;
    STACK_BUF(seen, 64);
    for (int i = 0; i < 10; i++)
        append("-");
    position_t behind = journal_position(&journal);
    append("a");
    position_t abreast = journal_position(&journal);
    assert_ok(journal_restart(&journal, EPOCH + 1, 2, true));
    append("b");
    assert_true(journal_replay(&journal, behind, journal_position(&journal), add_key, &seen));
    assert_string_equal(buf_string(&seen), "ab");
    for (int i = 0; i < 10; i++)
        append("c");
    buf_clear(&seen);
    assert_false(journal_replay(&journal, behind, journal_position(&journal), add_key, &seen));
    assert_true(journal_replay(&journal, abreast, journal_position(&journal), add_key, &seen));
    assert_string_equal(buf_string(&seen), "bcccccccccc");
    assert_ok(journal_restart(&journal, EPOCH + 2, 3, true));
    assert_false(journal_replay(&journal, abreast, journal_position(&journal), add_key, &seen));
}

static void j4_a_dead_holders_whole_record_is_published(void **state)
{
    (void)state;
    append("a");
    pid_t child = fork();
    if (child == 0) {
        position_t before = journal_position(&journal);
        assert_ok(journal_lock(&journal, true));
        append("b");
        journal.shared->position = before;
        _exit(0);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    assert_published("a");
    assert_ok(journal_lock(&journal, true));
    assert_true(journal.shared->holder_died);
    assert_ok(journal_rescan(&journal));
    append("c");
    journal_unlock(&journal);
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
    uint8_t *record = append("a");
    assert_ok(journal_sync(&journal));
    record[0] ^= 1;
    assert_status(recover(), ST_DAMAGED);
    assert_error_says("j-journal");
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
        assert_true(journal_position(&journal) & POSITION_PREPARED);
        assert_published("");
        journal_settle(&journal, commit);
        assert_ok(recover());
        assert_false(journal_position(&journal) & POSITION_PREPARED);
        assert_published(commit ? "a" : "");
    }
}

static void j8_reserved_room_is_allocated(void **state)
{
    (void)state;
    for (size_t len = 300000; len < (size_t)2 * JOURNAL_FULL; len *= 4) {
        struct stat info;
        assert_ok(journal_reserve(&journal, len));
        assert_int_equal(stat("j-journal", &info), 0);
        assert_true((size_t)info.st_blocks * 512 >= JOURNAL_START + len);
    }
    assert_status(journal_reserve(&journal, JOURNAL_MAX), ST_TXN_TOO_BIG);
}

#define journal_test(function) \
    cmocka_unit_test_setup_teardown(function, create_journal, remove_journal)

int main(void)
{
    const struct CMUnitTest tests[] = {
        journal_test(j1_the_valid_records_end_at_the_first_bad_byte),
        journal_test(j1_records_of_an_earlier_epoch_are_invalid),
        journal_test(j2_a_reader_is_never_given_a_record_of_the_next_generation),
        journal_test(a_reader_follows_a_checkpoint_until_its_records_are_overwritten),
        journal_test(j4_a_dead_holders_whole_record_is_published),
        journal_test(j5_a_record_behind_a_lost_one_never_returns),
        journal_test(j6_a_bad_record_that_was_synced_is_damage),
        journal_test(j6_a_shortened_file_is_damage),
        journal_test(j7_a_prepare_shows_only_once_it_is_settled),
        journal_test(j8_reserved_room_is_allocated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
