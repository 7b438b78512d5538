/* A set of local variables, named by a caller: those to restore, or those to spare. */
#pragma once

#include "base/omap.h"

/* A zeroed one is empty. */
typedef struct {
    bool all;
    omap_t keys; /* of the variables */
} name_set_t;

#define AUTO_NAME_SET __attribute__((cleanup(name_set_clear)))
void name_set_clear(name_set_t *names);

/* `name` has no "^". */
status_t name_set_add(name_set_t *names, bytes_t name);
bool name_set_has(const name_set_t *names, bytes_t key);

/* Kills each of the process's locals that is not in the set. */
status_t name_set_kill_others(const name_set_t *names);
