/* The last few errors in full words, for the control file to show. Any thread may use it. */
#pragma once

#include <pthread.h>
#include <sys/types.h>

#include "base/buf.h"

enum { ERRORS_KEPT = 10, ERROR_LINE_MAX = 600 };

typedef struct {
    pthread_mutex_t lock;
    size_t count; /* ever added */
    struct error_entry {
        time_t when;
        uid_t uid;
        char text[ERROR_LINE_MAX];
    } entries[ERRORS_KEPT];
} errors_t;

/* Adds error_text(), as an error of `uid`. `transaction` is the name of one, or "". */
void errors_add(errors_t *errors, uid_t uid, const char *transaction);
/* Appends the errors of `uid`, or everyone's, a line each and the latest last. */
void errors_describe(errors_t *errors, uid_t uid, bool everyone, buf_t *text);
