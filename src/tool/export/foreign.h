/* Files that people try to load, and that are no export which we read. */
#pragma once

#include "base/bytes.h"
#include "base/status.h"

/* If the start of a file shows it to be one, fails with ST_INVALID, its name, and what to do. */
status_t foreign_refuse(bytes_t start);
