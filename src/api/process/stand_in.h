/*
 * Whether the library stands in for YottaDB in this process. If so, the functions of libyottadb.h
 * follow YottaDB r2.06 even where programs that were written for ydbfs rely on something else.
 * docs/libyottadb.md lists those differences.
 */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

typedef enum { STAND_IN_UNDECIDED, STAND_IN_NO, STAND_IN_YES } stand_in_t;
extern _Atomic stand_in_t stand_in_decision __attribute__((visibility("hidden")));

stand_in_t stand_in_decide(void);

/* The first call decides, and not the loading: wrappers set $ydb_dist just before they use it. */
static inline bool stand_in_active(void)
{
    stand_in_t decision = stand_in_decision;
    return (decision == STAND_IN_UNDECIDED ? stand_in_decide() : decision) == STAND_IN_YES;
}
