/* Calls a C function whose arguments are known only at run time, and are integers or pointers. */
#pragma once

#include <stdint.h>

enum { VARIADIC_ARGUMENTS_MAX = 36 };

/*
 * Passes every element of `w`, however few parameters the function has: on every ABI of Linux a
 * function may ignore the arguments that are left over.
 */
static inline intptr_t variadic_call(void (*function)(void),
                                     const intptr_t w[VARIADIC_ARGUMENTS_MAX])
{
    return ((intptr_t(*)(intptr_t, ...))function)(
        w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7], w[8], w[9], w[10], w[11], w[12], w[13],
        w[14], w[15], w[16], w[17], w[18], w[19], w[20], w[21], w[22], w[23], w[24], w[25], w[26],
        w[27], w[28], w[29], w[30], w[31], w[32], w[33], w[34], w[35]);
}
