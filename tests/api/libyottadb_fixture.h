/* libyottadb.h in few words. Nodes are paths, as in fixture.h. */
#pragma once

#include <libyottadb.h>

#include "api/fixture.h"

#define B(literal) (&(ydb_buffer_t){sizeof(literal) - 1, sizeof(literal) - 1, (literal)})
#define ROOM(size) (&(ydb_buffer_t){(size), 0, (char[size]){0}})

#define assert_code(call, code) assert_int_equal(call, code)
#define assert_done(call) assert_code(call, YDB_OK)
#define assert_text(buffer, text) \
    assert_bytes(bytes_of((buffer)->buf_addr, (buffer)->len_used), BYTES(text))
#define assert_status_says(text) assert_non_null(strstr(get("$zstatus"), text))

typedef struct {
    path_t path;
    ydb_buffer_t buffers[PATH_PARTS_MAX];
} node_t;
ydb_buffer_t *node_buffers(node_t *node, const char *path);

/* The three arguments that name a node. */
#define AT(text) \
    node_buffers(&(node_t){0}, text), path_split(text).count, node_buffers(&(node_t){0}, text) + 1

int set(const char *path, const char *value);
/* The thread's own text, which is "<undefined>" or "<error>" where there is no value. */
const char *get(const char *path);

/* A test with no locals and no locks, in a scratch folder with db.gld. */
int libyottadb_enter(void **state);
#define libyottadb_test(function) \
    cmocka_unit_test_setup_teardown(function, libyottadb_enter, scratch_leave)
