/* Random operations on a database or on locals, checked against a sorted array. */
#pragma once

#include "support/nodes.h"

/* Called now and then with a random number. It may change nodes only as below. */
typedef void (*model_disturb_t)(scope_t *scope, uint64_t random, bool in_transaction);

/* The scope must be empty, and `standard` must be its null collation. */
void model_run(scope_t *scope, bool standard, int steps, model_disturb_t disturb);

/* Outside a transaction: a bulk load, and updates by a process that opens `name`.gld and may die.
 */
void model_load(scope_t *scope);
void model_update_in_child(const char *name);
