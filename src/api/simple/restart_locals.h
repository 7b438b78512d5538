/* The locals that a transaction restores when it restarts. */
#pragma once

#include "api/simple/name_set.h"
#include "db/locals.h"

/* A zeroed one is empty. */
typedef struct {
    name_set_t names;
    locals_t *copies;
} restart_locals_t;

void restart_locals_clear(restart_locals_t *locals);

/*
 * Saves a copy of each local in `names`. A local that an enclosing transaction has already saved
 * keeps that earlier copy.
 */
status_t restart_locals_add(restart_locals_t *locals, const name_set_t *names);
status_t restart_locals_restore(const restart_locals_t *locals);
