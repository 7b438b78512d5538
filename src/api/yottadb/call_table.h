/*
 * An external call table, in GT.M's syntax: a shared library's path, then a line for each function.
 *
 *     $HOME/lib/libbank.so
 *     transfer: ydb_status_t bank_transfer(I:ydb_char_t *, I:ydb_long_t)
 */
#pragma once

#include "api/simple/call.h"

enum { PARAMETERS_MAX = 32 };

typedef enum {
    TYPE_VOID,
    TYPE_INT,
    TYPE_UINT,
    TYPE_LONG,
    TYPE_ULONG,
    TYPE_FLOAT,
    TYPE_DOUBLE,
    TYPE_CHAR,
    TYPE_STRING,     /* ydb_string_t of yottadb.h */
    TYPE_GTM_STRING, /* a long length, and an address */
} base_type_t;

typedef struct {
    base_type_t base;
    unsigned stars;
} type_t;

typedef struct {
    void (*function)(void);
    type_t result;
    size_t count;
    type_t parameters[PARAMETERS_MAX];
} call_entry_t;

/*
 * Loads the function `name` from the table that $ydb_xc_PACKAGE names, or $ydb_xc if `package` is
 * empty.
 */
status_t call_table_find(call_t *call, bytes_t package, bytes_t name, call_entry_t *entry);

/*
 * The first takes a run of letters, digits, "%" and "_" off the front of `*text`. The second takes
 * the byte `mark`, and returns whether it was there.
 */
bytes_t call_table_take_word(bytes_t *text);
bool call_table_take_mark(bytes_t *text, uint8_t mark);
