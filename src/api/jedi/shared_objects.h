/* Finds a driver's function in the shared objects of $JBCOBJECTLIST, or else of ~/lib. */
#pragma once

typedef int (*init_function_t)(void);

/* ENOENT if no library has it. The one that does stays loaded. */
int shared_objects_find(const char *name, init_function_t *function);
