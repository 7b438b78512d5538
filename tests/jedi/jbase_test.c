/* A program in the style of jBASE's guide, on files of every driver, in its own style or not. */
#include "jedi/fixture.h"

#include <jsystem.h>
#include <sys/resource.h>

#define VM "\375"

/* The answer lasts until the next call. */
static const char *ask(JediFileDescriptor *file, int command, const char *in, int room)
{
    static char out[128];
    assert_done(JediIOCTL(file, command, TEXT(in), out, &room));
    out[room] = '\0';
    return out;
}

static JediFileDescriptor *open_stub(const char *name, const char *text)
{
    write_file(name, text);
    return open_file(name);
}

static void a_delete_frees_the_lock_whatever_the_flags(void **state)
{
    (void)state;
    put(fd, "a", "1");
    put(fd, "b", "2");
    assert_done(JediLock(fd, LOCK, TEXT("a")));
    assert_done(JediDelete(fd, 0, TEXT("a")));
    assert_int_equal(lock_elsewhere("a"), 0);

    assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_START));
    assert_done(JediDeleteRecord(fd, LOCK, TEXT("b")));
    assert_int_equal(lock_elsewhere("b"), TAKEN);
    assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_END));
    assert_int_equal(lock_elsewhere("b"), 0);
    assert_string_equal(keys(fd, NULL), "");
}

static void the_status_has_three_flags_and_is_cut_to_fit(void **state)
{
    (void)state;
    char end[64];
    snprintf(end, sizeof end, FM "%d" VM "%d" FM "0" VM "0" VM "0", fd->LockId1, fd->FileId2);
    const char *status = ask(fd, JEDI_IOCTL_FILESTATUS, "", 100);
    assert_true(strlen(status) > strlen(end));
    assert_string_equal(status + strlen(status) - strlen(end), end);

    char start[] = {status[0], status[1], '\0'};
    assert_string_equal(ask(fd, JEDI_IOCTL_FILESTATUS, "", 2), start);
    assert_code(JediIOCTL(fd, JEDI_IOCTL_FILESTATUS, NULL, 0, NULL, &(int){100}), EINVAL);
    assert_code(JediIOCTL(fd, JEDI_IOCTL_FILESTATUS, NULL, 0, NULL, NULL), EINVAL);
}

static void a_record_that_is_found_answers_with_its_key(void **state)
{
    (void)state;
    put(fd, "key", "value");
    assert_string_equal(ask(fd, JEDI_IOCTL_FINDRECORD, "key", 100), "key");
    assert_string_equal(ask(fd, JEDI_IOCTL_FINDRECORD, "key", 2), "ke");
    assert_done(JediIOCTL(fd, JEDI_IOCTL_FINDRECORD, TEXT("key"), NULL, NULL));
    assert_code(JediIOCTL(fd, JEDI_IOCTL_FINDRECORD, TEXT("no"), (char[8]){0}, &(int){8}), ENOENT);
}

static void a_failed_transaction_command_sets_errno(void **state)
{
    (void)state;
    assert_code(JediTransLog(JEDI_TRANSLOG_COMMAND_END), EINVAL);
    assert_int_equal(errno, EINVAL);
    assert_done(JediTransLog(JEDI_TRANSLOG_COMMAND_START));
    put(fd, "refused", "");
    int code = JediTransLog(JEDI_TRANSLOG_COMMAND_END);
    assert_int_equal(errno, EPERM);
    assert_code(code, EPERM);
}

static void a_driver_in_the_style_of_the_guide_works(void **state)
{
    (void)state;
    JediFileDescriptor *old = open_stub("old", "JBC__OBJ JbaseInit\n");
    assert_string_equal(ask(old, JEDI_IOCTL_CONVERT, "RB,RS,WB", 10), "T");
    assert_string_equal(ask(old, JEDI_IOCTL_CONVERT, "WI,WS", 0), "");
    assert_string_equal(get(old, "state"), "number positive, ids 11 -22, flags 33, ajar no");
    assert_string_equal(ask(old, JEDI_IOCTL_FILESTATUS, "", 100),
                        "OLD" FM "4" FM FM FM FM FM "11" VM "-22" FM "0" VM "0" VM "1");

    /* Another stub is the same file to the locks, since the driver gives it the same ids. */
    JediFileDescriptor *twin = open_stub("twin", "JBC__SOB JbaseInit\n");
    assert_done(JediLock(old, LOCK, TEXT("a")));
    assert_int_equal(elsewhere(JediLock(twin, TRY_LOCK, TEXT("a"))), TAKEN);
    assert_done(JediClose(twin, 0));
    assert_done(JediClose(old, 0));
}

static void such_a_driver_cannot_refuse_to_be_ajar(void **state)
{
    (void)state;
    struct rlimit before;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &before), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, before.rlim_max}), 0);
    JediFileDescriptor *files[100];
    write_file("old", "JBC__SOB JbaseInit\n");
    for (size_t i = 0; i < COUNT_OF(files); i++)
        files[i] = open_file("./old");
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        assert_non_null(strstr(get(files[i], "state"), "ajar yes"));
        assert_done(JediClose(files[i], 0));
    }
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &before), 0);
}

static int decline(JediFileDescriptor *file, char *header, int headerlen)
{
    (void)file, (void)header, (void)headerlen;
    return ENOENT;
}

static void drivers_have_numbers_and_fail_through_errno(void **state)
{
    (void)state;
    struct JediDriverStruct driver = {.OpenCodePtr = decline};
    int first = JediBaseAddDriver(&driver);
    assert_true(first >= 0);
    assert_int_equal(JediBaseAddDriver(&driver), first + 1);
    assert_int_equal(JediBaseAddDriver(NULL), -1);
    assert_int_equal(errno, EINVAL);

    JediFileDescriptor *file = NULL;
    write_file("failing", "JBC__SOB JbaseFailingInit\n");
    assert_code(JediOpen(0, &file, "./failing", NULL), ENOTCONN);
    write_file("failing", "JBC__SOB FailingInit\n");
    assert_code(JediOpen(0, &file, "./failing", NULL), ENOTCONN);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        on_every_driver(a_delete_frees_the_lock_whatever_the_flags),
        on_every_driver(the_status_has_three_flags_and_is_cut_to_fit),
        on_every_driver(a_record_that_is_found_answers_with_its_key),
        on(stub, a_failed_transaction_command_sets_errno),
        on(stub, a_driver_in_the_style_of_the_guide_works),
        on(stub, such_a_driver_cannot_refuse_to_be_ajar),
        on(stub, drivers_have_numbers_and_fail_through_errno),
    };
    return cmocka_run_group_tests(tests, group_enter, scratch_leave);
}
