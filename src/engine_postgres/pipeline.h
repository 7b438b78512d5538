/*
 * A pipeline: statements with their parameters, which go to the server in one round trip and run as
 * one transaction. It can be sent again. Like a buf_t it starts zeroed, and remembers a lack of
 * memory until it is sent. Everything travels in PostgreSQL's binary form, which is big-endian.
 */
#pragma once

#include "base/signals.h"
#include "engine/span.h"
#include "engine_postgres/address.h"
#include "engine_postgres/libpq.h"
#include "engine_postgres/statements.h"

/* The tables of one region. */
typedef struct {
    char name[REGION_NAME_MAX + 1];
    size_t number; /* from 1, among those of its database that this process has used */
} tables_t;

enum { QUERY_PARAMETERS_MAX = 7 + SET_ONE_LOCKS_MAX };

typedef struct {
    statement_t statement;
    const tables_t *tables; /* NULL if the statement names none */
    int count;
    size_t offsets[QUERY_PARAMETERS_MAX];
    int lengths[QUERY_PARAMETERS_MAX]; /* -1 for null */
    bool is_preparing;                 /* the connection has yet to accept the statement */
    PGresult *result;                  /* NULL unless it has succeeded */
} query_t;

typedef struct {
    buf_t queries;
    buf_t parameters;
} pipeline_t;

#define AUTO_PIPELINE \
    DEFER_SIGNALS;    \
    AUTO_LONG_PIPELINE
/* For work that may go on for long without a wait, and that a signal must be able to end. */
#define AUTO_LONG_PIPELINE __attribute__((cleanup(pipeline_free)))
void pipeline_free(pipeline_t *pipeline);
void pipeline_forget_results(pipeline_t *pipeline);

size_t pipeline_count(const pipeline_t *pipeline);
query_t *pipeline_query(const pipeline_t *pipeline, size_t index);
const PGresult *pipeline_result(const pipeline_t *pipeline, size_t index);

/* Adds a statement, and returns its index. The calls after it add its parameters, in order. */
size_t pipeline_add(pipeline_t *pipeline, statement_t statement, const tables_t *tables);
void pipeline_bytes(pipeline_t *pipeline, bytes_t bytes);
void pipeline_number(pipeline_t *pipeline, int64_t number);
void pipeline_text(pipeline_t *pipeline, const char *text); /* NULL is SQL's null */

typedef enum { ARRAY_OF_BYTES = 17, ARRAY_OF_NUMBERS = 20, ARRAY_OF_XIDS = 5069 } array_type_t;

typedef struct {
    buf_t items;
    size_t count;
} array_t;

#define AUTO_ARRAY __attribute__((cleanup(array_free)))
void array_free(array_t *array);
void array_add_bytes(array_t *array, bytes_t bytes);
void array_add_number(array_t *array, int64_t number);
/* Adds the array as a parameter, and empties it. */
void pipeline_array(pipeline_t *pipeline, array_t *array, array_type_t type);

/*
 * For a statement whose parameters are the columns of many rows. Add an item to each column and
 * call rows_next(); at the end call rows_finish(). The statement is added once for each megabyte.
 */
typedef struct {
    pipeline_t *pipeline;
    statement_t statement;
    const tables_t *tables;
    array_type_t types[4]; /* 0 after the last */
    array_t columns[4];
} rows_t;

void rows_next(rows_t *rows);
void rows_finish(rows_t *rows);
/* The rows of SQL_SET. */
rows_t rows_of_sets(pipeline_t *pipeline, const tables_t *tables);
void rows_add_set(rows_t *rows, entry_t entry);

/* A number of `size` bytes. Taking one extends its sign, and expects that the bytes are there. */
void wire_add_number(buf_t *buf, int64_t number, size_t size);
int64_t wire_take_number(bytes_t *bytes, size_t size);
/* Bytes after their length, as arrays and COPY have them. */
void wire_add_field(buf_t *buf, bytes_t bytes);

/* A cell of a result. A boolean is 0 or 1, and null is empty, or 0. */
bytes_t cell_bytes(const PGresult *result, int row, int column);
int64_t cell_number(const PGresult *result, int row, int column);
