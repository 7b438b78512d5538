#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/url.h"

static const struct {
    int number;
    const char *text;
} statuses[] = {[ST_OK] = {0, "success"},
#define X(status, number, mnemonic, text) [status] = {number, text},
                STATUS_TABLE(X)
#undef X
};

static _Thread_local char last_error[ERROR_TEXT_SIZE];

int status_errno(status_t status)
{
    return statuses[status].number;
}

const char *status_text(status_t status)
{
    return statuses[status].text;
}

const char *error_text(void)
{
    return last_error;
}

void error_format(const char *format, ...)
{
    char text[ERROR_TEXT_SIZE]; /* an argument may point into last_error */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    url_hide_passwords(text);
    memcpy(last_error, text, strlen(text) + 1);
}

static status_t status_of_errno(int number)
{
    switch (number) {
    case ENOMEM:
        return ST_NO_MEMORY;
    case ENOSPC:
    case EDQUOT:
    case EFBIG:
        return ST_NO_SPACE;
    case EACCES:
    case EPERM:
        return ST_DENIED;
    case EROFS:
        return ST_READ_ONLY;
    case ENOENT:
        return ST_NO_FILE;
    case EEXIST:
        return ST_FILE_EXISTS;
    default:
        return ST_IO;
    }
}

status_t error_format_system(int number, const char *format, ...)
{
    char context[ERROR_TEXT_SIZE];
    char reason[128];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    error_format("%s: %s", context, strerror_r(number, reason, sizeof reason));
    return status_of_errno(number);
}
