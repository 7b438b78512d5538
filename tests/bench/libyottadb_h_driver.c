/* The benchmark's calls through libyottadb.h. */
#include "driver.h"

#include <err.h>

#include <libyottadb.h>

#define IN(text) (&(ydb_buffer_t){(text).len, (text).len, (text).ptr})
#define OUT(text) ((ydb_buffer_t){VALUE_SIZE, 0, (text).ptr})

typedef struct {
    text_t first, second, subscript;
} pair_t;

static bool threaded;

static void check(int status)
{
    if (status != YDB_OK) {
        char words[YDB_MAX_ERRORMSG];
        ydb_zstatus(words, sizeof words);
        errx(1, "a call returned %d: %s", status, words);
    }
}

void driver_set(text_t variable, text_t subscript, text_t value)
{
    check(threaded ? ydb_set_st(YDB_NOTTP, NULL, IN(variable), 1, IN(subscript), IN(value))
                   : ydb_set_s(IN(variable), 1, IN(subscript), IN(value)));
}

void driver_get(text_t variable, text_t subscript, text_t *value)
{
    ydb_buffer_t answer = OUT(*value);
    check(threaded ? ydb_get_st(YDB_NOTTP, NULL, IN(variable), 1, IN(subscript), &answer)
                   : ydb_get_s(IN(variable), 1, IN(subscript), &answer));
    value->len = answer.len_used;
}

bool driver_find(text_t variable, text_t subscript, text_t *value)
{
    ydb_buffer_t answer = OUT(*value);
    int status = ydb_get_s(IN(variable), 1, IN(subscript), &answer);
    if (status == YDB_ERR_GVUNDEF)
        return false;
    check(status);
    value->len = answer.len_used;
    return true;
}

void driver_kill(text_t variable)
{
    check(ydb_delete_s(IN(variable), 0, NULL, YDB_DEL_TREE));
}

bool driver_next(text_t variable, text_t *subscript)
{
    ydb_buffer_t answer = OUT(*subscript);
    int status = ydb_subscript_next_s(IN(variable), 1, IN(*subscript), &answer);
    if (status == YDB_ERR_NODEEND)
        return false;
    check(status);
    subscript->len = answer.len_used;
    return true;
}

static int increment_both(void *argument)
{
    const pair_t *pair = argument;
    int status = ydb_incr_s(IN(pair->first), 1, IN(pair->subscript), NULL, NULL);
    if (status != YDB_OK)
        return status;
    return ydb_incr_s(IN(pair->second), 1, IN(pair->subscript), NULL, NULL);
}

void driver_increment_both(text_t first, text_t second, text_t subscript, bool durable)
{
    pair_t pair = {first, second, subscript};
    check(ydb_tp_s(increment_both, &pair, durable ? NULL : "BATCH", 0, NULL));
}

void driver_use_threads(void)
{
    threaded = true;
}
