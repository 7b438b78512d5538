#include "api/simple/zstatus.h"

#include <stdio.h>
#include <stdlib.h>

#include "api/simple/codes.h"
#include "text/key.h"
#include "text/zwr.h"

enum { ZSTATUS_SIZE = 1024 }; /* YDB_MAX_ERRORMSG */

static _Thread_local struct {
    char text[ZSTATUS_SIZE];
    /* A later error than `text`, unless its code is 0. */
    failure_t undefined;
    bool quiet;
    uint8_t key[KEY_BUF_SIZE];
    char quiet_text[ZSTATUS_SIZE];
} last;

/* If `words` is NULL, the general message for the code is used. */
static const char *format(char text[ZSTATUS_SIZE], failure_t failure, const char *words)
{
    const char *message = code_message(failure.code);
    int mnemonic_len = (int)strcspn(message, " ") + 1;
    if (!words)
        words = message + mnemonic_len;

    zwr_label_t label = {""};
    const char *node = failure.key.len ? zwr_label(&label, failure.key, failure.global) : "";
    bool add_node = *node && !(failure.global && strstr(words, node));
    snprintf(text, ZSTATUS_SIZE, "%d,(%s),%.*s%s%s%s", abs(failure.code),
             failure.threaded ? "SimpleThreadAPI" : "SimpleAPI", mnemonic_len, message, words,
             add_node ? ": " : "", add_node ? node : "");
    return text;
}

void zstatus_record(failure_t failure, const char *words)
{
    last.undefined.code = 0;
    format(last.text, failure, words);
}

void zstatus_record_undefined(failure_t failure, bool quiet)
{
    /* A label shows far less than this of a long key. */
    size_t len = failure.key.len < sizeof last.key ? failure.key.len : sizeof last.key;
    bytes_copy(last.key, bytes_head(failure.key, len));
    last.key[len - 1] = 0;
    last.undefined = failure;
    last.undefined.key = bytes_of(last.key, len);
    last.quiet = quiet;
}

const char *zstatus_text(void)
{
    if (last.undefined.code && !last.quiet)
        zstatus_record(last.undefined, NULL);
    return last.text;
}

const char *zstatus_latest(void)
{
    return last.undefined.code ? format(last.quiet_text, last.undefined, NULL) : last.text;
}

void zstatus_set(bytes_t text)
{
    last.undefined.code = 0;
    snprintf(last.text, sizeof last.text, "%.*s", BYTES_ARGS(text));
}
