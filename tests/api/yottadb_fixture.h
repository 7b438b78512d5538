/* yottadb.h in few words. Nodes are paths, as in fixture.h. A returned text is the thread's own. */
#pragma once

#include <yottadb.h>

#include "api/fixture.h"

#define S(literal) \
    (&(ydb_string_t){sizeof(literal) - 1, sizeof(literal) - 1, (unsigned char *)(literal)})
#define ROOM(size) (&(ydb_string_t){(size), 0, (unsigned char[size]){0}})

#define assert_code(call, code) assert_int_equal(call, code)
#define assert_done(call) assert_code(call, YDB_OK)
#define assert_text(string, text) \
    assert_bytes(bytes_of((string)->address, (string)->used), BYTES(text))
#define assert_status_says(text) assert_non_null(strstr(get("$zstatus"), text))

int put(const char *path, const char *value);
int put_number(const char *path, long value);
int get_number(const char *path, long *value);
int kill_tree(const char *path);
int withdraw(const char *path);

/* These give an error as its name in brackets, such as "<GVUNDEF>". */
const char *get(const char *path);
const char *data(const char *path);
/* The path of the neighbour, or "<end>". */
const char *next(const char *path);
const char *previous(const char *path);
const char *node_next(const char *path);
const char *node_previous(const char *path);
/* Every path that `step` reaches from `path`, each after a space. */
const char *walk(const char *(*step)(const char *), const char *path);

/* Makes the database, and sets $zgbldir to it. */
void use_database(const char *gld, const char *commands);

/* A test with no locals, in a scratch folder with db.gld. */
int yottadb_enter(void **state);
#define yottadb_test(function) \
    cmocka_unit_test_setup_teardown(function, yottadb_enter, scratch_leave)
