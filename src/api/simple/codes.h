/* The return codes that yottadb.h and libyottadb.h share, and their messages. */
#pragma once

#include "base/status.h"
#include "libydberrors.h"

/* Each public header has these under its own names, and no file can include both. */
enum { CODE_OK = 0, CODE_RESTART = 0x7ffffffe };

int code_of_status(status_t status);

/* "%YDB-E-NAME, Words", or NULL for a number that is no code. */
const char *code_message(int code);
