/*
 * Lets more files be open than the process has descriptors. An idle file is set "ajar", which is
 * jEDI's term: its descriptors are closed, and are opened again when it is next used.
 */
#pragma once

#include "api/jedi/file.h"

/* For a file in use: reopens it if it is ajar, and makes it the most recently used. */
int ajar_wake(file_t *file);
void ajar_forget(file_t *file);

/* If `code` says that descriptors ran out, sets a file ajar and returns whether it could. */
bool ajar_make_room(int code);

/*
 * Yields what `call` returns. Each time that it runs out of descriptors, another file is set ajar
 * and `call` is tried again.
 */
#define WITH_DESCRIPTORS(call)         \
    __extension__({                    \
        int code_;                     \
        do                             \
            code_ = (call);            \
        while (ajar_make_room(code_)); \
        code_;                         \
    })
