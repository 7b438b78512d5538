/* Transactions, over every driver. */
#include "fixture.h"

#include <pthread.h>

#define START() assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_START))
#define END() assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_END))
#define ABORT() assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_ABORT))

static int find(const char *key)
{
    return JediIOCTL(fd, JEDI_IOCTL_FINDRECORD, TEXT(key), NULL, NULL);
}

static void make_updates(void)
{
    put(fd, "2", "changed" FM "b");
    put(fd, "10", "added");
    assert_done(JediWriteRecord(fd, FIELD, TEXT("2"), TEXT("c"), 3));
    assert_done(JediDelete(fd, 0, TEXT("3")));
    assert_code(JediDelete(fd, 0, TEXT("3")), ENOENT);
    put(fd, "brief", "");
    assert_done(JediDelete(fd, 0, TEXT("brief")));
}

static void assert_updated(JediFileDescriptor *file)
{
    assert_string_equal(get(file, "2"), "changed" FM "b" FM "c");
    assert_string_equal(get_field(file, "2", 2), "b");
    assert_string_equal(get(file, "3"), "(absent)");
    assert_string_equal(keys(file, NULL), "1 2 10 ");
    assert_string_equal(keys(file, "^1"), "1 10 ");
    assert_true(find("10") == 0 && find("3") == ENOENT);
}

static void updates_show_only_to_their_program_until_the_end(void **state)
{
    (void)state;
    JediFileDescriptor *again = open_file(file_name);
    put(fd, "1", "old");
    put(fd, "2", "old");
    put(fd, "3", "old");
    START();
    make_updates();
    assert_updated(fd);
    assert_updated(again);
    assert_int_equal(elsewhere(strcmp(keys(fd, NULL), "1 2 3 ") != 0), 0);
    ABORT();
    assert_string_equal(keys(fd, NULL), "1 2 3 ");
    assert_string_equal(get(fd, "2"), "old");

    assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_START, JEDI_TRANSLOG_FLAGS_SYNC, "message"));
    make_updates();
    END();
    assert_updated(again);
    assert_done(JediClose(again, 0));
}

static void a_clear_is_deferred_too(void **state)
{
    (void)state;
    put(fd, "old", "1");
    for (int commit = 0; commit < 2; commit++) {
        START();
        put(fd, "before", "1");
        assert_done(JediClearFile(fd));
        put(fd, "after", "1");
        assert_code(JediDeleteFile(fd), EBUSY);
        assert_string_equal(get(fd, "old"), "(absent)");
        assert_string_equal(keys(fd, NULL), "after ");
        assert_done(JediTransLog(commit ? JEDI_TRANSLOG_COMMAND_END : JEDI_TRANSLOG_COMMAND_ABORT));
        assert_string_equal(keys(fd, NULL), commit ? "after " : "old ");
    }
}

static void a_selection_outlives_its_transaction(void **state)
{
    (void)state;
    put(fd, "b", "1");
    for (int commit = 0; commit < 2; commit++) {
        struct JediSelectPtr *select = NULL;
        START();
        put(fd, "a", "1");
        put(fd, "b", "2");
        assert_done(JediSelect(fd, &select, NULL, 0));
        assert_done(JediTransLog(commit ? JEDI_TRANSLOG_COMMAND_END : JEDI_TRANSLOG_COMMAND_ABORT));
        assert_string_equal(drain(fd, select), commit ? "a b " : "b ");
    }
}

static void random_work_matches_a_model(void **state)
{
    (void)state;
    uint64_t seed = test_seed();
    char committed[8] = "", seen[8] = "";
    START();
    for (int step = 0; step < 1000; step++) {
        uint64_t choice = random_below(&seed, 20), at = random_below(&seed, sizeof seen);
        char key[] = {(char)('a' + at), '\0'};
        char value[] = {(char)('A' + step % 26), '\0'};
        if (choice < 7) {
            put(fd, key, value);
            seen[at] = value[0];
        } else if (choice < 11) {
            assert_code(JediDelete(fd, 0, TEXT(key)), seen[at] ? 0 : ENOENT);
            seen[at] = 0;
        } else if (choice == 11) {
            assert_done(JediClearFile(fd));
            memset(seen, 0, sizeof seen);
        } else if (choice < 15) {
            assert_done(
                JediTransLog(at % 3 ? JEDI_TRANSLOG_COMMAND_END : JEDI_TRANSLOG_COMMAND_ABORT));
            memcpy(at % 3 ? committed : seen, at % 3 ? seen : committed, sizeof seen);
            START();
        }
        assert_string_equal(get(fd, key), seen[at] ? ((char[]){seen[at], '\0'}) : "(absent)");
        const char *listed = keys(fd, NULL);
        for (size_t i = 0; i < sizeof seen; i++) {
            const char *first = strchr(listed, 'a' + (int)i);
            assert_true(!first == !seen[i] && first == strrchr(listed, 'a' + (int)i));
        }
    }
    ABORT();
}

static void locks_on_updated_records_last_to_the_end(void **state)
{
    (void)state;
    START();
    assert_done(JediLock(fd, LOCK, TEXT("only read")));
    assert_done(JediWriteRecord(fd, LOCK | UNLOCK, TEXT("freed"), TEXT("1"), 0));
    assert_done(JediWriteRecord(fd, LOCK, TEXT("freed with all"), TEXT("1"), 0));
    assert_done(JediWriteRecord(fd, LOCK, TEXT("taken again"), TEXT("1"), 0));
    assert_done(JediLock(fd, UNLOCK, NULL, 0));
    assert_done(JediLock(fd, LOCK, TEXT("taken again")));
    assert_int_equal(lock_elsewhere("only read"), 0);
    assert_int_equal(lock_elsewhere("freed"), TAKEN);
    assert_int_equal(lock_elsewhere("freed with all"), TAKEN);
    END();
    assert_int_equal(lock_elsewhere("freed") || lock_elsewhere("freed with all"), 0);
    assert_int_equal(lock_elsewhere("taken again"), TAKEN);
}

static void a_close_waits_for_the_end(void **state)
{
    (void)state;
    JediFileDescriptor *file = open_file(file_name);
    START();
    assert_done(JediWriteRecord(file, LOCK, TEXT("a"), TEXT("1"), 0));
    assert_done(JediClose(file, 0));
    assert_int_equal(lock_elsewhere("a"), TAKEN);
    END();
    assert_code(JediSync(file), EBADF);
    assert_int_equal(lock_elsewhere("a"), 0);
    assert_string_equal(get(fd, "a"), "1");
}

static void *leave_a_transaction_open(void *failed)
{
    *(bool *)failed = JediTransLog(JEDI_TRANSLOG_COMMAND_QUERY) || find("main") != ENOENT ||
                      JediTransLog(JEDI_TRANSLOG_COMMAND_START) ||
                      JediWriteRecord(fd, LOCK | UNLOCK, TEXT("thread"), TEXT("1"), 0);
    return NULL;
}

static void a_transaction_is_one_threads_and_does_not_nest(void **state)
{
    (void)state;
    assert_code(JediTransLog(JEDI_TRANSLOG_COMMAND_END), EINVAL);
    assert_false(JediTransLog(JEDI_TRANSLOG_COMMAND_QUERY));
    START();
    put(fd, "main", "1");
    assert_code(JediTransLog(JEDI_TRANSLOG_COMMAND_START), EINVAL);
    assert_true(JediTransLog(JEDI_TRANSLOG_COMMAND_QUERY));
    assert_int_equal(elsewhere(JediTransLog(JEDI_TRANSLOG_COMMAND_END)), EINVAL);

    pthread_t thread;
    bool failed = true;
    assert_int_equal(pthread_create(&thread, NULL, leave_a_transaction_open, &failed), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_false(failed);
    assert_int_equal(lock_elsewhere("thread"), 0);
    END();
    assert_string_equal(keys(fd, NULL), "main ");
}

/* Returns NULL if all went well. */
static void *work_on_own_key(void *key)
{
    for (int i = 0; i < 100; i++) {
        JediFileDescriptor *file = NULL;
        char text[8];
        if (JediOpen(0, &file, file_name, NULL) || JediTransLog(JEDI_TRANSLOG_COMMAND_START) ||
            JediWriteRecord(file, LOCK | FIELD, key, 1, key, 1, i + 1) || JediClose(file, 0) ||
            JediTransLog(JEDI_TRANSLOG_COMMAND_END) ||
            JediReadRecord(fd, FIELD, key, 1, &(char *){text}, &(int){sizeof text}, i + 1) ||
            text[0] != *(char *)key)
            return key;
    }
    return NULL;
}

static void threads_work_side_by_side(void **state)
{
    (void)state;
    static char own_keys[] = "abcd";
    pthread_t threads[4];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        assert_int_equal(pthread_create(&threads[i], NULL, work_on_own_key, own_keys + i), 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        void *failed = NULL;
        assert_int_equal(pthread_join(threads[i], &failed), 0);
        assert_null(failed);
    }
    assert_int_equal(strlen(get(fd, "d")), 199);
}

static void the_end_has_no_conflicts(void **state)
{
    (void)state;
    put(fd, "a", "old");
    put(fd, "b", "old");
    START();
    assert_string_equal(get(fd, "a"), "old");
    put(fd, "a", "ours");
    assert_done(JediDelete(fd, 0, TEXT("b")));
    assert_int_equal(elsewhere(JediClearFile(fd)), 0);
    END();
    assert_string_equal(get(fd, "a"), "ours");
}

static void what_cannot_be_written_is_refused_at_once(void **state)
{
    (void)state;
    char key[1019];
    memset(key, 'k', sizeof key);
    START();
    assert_code(JediWriteRecord(fd, 0, key, sizeof key, TEXT("1"), 0), ENAMETOOLONG);
    put(fd, "a", "1");
    END();
    assert_string_equal(keys(fd, NULL), "a ");
}

static int count_up(JediFileDescriptor *second)
{
    for (int i = 1; i <= 2000; i++) {
        char text[16];
        snprintf(text, sizeof text, "%d", i);
        if (JediTransLog(JEDI_TRANSLOG_COMMAND_START) ||
            JediWriteRecord(fd, 0, TEXT("n"), TEXT(text), 0) ||
            JediWriteRecord(second, 0, TEXT("n"), TEXT(text), 0) ||
            JediTransLog(JEDI_TRANSLOG_COMMAND_END))
            return 1;
    }
    return 0;
}

static void globals_commit_together(void **state)
{
    (void)state;
    JediFileDescriptor *second = open_file("^Second");
    pid_t writer = fork();
    if (writer == 0)
        _exit(count_up(second));
    int status = 0;
    while (waitpid(writer, &status, WNOHANG) == 0) {
        long written_first = strtol(get(fd, "n"), NULL, 10);
        assert_true(strtol(get(second, "n"), NULL, 10) >= written_first);
    }
    assert_int_equal(status, 0);
    assert_string_equal(get(second, "n"), "2000");
    assert_done(JediClose(second, 0));
}

static void a_write_keeps_the_conversion_that_it_was_made_with(void **state)
{
    (void)state;
    START();
    put(fd, "text", "a" FM "b");
    assert_done(JediIOCTL(fd, JEDI_IOCTL_CONVERT, TEXT("WB"), NULL, NULL));
    put(fd, "binary", "a" FM "b");
    END();
    assert_string_equal(contents_of("file/text"), "a\nb\n");
    assert_string_equal(contents_of("file/binary"), "a" FM "b");
}

static void a_file_can_be_kept_out(void **state)
{
    (void)state;
    write_file("out", "JBC__SOB MemoryInit notrans");
    JediFileDescriptor *out = open_file("./out");
    START();
    put(out, "a", "at once");
    ABORT();
    assert_string_equal(get(out, "a"), "at once");
    assert_done(JediClose(out, 0));
}

static void the_end_reports_a_drivers_failure_and_syncs_if_asked(void **state)
{
    (void)state;
    write_file("logged", "JBC__SOB MemoryInit log");
    JediFileDescriptor *file = open_file("./logged");
    START();
    put(file, "refused", "1");
    put(file, "taken", "1");
    assert_code(JediTransLog(JEDI_TRANSLOG_COMMAND_END), EPERM);
    assert_string_equal(keys(file, NULL), "taken ");
    assert_string_equal(contents_of("log"), "(absent)");

    assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_START, JEDI_TRANSLOG_FLAGS_SYNC, NULL));
    put(file, "taken", "2");
    END();
    assert_string_equal(contents_of("log"), "logged sync 0\n");
    assert_done(JediClose(file, 0));
}

static void a_transaction_past_its_limit_is_refused(void **state)
{
    (void)state;
    enum { SIZE = 128 << 20 };
    char *huge = calloc(1, SIZE);
    assert_non_null(huge);
    START();
    assert_code(JediWriteRecord(fd, 0, TEXT("a"), huge, SIZE, 0), EFBIG);
    ABORT();
    free(huge);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        on_every_driver(updates_show_only_to_their_program_until_the_end),
        on_every_driver(a_clear_is_deferred_too),
        on_every_driver(a_selection_outlives_its_transaction),
        on_every_driver(random_work_matches_a_model),
        on_every_driver(locks_on_updated_records_last_to_the_end),
        on_every_driver(a_close_waits_for_the_end),
        on(global, a_transaction_is_one_threads_and_does_not_nest),
        on_every_driver(threads_work_side_by_side),
        on(global, the_end_has_no_conflicts),
        on(directory, the_end_has_no_conflicts),
        on(global, what_cannot_be_written_is_refused_at_once),
        on(directory, what_cannot_be_written_is_refused_at_once),
        on(global, globals_commit_together),
        on(directory, a_write_keeps_the_conversion_that_it_was_made_with),
        on(directory, a_file_can_be_kept_out),
        on(directory, the_end_reports_a_drivers_failure_and_syncs_if_asked),
        on(directory, a_transaction_past_its_limit_is_refused),
    };
    return cmocka_run_group_tests(tests, group_enter, scratch_leave);
}
