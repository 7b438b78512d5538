/* Finds common mistakes before mounting, and puts each as one line that says what to do. */
#pragma once

#include "db/db.h"

status_t preflight_device(void);
/* Appends the mount point's real path. */
status_t preflight_mountpoint(const char *given, buf_t *path);
/* Whether the mount would hide files that it, and every other user of the database, needs. */
status_t preflight_cover(db_t *db, const char *mountpoint);
