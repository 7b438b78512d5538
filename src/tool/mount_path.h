/* From a path in a ydbfs mount to the node that it shows. */
#pragma once

#include "base/buf.h"

/*
 * Replaces `database` with the mount's global directory, and `key` with the node's key, which is
 * empty for the top of the mount. The node need not exist.
 */
status_t mount_path_resolve(const char *path, buf_t *database, buf_t *key);
