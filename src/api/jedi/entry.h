/*
 * What every jEDI call has in common: one mutex, and its way of failing.
 *
 * An int that a function of this folder returns is 0 or an errno value, as it is for callers and
 * for drivers. TRY passes those on too, but the engine's status_t must go through code_of() first.
 */
#pragma once

#include "base/bytes.h"
#include "base/status.h"

/* Locks the mutex that guards all of jEDI until the end of the scope. Drivers may call back in. */
#define ENTER_JEDI __attribute__((cleanup(jedi_leave), unused)) int cancel_state_ = jedi_enter()
/* Lets other threads in until the end of the scope, for a wait. Files in use stay as they are. */
#define YIELD_JEDI __attribute__((cleanup(jedi_resume), unused)) unsigned depth_ = jedi_yield()

int jedi_enter(void);
void jedi_leave(const int *cancel_state);
unsigned jedi_yield(void);
void jedi_resume(const unsigned *outer_depth);
/* Whether no thread is inside a call at this moment. */
bool jedi_is_idle(void);

/* Sets the words for JediErrorText(), and yields `code`. */
#define fail(code, ...) (error_format(__VA_ARGS__), jedi_explained(code))
/* The same for errno. */
#define fail_system(...)                          \
    jedi_explained(__extension__({                \
        int errno_ = errno;                       \
        error_format_system(errno_, __VA_ARGS__); \
        errno_;                                   \
    }))
#define fail_no_memory() fail(ENOMEM, "out of memory")

void jedi_note_explained(int code);

/* Lets the compiler and the analyzer see that a failure is never 0. */
static inline int jedi_explained(int code)
{
    jedi_note_explained(code);
    return code ? code : EIO;
}

int jedi_failure_code(status_t status);

static inline int code_of(status_t status)
{
    if (status == ST_OK)
        return 0;
    return status == ST_UNDEFINED ? ENOENT : jedi_explained(jedi_failure_code(status));
}

/* Checks a caller's pointer and length. */
int jedi_check_bytes(const void *ptr, int len, const char *what, bytes_t *bytes);
/* The two arguments in which a driver gets bytes. The pointer is never NULL. */
#define DRIVER_ARGS(bytes) (char *)((bytes).ptr ? (const char *)(bytes).ptr : ""), (int)(bytes).len

/* An environment variable, unless it is empty or the program is privileged. */
const char *jedi_variable(const char *name);
/* Takes the first folder off a list with colons, which is not empty. */
bytes_t jedi_next_folder(bytes_t *list);
