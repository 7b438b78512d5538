/* The daemon's command line. */
#include "support/support.h"

#include "mount/options.h"

static options_t options;

static status_t parse(char *const *words)
{
    int count = 0;
    while (words[count])
        count++;
    options_free(&options);
    return options_parse(&options, count, words);
}
#define PARSE(...) parse((char *[]){"ydbfs", __VA_ARGS__, NULL})

static void the_global_directory_is_optional(void **state)
{
    (void)state;
    assert_ok(PARSE("mnt"));
    assert_null(options.gld);
    assert_string_equal(options.mountpoint, "mnt");
    assert_ok(PARSE("-f", "--", "-a.gld", "mnt"));
    assert_true(options.foreground);
    assert_string_equal(options.gld, "-a.gld");
    assert_string_equal(options.mountpoint, "mnt");
}

static void what_fstab_passes_is_sorted_out(void **state)
{
    (void)state;
    assert_ok(PARSE("/a.gld", "/mnt", "-o", "ro,nofail,x-systemd.automount,nosuid,rw,user=me",
                    "-onewline=raw,allow_other,dev"));
    assert_false(options.read_only);
    assert_true(options.allow_other);
    assert_int_equal(options.newline, NEWLINE_RAW);
    assert_string_equal(buf_string(&options.for_fuse), ",nosuid,dev");
}

static void mistakes_are_named(void **state)
{
    (void)state;
    assert_status(PARSE("-o", "ro,devil", "mnt"), ST_INVALID);
    assert_error_says("devil");
    assert_status(PARSE("-o", "newline=never", "mnt"), ST_INVALID);
    assert_error_says("never");
    assert_status(PARSE("-o", "relaxed", "mnt"), ST_INVALID);
    assert_error_says("ro,relaxed");
    assert_status(PARSE("mnt", "-o"), ST_INVALID);
    assert_error_says("-o needs");
    assert_status(PARSE("a", "b", "c"), ST_INVALID);
    assert_error_says("too many");
    assert_status(PARSE("-f"), ST_INVALID);
    assert_error_says("no mount point");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_global_directory_is_optional),
        cmocka_unit_test(what_fstab_passes_is_sorted_out),
        cmocka_unit_test(mistakes_are_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
