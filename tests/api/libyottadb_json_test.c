/* ydb_encode_s() and ydb_decode_s(). tests/tool/json_test.sh covers the mapping itself. */
#include "api/libyottadb_fixture.h"

#define DOCUMENT "{\"a\": [10, true], \"c\": {\"\": \"own\", \"d\": 1.5, \"e\": \"7\"}}"

static int decode(const char *path, const char *text)
{
    return ydb_decode_s(AT(path), "JSON", &(ydb_string_t){strlen(text), (char *)text});
}

static void assert_encodes(const char *path, const char *expected)
{
    ydb_string_t json = {0};
    assert_done(ydb_encode_s(AT(path), "JSON", &json));
    assert_string_equal(json.address, expected);
    assert_int_equal(json.length, strlen(expected));
    free(json.address);
}

static void a_document_comes_back_from_a_global_and_from_a_local(void **state)
{
    (void)state;
    assert_done(set("^x/2", "beside"));
    assert_done(decode("^x/1", DOCUMENT));
    assert_done(decode("x", DOCUMENT));
    assert_string_equal(get("^x/1/a/0"), "10");
    assert_string_equal(get("x/c"), "own");
    assert_encodes("^x/1", DOCUMENT);
    assert_encodes("x", DOCUMENT);
    assert_encodes("x/a", "[10, true]");
    assert_encodes("x/c/d", "{\"\": 1.5}");
}

static void a_document_with_a_mistake_sets_nothing(void **state)
{
    (void)state;
    assert_code(decode("^x", "{\"a\": 1, oops}"), YDB_ERR_PARAMINVALID);
    assert_code(decode("x", "{\"a\": 1, \"b\": ["), YDB_ERR_PARAMINVALID);
    assert_status_says("cut short");
    char long_key[1200];
    snprintf(long_key, sizeof long_key, "{\"a\": 1, \"%01100d\": 2}", 0);
    assert_code(decode("^x", long_key), YDB_ERR_GVSUBOFLOW);
    assert_string_equal(get("^x/a"), "<undefined>");
    assert_string_equal(get("x/a"), "<undefined>");
    assert_code(ydb_decode_s(AT("x"), "JSON", NULL), YDB_ERR_PARAMINVALID);
    assert_code(decode("x", ""), YDB_ERR_PARAMINVALID);
}

static void what_cannot_be_encoded_is_named(void **state)
{
    (void)state;
    ydb_string_t json = {0};
    assert_code(ydb_encode_s(AT("^x"), "JSON", &json), YDB_ERR_GVUNDEF);
    assert_code(ydb_encode_s(AT("x"), "JSON", &json), YDB_ERR_LVUNDEF);
    assert_done(set("^x/k", "\xE9"));
    assert_code(ydb_encode_s(AT("^x"), "JSON", &json), YDB_ERR_PARAMINVALID);
    assert_status_says("^x(\"k\")");
    assert_null(json.address);
    assert_code(ydb_encode_s(AT("^x"), "JSON", NULL), YDB_ERR_PARAMINVALID);
}

static int decode_and_roll_back(uint64_t token, ydb_buffer_t *errstr, void *json)
{
    ydb_string_t text = {strlen(DOCUMENT), DOCUMENT};
    int code = ydb_decode_st(token, errstr, AT("^x"), "JSON", &text);
    code = code ? code : ydb_encode_st(token, errstr, AT("^x"), "JSON", json);
    return code ? code : YDB_TP_ROLLBACK;
}

static void both_are_part_of_the_callers_transaction(void **state)
{
    (void)state;
    ydb_string_t json = {0};
    assert_code(ydb_tp_st(YDB_NOTTP, NULL, decode_and_roll_back, &json, "", 0, NULL),
                YDB_TP_ROLLBACK);
    assert_string_equal(json.address, DOCUMENT);
    free(json.address);
    assert_string_equal(get("^x/c"), "<undefined>");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        libyottadb_test(a_document_comes_back_from_a_global_and_from_a_local),
        libyottadb_test(a_document_with_a_mistake_sets_nothing),
        libyottadb_test(what_cannot_be_encoded_is_named),
        libyottadb_test(both_are_part_of_the_callers_transaction),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
