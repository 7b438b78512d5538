/* File names and subscripts are one to one. */
#include "support/support.h"

#include "text/file_name.h"

static void assert_pair(bytes_t subscript, bytes_t name)
{
    AUTO_BUF buf_t encoded = {0};
    AUTO_BUF buf_t decoded = {0};
    name_encode(&encoded, subscript);
    assert_bytes(buf_bytes(&encoded), name);
    assert_ok(name_decode(&decoded, name));
    assert_bytes(buf_bytes(&decoded), subscript);
}

static void names_follow_the_manual(void **state)
{
    (void)state;
    static const char *const pairs[][2] = {
        {"a/b", "a%2Fb"},
        {"\n\x7f", "%0A%7F"},
        {"a@@", "a@%40"},
        {"@@@", "@@%40"},
        {".", "%2E"},
        {"..", "%2E%2E"},
        {"_value", "%5Fvalue"},
        {"\"\"", "%22%22"},
        {"", "\"\""},
        {"a%2Fb", "a%252Fb"},
        {"a%252Fb", "a%25252Fb"},
        {"a@%40", "a@%2540"},
        {"%2E%2E", "%252E%2E"},
        {"%2522%22", "%252522%22"},
        {"%5Fvalue", "%255Fvalue"},
        {"%/", "%%2F"},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        assert_pair(bytes_of_string(pairs[i][0]), bytes_of_string(pairs[i][1]));
    assert_pair(BYTES("a\0b"), BYTES("a%00b"));
}

static void other_percent_signs_are_plain(void **state)
{
    (void)state;
    static const char *const plain[] = {
        "5%",  "my%20file", "a%25b", "a%40b", "a%40",     "a@%40b", ".01",  ".git",
        "...", "a%2fb",     "x%2E",  "%2Ex",  "%2E%252E", "%22",    "a@@b", "_values",
    };
    for (size_t i = 0; i < COUNT_OF(plain); i++)
        assert_pair(bytes_of_string(plain[i]), bytes_of_string(plain[i]));
}

/* Pieces that make escapes, and near misses of them, likely. */
static void random_text(uint64_t *seed, buf_t *text)
{
    static const char *const pieces[] = {
        "%",   "%",     "25", "25", "2F", "2f", "2E", "%2E", "0A",     "7F", "40", "%40", "22",
        "%22", "value", "5F", "@",  "@@", ".",  "\"", "/",   "_value", "2",  "5",  "a",
    };
    buf_clear(text);
    for (uint64_t count = random_below(seed, 7); count > 0; count--) {
        if (random_below(seed, 16) == 0)
            buf_add_byte(text, (uint8_t)random_next(seed));
        else
            buf_add_string(text, pieces[random_below(seed, COUNT_OF(pieces))]);
    }
}

static bool can_be_created(bytes_t name)
{
    for (size_t i = 0; i < name.len; i++)
        if (name.ptr[i] < 32 || name.ptr[i] == 127 || name.ptr[i] == '/')
            return false;
    return name.len > 0 && !bytes_equal(name, BYTES(".")) && !bytes_equal(name, BYTES("..")) &&
           !bytes_equal(name, BYTES("_value")) &&
           !(name.len >= 2 && memcmp(name.ptr + name.len - 2, "@@", 2) == 0);
}

static void every_subscript_has_a_name_that_leads_back(void **state)
{
    (void)state;
    uint64_t seed = test_seed();
    AUTO_BUF buf_t subscript = {0};
    for (int round = 0; round < 300000; round++) {
        STACK_BUF(name, 256);
        random_text(&seed, &subscript);
        name_encode(&name, buf_bytes(&subscript));
        assert_true(can_be_created(buf_bytes(&name)));
        assert_pair(buf_bytes(&subscript), buf_bytes(&name));
    }
}

static void every_name_lists_back_as_typed_or_is_refused(void **state)
{
    (void)state;
    uint64_t seed = test_seed();
    AUTO_BUF buf_t name = {0};
    for (int round = 0; round < 300000; round++) {
        STACK_BUF(subscript, 256);
        random_text(&seed, &name);
        bool valid = can_be_created(buf_bytes(&name));
        assert_status(name_decode(&subscript, buf_bytes(&name)), valid ? ST_OK : ST_INVALID);
        if (valid)
            assert_pair(buf_bytes(&subscript), buf_bytes(&name));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_follow_the_manual),
        cmocka_unit_test(other_percent_signs_are_plain),
        cmocka_unit_test(every_subscript_has_a_name_that_leads_back),
        cmocka_unit_test(every_name_lists_back_as_typed_or_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
