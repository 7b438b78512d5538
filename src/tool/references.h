/* The nodes that a command line names: by reference, or by their path in a mount. */
#pragma once

#include "db/selection.h"

#define REFERENCES_HELP                                                                \
    "A REF chooses nodes with their descendants. Put it in single quotes.\n"           \
    "  ^X  X*  A:E          a global; the names that start with X; a range of names\n" \
    "  ^X(1,\"a\")            a node; so are ^X(1,\"a\", and ^X(1,\"a\",*)\n"          \
    "  ^D(1:20,0)  ^D(,0)   a range of subscripts; any subscript\n"                    \
    "  A,^B(1)              a list\n"                                                  \
    "  mnt/X/1              a path in a mount, which also names the database\n"

/* Fill in the first two fields, and zero the rest. */
typedef struct {
    const char *gld; /* from -g, or NULL */
    zwr_charset_t charset;
    selection_t selection;
    buf_t mounted; /* the global directory of the mount that the paths are in */
} references_t;

#define AUTO_REFERENCES __attribute__((cleanup(references_free)))
void references_free(references_t *references);

/* Adds one argument to the selection. */
status_t references_add(references_t *references, const char *argument);
/* Adds each of a list that ends with NULL. An empty list chooses everything. */
status_t references_add_all(references_t *references, char *const arguments[]);
/* Replaces `key` with that of the one node that the argument names. */
status_t references_read_node(references_t *references, const char *argument, buf_t *key);

/* Opens the database of -g, else that of the paths, else the default one. */
status_t references_open_db(const references_t *references, db_t **db);
