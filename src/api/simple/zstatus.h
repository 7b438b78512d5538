/* $zstatus: each thread's last error, as "number,(SimpleAPI),%YDB-E-NAME, words". */
#pragma once

#include "base/bytes.h"

/* An error, and the node that it concerns. */
typedef struct {
    int code;
    bool threaded; /* the call was one that takes a token */
    bool global;
    bytes_t key; /* empty if there is no node */
} failure_t;

/* Makes this error the thread's $zstatus. `words` says what caused it. */
void zstatus_record(failure_t failure, const char *words);

/*
 * Records that a node has no value. That is too common to format each time, so the text is made
 * only when someone asks. If `quiet`, $zstatus stays as it was and only zstatus_latest() tells of
 * it.
 */
void zstatus_record_undefined(failure_t failure, bool quiet);

/* The text of $zstatus, which is valid until this thread's next call. */
const char *zstatus_text(void);
/*
 * Like zstatus_text(), but a quiet error counts too. This serves ydb_zstatus(), from which the
 * Python wrapper learns that a node is undefined.
 */
const char *zstatus_latest(void);

void zstatus_set(bytes_t text);
