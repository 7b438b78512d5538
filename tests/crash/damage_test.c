/* Files that are cut short, wiped, mixed up or corrupted are refused by name, or check finds it. */
#include <stdio.h>

#include "child.h"
#include "faults.h"
#include "files.h"
#include "support/nodes.h"

enum { PAGE = 4096, NODES = 1000, JOURNALED = 40 };

static bytes_t key_for(unsigned number)
{
    char reference[700];
    snprintf(reference, sizeof reference, "n(%u,\"k%0*u\")", number, number % 50 ? 1 : 600, number);
    return key_of(reference);
}

static value_t value_for(unsigned number, unsigned version)
{
    static uint8_t bytes[6000];
    size_t len = number % 200 == 1 ? sizeof bytes : number % 40;
    memset(bytes, (int)(number + version), len);
    return (value_t){bytes_of(bytes, len), 2 * (stamp_t)version, 0};
}

static void fill(scope_t *scope)
{
    for (unsigned i = 0; i < NODES; i++) {
        assert_ok(node_set(scope, key_for(i * 7 % NODES), value_for(i * 7 % NODES, 0)));
        if (i == NODES - 10)
            assert_ok(checkpoint_now(region_of(scope, "n")));
    }
}

static void update_durably(scope_t *scope)
{
    for (unsigned i = 0; i < JOURNALED; i++)
        assert_ok(node_set(scope, key_for(i), value_for(i, 1)));
    assert_ok(db_sync(scope->db));
}

static void make_closed(const char *name)
{
    make_database(name, "");
    in_child(name, fill, true);
    in_child(name, update_durably, true);
}

static void make_crashed(const char *name)
{
    make_database(name, "");
    in_child(name, fill, true);
    in_child(name, update_durably, false);
}

static status_t compare_value(unsigned number, value_t value)
{
    value_t expected = value_for(number, number < JOURNALED);
    if (!bytes_equal(value.bytes, expected.bytes) || value.stamp != expected.stamp)
        return error_set(ST_UNEXPECTED, "a wrong value");
    return ST_OK;
}

static status_t expect_next(void *context, bytes_t key, value_t value)
{
    unsigned *next = context;
    if (*next == NODES || !bytes_equal(key, key_for(*next)))
        return error_set(ST_UNEXPECTED, "a node is missing or out of place");
    return compare_value((*next)++, value);
}

/* By walking and by searching. */
static status_t read_all(const scope_t *scope)
{
    unsigned next = 0;
    TRY(node_walk(scope, key_of("n"), expect_next, &next));
    status_t status = next == NODES ? ST_OK : ST_UNDEFINED;
    for (unsigned i = 0; i < NODES && status == ST_OK; i++) {
        value_t value;
        status = node_get(scope, key_for(i * 7 % NODES), &value);
        if (status == ST_OK)
            status = compare_value(i * 7 % NODES, value);
    }
    return status == ST_UNDEFINED ? error_set(ST_UNEXPECTED, "a node is missing") : status;
}

static void assert_whole(void)
{
    scope_t scope = open_scope("db");
    assert_ok(read_all(&scope));
    close_scope(&scope);
}

/* With `contents` in place of the file `path`, the open fails and changes nothing. */
static void assert_refused(const char *path, bytes_t contents, status_t status, const char *words)
{
    AUTO_BUF buf_t original = {0};
    AUTO_BUF buf_t after = {0};
    region_t *region = NULL;
    read_bytes(path, &original);
    write_bytes(path, contents);
    assert_status(region_open("db.dat", &region), status);
    assert_error_says(path);
    assert_error_says(words);
    read_bytes(path, &after);
    assert_true(bytes_equal(buf_bytes(&after), contents));
    write_bytes(path, buf_bytes(&original));
}

static void a_truncated_wiped_or_foreign_database_is_refused(void **state)
{
    (void)state;
    AUTO_BUF buf_t file = {0};
    make_closed("db");
    read_bytes("db.dat", &file);
    assert_refused("db.dat", BYTES(""), ST_DAMAGED, "empty or truncated");
    assert_refused("db.dat", bytes_of(file.ptr, 100), ST_DAMAGED, "its start is damaged");
    assert_refused("db.dat", bytes_of(file.ptr, PAGE), ST_DAMAGED, "its start is damaged");
    for (size_t len = 2 * PAGE; len < file.len; len += PAGE)
        assert_refused("db.dat", bytes_of(file.ptr, len), ST_DAMAGED, "is truncated");
    assert_refused("db.dat", bytes_of(file.ptr, file.len - 1), ST_DAMAGED, "is truncated");
    memset(file.ptr + 2 * PAGE, 0, file.len - 2 * PAGE);
    assert_refused("db.dat", buf_bytes(&file), ST_DAMAGED, "damaged");
    memset(file.ptr, 0, file.len);
    assert_refused("db.dat", buf_bytes(&file), ST_DAMAGED, "not a ydbfs database");
    assert_refused("db.dat", BYTES("^a(1)=\"an export\"\n"), ST_DAMAGED, "not a ydbfs database");
    assert_refused("db.dat", BYTES("GDSDYNUNX03\0"), ST_DAMAGED, "GT.M or YottaDB");
    assert_int_equal(count_files("db.dat?*"), 0);
    assert_whole();
}

static uint8_t *find(const buf_t *file, bytes_t sought)
{
    return memmem(file->ptr, file->len, sought.ptr, sought.len);
}

/* The header record follows its key, and begins with the version. Old copies lie in free pages. */
static void a_newer_database_or_another_programs_is_refused(void **state)
{
    (void)state;
    AUTO_BUF buf_t file = {0};
    make_closed("db");
    read_bytes("db.dat", &file);
    for (uint8_t *key; (key = find(&file, BYTES("ydbfs\2\0\0\0")));)
        key[5] = 3;
    assert_refused("db.dat", buf_bytes(&file), ST_NEWER_FORMAT, "needs a newer ydbfs");
    for (uint8_t *key; (key = find(&file, BYTES("ydbfs\3\0\0\0")));)
        key[4] = 'z';
    assert_refused("db.dat", buf_bytes(&file), ST_DAMAGED, "not a ydbfs database");
    assert_whole();
}

static void a_truncated_wiped_foreign_or_newer_journal_is_refused(void **state)
{
    (void)state;
    const char *path = "db.dat-journal";
    AUTO_BUF buf_t file = {0};
    make_crashed("db");
    read_bytes(path, &file);
    assert_refused(path, BYTES(""), ST_DAMAGED, "blank");
    for (size_t len = 20; len < file.len; len = len * 4 + 1)
        assert_refused(path, bytes_of(file.ptr, len), ST_DAMAGED, "is truncated");
    assert_refused(path, BYTES("Dear diary"), ST_DAMAGED, "not a ydbfs journal");
    file.ptr[8] = 3;
    assert_refused(path, buf_bytes(&file), ST_NEWER_FORMAT, "needs a newer ydbfs");
    file.ptr[8] = 2;
    memset(file.ptr + PAGE, 0, file.len - PAGE);
    assert_refused(path, buf_bytes(&file), ST_DAMAGED, "a durable record at byte 4096");
    memset(file.ptr, 0, PAGE);
    assert_refused(path, buf_bytes(&file), ST_DAMAGED, "blank");
    assert_whole();
}

static void a_journal_of_another_database_or_state_is_never_replayed(void **state)
{
    (void)state;
    AUTO_BUF buf_t other = {0};
    AUTO_BUF buf_t old_journal = {0};
    AUTO_BUF buf_t old_file = {0};
    AUTO_BUF buf_t old_closed_file = {0};
    make_crashed("other");
    read_bytes("other.dat-journal", &other);
    make_crashed("db");
    read_bytes("db.dat-journal", &old_journal);
    read_bytes("db.dat", &old_file);
    assert_whole();
    read_bytes("db.dat", &old_closed_file);
    in_child("db", update_durably, false);

    const char *words = "another database, or another state";
    assert_refused("db.dat-journal", buf_bytes(&other), ST_DAMAGED, words);
    assert_refused("db.dat-journal", buf_bytes(&old_journal), ST_DAMAGED, words);
    assert_refused("db.dat", buf_bytes(&old_file), ST_DAMAGED, words);
    assert_refused("db.dat", buf_bytes(&old_closed_file), ST_DAMAGED, words);
    assert_whole();
}

static void a_lost_journal_is_refused_until_it_is_abandoned(void **state)
{
    (void)state;
    region_t *region = NULL;
    make_crashed("db");
    assert_int_equal(unlink("db.dat-journal"), 0);
    assert_status(region_open("db.dat", &region), ST_DAMAGED);
    assert_error_says("db.dat-journal is missing");
    assert_ok(region_abandon_journal("db.dat"));
    in_child("db", update_durably, true);
    assert_whole();
}

/* Flipped bits. */

static status_t open_and_read(scope_t *scope)
{
    region_t *region = NULL;
    *scope = open_scope("db");
    TRY(db_region(scope->db, 0, &region));
    return read_all(scope);
}

static status_t only_read(void *context)
{
    (void)context;
    return open_and_read(&(scope_t){0});
}

/* As an extract or a backup reads. */
static status_t read_snapshot(void *context)
{
    (void)context;
    region_t *region = NULL;
    scope_t scope = open_scope("db");
    TRY(db_region(scope.db, 0, &region));
    TRY(session_freeze(scope.session, scope.db, &(bool){false}));
    TRY(region_check_structure(region));
    return read_all(&scope);
}

/* A file that passes must also read correctly, and go on doing so once its pages are reused. */
static status_t check_then_use(void *passed)
{
    region_t *region = NULL;
    TRY(region_open("db.dat", &region));
    TRY(region_check(region));
    *(bool *)passed = true;
    scope_t scope;
    TRY(open_and_read(&scope));
    for (unsigned round = 0; round < 3; round++) {
        for (unsigned i = round; i < NODES; i += 11)
            TRY(node_set(&scope, key_for(i), value_for(i, i < JOURNALED)));
        TRY(checkpoint_now(region));
    }
    TRY(region_check(region));
    return read_all(&scope);
}

typedef struct {
    buf_t file, journal;
    bool *passed; /* shared */
    unsigned harmless, found;
    unsigned reads[3]; /* of those found: what became of a reader that did not check */
} survey_t;

enum { READ_RIGHT, READ_REFUSED, READ_CRASHED };

static fate_t run_on_copy(const survey_t *survey, work_t work)
{
    remove_files("db.dat-*");
    write_bytes("db.dat", buf_bytes(&survey->file));
    if (survey->journal.len > 0)
        write_bytes("db.dat-journal", buf_bytes(&survey->journal));
    return child_run(work, survey->passed);
}

static void flip(survey_t *survey, buf_t *target, size_t at, unsigned bit)
{
    target->ptr[at] ^= (uint8_t)(1 << bit);
    *survey->passed = false;
    fate_t fate = run_on_copy(survey, check_then_use);
    if (fate != CHILD_DONE && *survey->passed)
        fail_msg("check misses bit %u of byte %zu: %s", bit, at, child_words());
    if (fate == CHILD_FAILED && !strstr(child_words(), "db.dat"))
        fail_msg("bit %u of byte %zu: the file is not named in: %s", bit, at, child_words());
    ++*(fate == CHILD_DONE ? &survey->harmless : &survey->found);
    if (fate != CHILD_DONE) {
        if (run_on_copy(survey, read_snapshot) == CHILD_FAILED && !strstr(child_words(), "db.dat"))
            fail_msg("bit %u of byte %zu misleads a snapshot: %s", bit, at, child_words());
        fate = run_on_copy(survey, only_read);
        if (fate == CHILD_FAILED && strstr(child_words(), "a wrong value"))
            fail_msg("bit %u of byte %zu gives a wrong value", bit, at);
        if (fate == CHILD_FAILED && strstr(child_words(), "a node is"))
            fail_msg("bit %u of byte %zu hides a node", bit, at);
        survey->reads[fate == CHILD_DONE      ? READ_RIGHT
                      : fate == CHILD_CRASHED ? READ_CRASHED
                                              : READ_REFUSED]++;
    }
    target->ptr[at] ^= (uint8_t)(1 << bit);
}

static survey_t start_survey(void)
{
    survey_t survey = {.passed = shared_memory(sizeof(bool))};
    read_bytes("db.dat", &survey.file);
    if (access("db.dat-journal", F_OK) == 0)
        read_bytes("db.dat-journal", &survey.journal);
    assert_fate(run_on_copy(&survey, check_then_use), CHILD_DONE);
    return survey;
}

static void end_survey(survey_t *survey)
{
    print_message("%u harmless, %u found; unchecked, %u read right, %u refused, %u crashed\n",
                  survey->harmless, survey->found, survey->reads[READ_RIGHT],
                  survey->reads[READ_REFUSED], survey->reads[READ_CRASHED]);
    assert_true(survey->found > 0);
    buf_free(&survey->file);
    buf_free(&survey->journal);
}

static void check_finds_each_harmful_bit_anywhere_in_a_database(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    make_closed("db");
    survey_t survey = start_survey();
    for (unsigned i = 0; i < quick_or_soak(40, 2000); i++) {
        size_t at = random_below(&random, survey.file.len);
        flip(&survey, &survey.file, at, (unsigned)random_below(&random, 8));
    }
    end_survey(&survey);
}

/* The two ends of a page hold its header and its first nodes. The first two pages are LMDB's own.
 */
static void check_finds_each_harmful_bit_in_the_structure_of_pages(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    make_closed("db");
    survey_t survey = start_survey();
    for (unsigned i = 0; i < quick_or_soak(60, 3000); i++) {
        size_t page = random_below(&random, i % 3 ? survey.file.len / PAGE : 2);
        size_t at = random_below(&random, page < 2 ? 152 : 48);
        at = page * PAGE + (i % 3 == 2 ? PAGE - 1 - at : at);
        flip(&survey, &survey.file, at, (unsigned)random_below(&random, 8));
    }
    end_survey(&survey);
}

/* Changing the number of one of LMDB's two meta pages can make it choose the commit before. */
static void a_backup_that_falls_back_by_one_commit_is_never_misread(void **state)
{
    (void)state;
    make_closed("source");
    scope_t scope = open_scope("source");
    assert_ok(session_freeze(scope.session, scope.db, &(bool){false}));
    assert_ok(session_copy_region(scope.session, region_of(&scope, "n"), "db.dat"));
    close_scope(&scope);
    make_database("db", "");
    survey_t survey = start_survey();
    for (unsigned i = 0; i < 16; i++)
        flip(&survey, &survey.file, i % 2 * PAGE + 144, i / 2);
    end_survey(&survey);
}

/*
 * A damaged pointer can lead to a free page, which holds a sound but outdated copy. So each page is
 * replaced by each other of its kind, with the number that LMDB expects in its header.
 */
static void an_outdated_page_never_passes_for_the_present_one(void **state)
{
    (void)state;
    enum { FLAGS_AT = 10 };
    make_closed("db");
    survey_t survey = start_survey();
    uint64_t random = test_seed();
    size_t pages = survey.file.len / PAGE;
    unsigned refused = 0;
    for (size_t pair = 0; pair < pages * pages; pair++) {
        uint8_t saved[PAGE];
        uint8_t *page = survey.file.ptr + pair / pages * PAGE;
        const uint8_t *other = survey.file.ptr + pair % pages * PAGE;
        if (pair < 2 * pages || page == other || page[FLAGS_AT] != other[FLAGS_AT] ||
            random_below(&random, quick_or_soak(8, 1)) > 0)
            continue;
        memcpy(saved, page, PAGE);
        memcpy(page + sizeof(size_t), other + sizeof(size_t), PAGE - sizeof(size_t));
        fate_t fate = run_on_copy(&survey, only_read);
        if (fate == CHILD_FAILED && !strstr(child_words(), "db.dat"))
            fail_msg("page %zu in place of %zu: %s", pair % pages, pair / pages, child_words());
        refused += fate == CHILD_FAILED;
        memcpy(page, saved, PAGE);
    }
    assert_true(refused > 0);
    buf_free(&survey.file);
}

static void no_flipped_bit_in_a_synced_journal_is_misread(void **state)
{
    (void)state;
    uint64_t random = test_seed();
    make_crashed("db");
    survey_t survey = start_survey();
    size_t end = survey.journal.len;
    while (survey.journal.ptr[end - 1] == 0)
        end--;
    for (unsigned i = 0; i < quick_or_soak(30, 1000); i++) {
        size_t at = i % 2   ? PAGE + random_below(&random, end - PAGE)
                    : i % 4 ? 512 + random_below(&random, 128)
                            : random_below(&random, 64);
        flip(&survey, &survey.journal, at, (unsigned)random_below(&random, 8));
    }
    assert_int_equal(survey.reads[READ_CRASHED], 0);
    end_survey(&survey);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_truncated_wiped_or_foreign_database_is_refused),
        scratch_test(a_newer_database_or_another_programs_is_refused),
        scratch_test(a_truncated_wiped_foreign_or_newer_journal_is_refused),
        scratch_test(a_journal_of_another_database_or_state_is_never_replayed),
        scratch_test(a_lost_journal_is_refused_until_it_is_abandoned),
        scratch_test(check_finds_each_harmful_bit_anywhere_in_a_database),
        scratch_test(check_finds_each_harmful_bit_in_the_structure_of_pages),
        scratch_test(a_backup_that_falls_back_by_one_commit_is_never_misread),
        scratch_test(an_outdated_page_never_passes_for_the_present_one),
        scratch_test(no_flipped_bit_in_a_synced_journal_is_misread),
    };
    syncs_are_free = true;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
