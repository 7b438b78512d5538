/* The benchmark's calls through yottadb.h. */
#include "driver.h"

#include <err.h>

#include <yottadb.h>

#define IN(text) (&(ydb_string_t){(text).len, (text).len, (unsigned char *)(text).ptr})
#define OUT(text) ((ydb_string_t){VALUE_SIZE, (text).len, (unsigned char *)(text).ptr})

typedef struct {
    text_t first, second, subscript;
} pair_t;

static void check(int status)
{
    if (status != YDB_OK)
        errx(1, "a call returned %d", status);
}

void driver_set(text_t variable, text_t subscript, text_t value)
{
    check(ydb_put_s(IN(value), 1, IN(variable), IN(subscript)));
}

void driver_get(text_t variable, text_t subscript, text_t *value)
{
    ydb_string_t answer = OUT(*value);
    check(ydb_get_s(&answer, 1, IN(variable), IN(subscript)));
    value->len = answer.used;
}

bool driver_find(text_t variable, text_t subscript, text_t *value)
{
    ydb_string_t answer = OUT(*value);
    int status = ydb_get_s(&answer, 1, IN(variable), IN(subscript));
    if (status == YDB_ERR_GVUNDEF)
        return false;
    check(status);
    value->len = answer.used;
    return true;
}

void driver_kill(text_t variable)
{
    check(ydb_kill_s(0, IN(variable), NULL));
}

bool driver_next(text_t variable, text_t *subscript)
{
    ydb_string_t answer = OUT(*subscript);
    int count = 1;
    check(ydb_subscript_next_s(&count, IN(variable), &answer));
    subscript->len = answer.used;
    return count == 1;
}

/* This header has no increment, so it takes a get and a put. */
static int increment(text_t variable, text_t subscript)
{
    char storage[VALUE_SIZE];
    ydb_string_t old = {VALUE_SIZE, 0, (unsigned char *)storage};
    int status = ydb_get_s(&old, 1, IN(variable), IN(subscript));
    if (status != YDB_OK)
        return status;
    text_t value = text_of_number(storage, number_of_text((text_t){storage, old.used}) + 1);
    return ydb_put_s(IN(value), 1, IN(variable), IN(subscript));
}

static int increment_both(void *argument)
{
    const pair_t *pair = argument;
    int status = increment(pair->first, pair->subscript);
    return status == YDB_OK ? increment(pair->second, pair->subscript) : status;
}

void driver_increment_both(text_t first, text_t second, text_t subscript, bool durable)
{
    static ydb_string_t batch = {5, 5, (unsigned char *)"BATCH"};
    pair_t pair = {first, second, subscript};
    check(ydb_tp_s(increment_both, &pair, durable ? NULL : &batch, NULL));
}

/* The same calls serve any number of threads. */
void driver_use_threads(void)
{
}
