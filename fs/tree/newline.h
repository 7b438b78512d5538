/* The final newline that shells put after a line, and that a value should not hold. */
#pragma once

#include "base/buf.h"
#include "engine/value.h"
#include "mount/options.h"

/* Whether these contents are one line and a newline, which the mode keeps out of the value. */
bool newline_would_strip(newline_t mode, bytes_t contents);
/* The value to store for a file with these contents. It borrows them. */
value_t newline_strip(newline_t mode, bytes_t contents, int64_t mtime);
/* Whether the file of this value shows a newline after it. */
bool newline_shown(newline_t mode, value_t value);
/* Appends the contents of that file. */
void newline_restore(buf_t *contents, newline_t mode, value_t value);
