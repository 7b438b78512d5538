/*
 * Keeps the program's signal handlers out of code that is often inside malloc(). One that called
 * exit() there would hang in the destructors of other libraries, such as those that libpq loads.
 */
#pragma once

#include <signal.h>
#include <stdbool.h>

/* Blocks all signals until the end of the scope. It may nest. A wait must let them in. */
#define DEFER_SIGNALS \
    __attribute__((cleanup(signals_resume), unused)) bool OUTERMOST_AT(__LINE__) = signals_defer()
#define OUTERMOST_AT(line) OUTERMOST_AT_NUMBER(line)
#define OUTERMOST_AT_NUMBER(line) is_outermost_##line

bool signals_defer(void);
void signals_resume(const bool *is_outermost);
/* The program's own mask while they are deferred, and otherwise NULL. */
const sigset_t *signals_program_mask(void);
