/*
 * YottaDB runs one threaded call at a time in a process, and a whole transaction counts as one
 * call. Where the library stands in for YottaDB, such a call waits for its turn here.
 */
#pragma once

#include <stdbool.h>

/* False if this thread has the turn already, as it may in a signal handler. */
bool turn_take(void);
void turn_give_back(void);
