/* Databases and nodes, spelt briefly. Each helper fails the test if the call is refused. */
#pragma once

#include "db/node.h"
#include "support/support.h"

/*
 * Writes `name`.gld with these GDE commands after the ones for a region DEFAULT in `name`.dat,
 * which allows empty subscripts, and makes the files that are missing.
 */
void make_database(const char *name, const char *commands);
/* The commands for a second region, in second.dat, that holds ^b*. */
#define SECOND_REGION                                                                 \
    "add -segment S -file=second.dat\nadd -region R -dyn=S -null_subscripts=always\n" \
    "add -name b* -region=R\n"

/* Opens `name`.gld with a new session. */
scope_t open_scope(const char *name);
void close_scope(scope_t *scope);
region_t *region_of(const scope_t *scope, const char *reference);
/* Merges the journal of a database file into it. */
status_t checkpoint_now(region_t *region);

/* The key of a reference such as a(1,"x"). It stays valid for the next seven calls. */
bytes_t key_of(const char *reference);
status_t try_set(const scope_t *scope, const char *reference, const char *value);
#define set_node(scope, reference, value) assert_ok(try_set(scope, reference, value))
/* The value as a string that lives until the next call; NULL if there is none. */
const char *value_of(const scope_t *scope, const char *reference);
#define assert_node(scope, reference, value)                      \
    do {                                                          \
        const char *actual_ = value_of(scope, reference);         \
        assert_string_equal(actual_ ? actual_ : "(none)", value); \
    } while (0)
size_t count_nodes(const scope_t *scope, const char *reference);

/* Runs `work` in a child process with its own scope. If `closes` is false the child just dies. */
void in_child(const char *name, void (*work)(scope_t *scope), bool closes);
