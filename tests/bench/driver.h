/*
 * The few calls that the library's benchmark makes. There is a driver for each public header,
 * since one source file cannot include both. A call that fails ends the program.
 */
#pragma once

#include <stdbool.h>

enum { VALUE_SIZE = 32 };

typedef struct {
    char *ptr;
    unsigned len;
} text_t;

/* A node is a variable with one subscript. A text that receives an answer has VALUE_SIZE bytes. */
void driver_set(text_t variable, text_t subscript, text_t value);
void driver_get(text_t variable, text_t subscript, text_t *value);
/* For a node that need not exist. */
bool driver_find(text_t variable, text_t subscript, text_t *value);
void driver_kill(text_t variable);
/* Replaces the subscript with the next one, if there is any. */
bool driver_next(text_t variable, text_t *subscript);
/* Adds 1 to first(subscript) and to second(subscript), which exist, in one transaction. */
void driver_increment_both(text_t first, text_t second, text_t subscript, bool durable);

/* From now on calls come from several threads. */
void driver_use_threads(void);

/* In decimal. printf and atol would take as long as the calls that are being timed. */
static inline text_t text_of_number(char storage[VALUE_SIZE], unsigned long number)
{
    char *end = storage + VALUE_SIZE, *start = end;
    do
        *--start = (char)('0' + number % 10);
    while (number /= 10);
    return (text_t){start, end - start};
}

static inline unsigned long number_of_text(text_t text)
{
    unsigned long number = 0;
    for (unsigned i = 0; i < text.len; i++)
        number = number * 10 + (text.ptr[i] - '0');
    return number;
}
