/* Adds, removes and moves the names in a directory, which is the request's inode. */
#pragma once

#include "calls/entry.h"

status_t directory_make(request_t *request, const char *name, dir_entry_t *entry);
status_t directory_remove(request_t *request, const char *name);
status_t directory_unlink(request_t *request, const char *name);
status_t directory_rename(request_t *request, const char *name, inode_t *new_parent,
                          const char *new_name, unsigned flags);

/*
 * Runs an update that takes away what is at `target`. A directory that is left without children is
 * kept, and never seems to vanish meanwhile.
 */
status_t directory_take_away(request_t *request, const resolved_name_t *target, bool several_steps,
                             update_t body, void *context);
