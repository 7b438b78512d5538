/* What conflicts with a transaction, and what does not. */
#pragma once

#include "support/nodes.h"

/* An action is a letter and a reference: Get, Data, Order, Previous, Query, Set, Kill or Zkill. */
void act(const scope_t *scope, const char *action);

/*
 * Runs many pairs of a transaction in `mine` and a write in `theirs`, and checks how each commit
 * ends. `before_commit`, if set, runs between the write and the commit.
 */
void assert_only_changed_answers_conflict(const scope_t *mine, const scope_t *theirs,
                                          void (*before_commit)(void));
