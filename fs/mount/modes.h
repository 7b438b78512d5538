/* Owners and modes, which are those of the database files; and who may do what, given them. */
#pragma once

#include "mount/mount.h"

typedef struct modes modes_t;

/* Opens every region. */
status_t modes_open(db_t *db, modes_t **modes);
/* Reads the files' modes again. Returns whether any has changed. */
bool modes_reload(modes_t *modes);

/* Sets st_uid, st_gid and st_mode for a node. The root has those of the region of "*". */
void modes_fill(const modes_t *modes, bytes_t key, bool is_dir, struct stat *attributes);

/*
 * R_OK and W_OK: what the caller may do to the region of `key`. The daemon checks this itself,
 * because the kernel's own check would refuse chmod() to everyone but the owner. Only a relaxed
 * mount, which does not hear of opens, leaves it to the kernel too.
 */
int modes_rights(const mount_t *mount, const caller_t *caller, bytes_t key);
/* Appends the caller's rights to each region, a byte for each, to keep for later. */
status_t modes_list_rights(const mount_t *mount, const caller_t *caller, buf_t *rights);

/* Whether some users may not look up the variable `key`, so that the kernel must ask each time. */
bool modes_guard_variable(const mount_t *mount, bytes_t key);

/* The number of the region of `key`, or of "*" for the root. */
size_t modes_region_of(const modes_t *modes, bytes_t key);
