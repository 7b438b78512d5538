/* A parsed line, as command_parse.c hands it to command.c. */
#pragma once

#include "db/command.h"

typedef enum {
    STEP_SET,
    STEP_KILL,
    STEP_ZKILL,
    STEP_MERGE,
    STEP_INCR, /* the last that writes */
    STEP_GET,
    STEP_DATA,
    STEP_ORDER,
    STEP_ZWRITE,
    STEP_EXPECT,
    STEP_EXPECT_UNDEFINED,
} step_kind_t;

/*
 * One operation on a node. Its operand is a value, an increment, a direction, the key to merge
 * from, or the text of what zwrite is to show.
 */
typedef struct {
    step_kind_t kind;
    size_t key_len;
    size_t operand_len;
} step_t;

struct command_line {
    line_kind_t kind;
    zwr_charset_t charset;

    buf_t steps; /* each step_t, unaligned, and after it its key and its operand */
    size_t step_count;
    bool writes;
    bool syncs;
    bool walks; /* it has a zwrite, which is many reads */
    bool ends_in_bare_kill;

    char txn_name[COMMAND_TXN_NAME_MAX + 1];
    bool exclusive;
    bool attached;
    int64_t time_limit; /* $ydb_maxtptime, for an exclusive transaction */
};
