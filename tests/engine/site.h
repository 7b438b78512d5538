/*
 * The suite that every engine shares. It is built once for each engine, with a file that defines
 * `site`: how to get a database of that engine.
 */
#pragma once

#include "support/nodes.h"

typedef struct {
    const char *name;
    /* If set, they run around the whole suite. `start` is false if a program is missing. */
    bool (*start)(void);
    void (*stop)(void);
    /*
     * Runs in each test's scratch folder, and returns what db_open() takes for a database that is
     * empty, writable, allows null subscripts in this collation, and has the largest limits.
     */
    const char *(*make_database)(bool standard_nulls);
    bool is_remote;             /* it cannot commit together with a local file */
    int (*run_own_tests)(void); /* if set; it returns the number of failures */
    /* What the engine is known to have, so that the suite notices if it loses any. */
    bool has_holds, has_snapshots, has_feed, has_stamps, has_shared_locks;
} site_t;

extern const site_t site;

/* suite.c */

/* Two sessions on the test's database. */
extern scope_t mine, theirs;
int open_two_sessions(void **state);
int close_sessions(void **state);
#define engine_test(function) \
    cmocka_unit_test_setup_teardown(function, open_two_sessions, close_sessions)

/* Replaces the test's database by an empty one with the older null collation. */
void use_older_null_collation(void);
/* Runs `work` in a child process, with a scope of its own. wait_for_success() ends it. */
pid_t start_process(void (*work)(scope_t *scope));
void wait_for_success(pid_t process);

int run_node_tests(void);
int run_transaction_tests(void);
int run_mixed_tests(void);
int run_lock_tests(void);
int run_optional_tests(void);
