/* How the functions of yottadb.h begin a call, and read and write its strings. */
#pragma once

#include "api/simple/call.h"
#include "yottadb.h"

/* Runs function(call, ...) as one call of the API, and yields its code. */
#define YOTTADB_CALL(function, ...)                             \
    __extension__({                                             \
        call_t call_;                                           \
        status_t status_ = call_begin(&call_, CALL_YOTTADB, 0); \
        if (status_ == ST_OK)                                   \
            status_ = function(&call_, __VA_ARGS__);            \
        call_end(&call_, status_);                              \
    })

/* The bytes of an argument, which `what` names in an error. */
static inline status_t string_read(call_t *call, const ydb_string_t *string, const char *what,
                                   bytes_t *bytes)
{
    if (!string || (string->used && !string->address))
        return error_set(ST_INVALID, "%s is NULL, or its address is", what);
    if (string->used > string->alloc || string->used > YDB_MAX_STR)
        return call_fail(call, YDB_ERR_INVSTRLEN, "%s has %u bytes, and the limit is %u", what,
                         string->used, string->alloc < YDB_MAX_STR ? string->alloc : YDB_MAX_STR);
    *bytes = bytes_of(string->address, string->used);
    return ST_OK;
}

/* Copies as much of an answer as fits, and sets `used` to its whole length. */
static inline status_t string_write(call_t *call, ydb_string_t *string, bytes_t bytes)
{
    if (!string || (string->alloc && !string->address))
        return error_set(ST_INVALID, "the string for the answer is NULL, or its address is");
    string->used = bytes.len;
    if (string->alloc)
        bytes_copy(string->address,
                   bytes_head(bytes, bytes.len < string->alloc ? bytes.len : string->alloc));
    if (bytes.len > string->alloc)
        return call_fail(call, YDB_ERR_INVSTRLEN,
                         "the answer has %zu bytes, and there is room for %u", bytes.len,
                         string->alloc);
    return ST_OK;
}

/* Names joined by commas, or "*" if `may_be_all`. NULL is an empty list. */
status_t string_read_names(call_t *call, const ydb_string_t *list, bool may_be_all,
                           name_set_t *names);
