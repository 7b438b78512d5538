/*
 * A program may run with its standard input, output or error closed. A file that we opened would
 * then get the number 0, 1 or 2, and the program's next message would be written into it.
 */
#pragma once

#include <sys/types.h>

/*
 * Until the end of the scope, no thread gets a new descriptor below 3. Meanwhile those that are
 * closed are filled with ones that refuse to be read or written, as closed ones do. It includes
 * DEFER_CANCEL (base/cleanup.h).
 */
#define AVOID_STANDARD_DESCRIPTORS                                              \
    __attribute__((cleanup(descriptors_free_standard), unused)) int avoiding_ = \
        descriptors_fill_standard()

int descriptors_fill_standard(void);
void descriptors_free_standard(const int *cancel_was);

/* openat() under that rule, and always with O_CLOEXEC. */
int open_file_at(int folder, const char *path, int flags, mode_t mode);
int open_file(const char *path, int flags, mode_t mode);
