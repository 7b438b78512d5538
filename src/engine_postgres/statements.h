/* All the SQL. statements.c has the text, with the parameters and the columns of each. */
#pragma once

#include "base/buf.h"

/* Of the schema, and of the way in which clients lock: see "PostgreSQL" in docs/formats.md. */
enum { SCHEMA_VERSION = 1 };

enum { SET_ONE_LOCKS_MAX = 12 };

typedef enum {
    /* Sessions and transactions. */
    SQL_IDENTIFY,
    SQL_CONFIGURE,
    SQL_NEXT_XID,
    SQL_IS_BUSY,
    SQL_BEGIN,
    SQL_BEGIN_SNAPSHOT,
    SQL_SET_LOCAL,
    SQL_BE_DURABLE,
    SQL_COMMIT,
    SQL_ROLLBACK,
    /* The schema. */
    SQL_FIND_SCHEMA,
    SQL_VERSION,
    SQL_CREATE_SCHEMA,
    SQL_CREATE_FORMAT,
    SQL_CREATE_REGIONS,
    SQL_CREATE_NODES,
    SQL_CREATE_CHANGES,
    SQL_INDEX_CHANGES,
    SQL_ADD_REGION,
    SQL_DESCRIBE,
    SQL_CHANGE_SETTINGS,
    SQL_SIZE,
    SQL_COUNT_ROWS,
    /* Reading. */
    SQL_GET,
    SQL_FORWARD,
    SQL_BACKWARD,
    SQL_CHILDREN,
    /* Committing. */
    SQL_TAKE_LOCKS,
    SQL_CHECK,
    SQL_RECORD,
    SQL_REMOVE,
    SQL_SET,
    SQL_COPY,
    SQL_TERMINATE,
    SQL_FIND_COMMIT,
    SQL_IS_KEPT,
    /* The change feed. */
    SQL_UNFINISHED,
    SQL_CHANGES,
    SQL_TRIMMED,
    SQL_SURVIVES,
    SQL_TRIM,
    SQL_RESET_CHANGES,
    /* M's locks. */
    SQL_PROBE_MARKS,
    SQL_MARK,
    SQL_UNMARK,
    SQL_FIND_DEADLOCK,
    /* The first of the forms that statement_set_one() chooses from. */
    SQL_SET_ONE,
    STATEMENT_COUNT = SQL_SET_ONE + 2 * SET_ONE_LOCKS_MAX
} statement_t;

/* The statement that is a whole commit of one set, which takes this many locks. */
statement_t statement_set_one(size_t locks, bool durable);

/* Replaces `text` with the statement, for the tables of `region`. It ends with a NUL. */
status_t statement_text(statement_t statement, const char *region, buf_t *text);
