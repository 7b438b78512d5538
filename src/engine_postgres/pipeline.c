#include "engine_postgres/pipeline.h"

#include <assert.h>
#include <endian.h>

/* libpq moves all that is left of a statement after each write, so a long one is slow to send. */
enum { ROWS_SIZE = 1 << 20 };

size_t pipeline_count(const pipeline_t *pipeline)
{
    return pipeline->queries.len / sizeof(query_t);
}

query_t *pipeline_query(const pipeline_t *pipeline, size_t index)
{
    return (query_t *)pipeline->queries.ptr + index;
}

const PGresult *pipeline_result(const pipeline_t *pipeline, size_t index)
{
    return pipeline_query(pipeline, index)->result;
}

void pipeline_forget_results(pipeline_t *pipeline)
{
    for (size_t i = 0; i < pipeline_count(pipeline); i++) {
        query_t *query = pipeline_query(pipeline, i);
        if (query->result)
            pq.clear(query->result);
        query->result = NULL;
    }
}

void pipeline_free(pipeline_t *pipeline)
{
    pipeline_forget_results(pipeline);
    buf_free(&pipeline->queries);
    buf_free(&pipeline->parameters);
}

size_t pipeline_add(pipeline_t *pipeline, statement_t statement, const tables_t *tables)
{
    size_t index = pipeline_count(pipeline);
    query_t query = {.statement = statement, .tables = tables};
    buf_add(&pipeline->queries, bytes_of(&query, sizeof query));
    return index;
}

/* Makes a parameter of what has been added since `offset`. */
static void end_parameter(pipeline_t *pipeline, size_t offset, bool is_null)
{
    if (pipeline->queries.failed)
        return;
    query_t *query = pipeline_query(pipeline, pipeline_count(pipeline) - 1);
    assert(query->count < QUERY_PARAMETERS_MAX);
    query->offsets[query->count] = offset;
    query->lengths[query->count++] = is_null ? -1 : (int)(pipeline->parameters.len - offset);
}

void pipeline_bytes(pipeline_t *pipeline, bytes_t bytes)
{
    size_t offset = pipeline->parameters.len;
    buf_add(&pipeline->parameters, bytes);
    end_parameter(pipeline, offset, false);
}

void pipeline_number(pipeline_t *pipeline, int64_t number)
{
    size_t offset = pipeline->parameters.len;
    wire_add_number(&pipeline->parameters, number, 8);
    end_parameter(pipeline, offset, false);
}

void pipeline_text(pipeline_t *pipeline, const char *text)
{
    if (text)
        pipeline_bytes(pipeline, bytes_of_string(text));
    else
        end_parameter(pipeline, 0, true);
}

void array_free(array_t *array)
{
    buf_free(&array->items);
}

void array_add_bytes(array_t *array, bytes_t bytes)
{
    wire_add_field(&array->items, bytes);
    array->count++;
}

void array_add_number(array_t *array, int64_t number)
{
    uint64_t big = htobe64((uint64_t)number);
    array_add_bytes(array, bytes_of(&big, sizeof big));
}

void pipeline_array(pipeline_t *pipeline, array_t *array, array_type_t type)
{
    /* One dimension, no nulls, the type, the length, and the first index. */
    const int64_t header[] = {1, 0, type, (int64_t)array->count, 1};
    size_t offset = pipeline->parameters.len;
    for (size_t i = 0; i < COUNT_OF(header); i++)
        wire_add_number(&pipeline->parameters, header[i], 4);
    buf_add(&pipeline->parameters, buf_bytes(&array->items));
    pipeline->parameters.failed |= array->items.failed;
    end_parameter(pipeline, offset, false);
    buf_clear(&array->items);
    array->count = 0;
}

static void add_rows(rows_t *rows)
{
    pipeline_add(rows->pipeline, rows->statement, rows->tables);
    for (size_t i = 0; i < COUNT_OF(rows->columns) && rows->types[i]; i++)
        pipeline_array(rows->pipeline, &rows->columns[i], rows->types[i]);
}

void rows_next(rows_t *rows)
{
    size_t size = 0;
    for (size_t i = 0; i < COUNT_OF(rows->columns); i++)
        size += rows->columns[i].items.len;
    if (size >= ROWS_SIZE)
        add_rows(rows);
}

void rows_finish(rows_t *rows)
{
    if (rows->columns[0].count > 0)
        add_rows(rows);
    for (size_t i = 0; i < COUNT_OF(rows->columns); i++)
        array_free(&rows->columns[i]);
}

rows_t rows_of_sets(pipeline_t *pipeline, const tables_t *tables)
{
    return (rows_t){pipeline, SQL_SET, tables,
                    .types = {ARRAY_OF_BYTES, ARRAY_OF_BYTES, ARRAY_OF_NUMBERS, ARRAY_OF_NUMBERS}};
}

void rows_add_set(rows_t *rows, entry_t entry)
{
    array_add_bytes(&rows->columns[0], entry.key);
    array_add_bytes(&rows->columns[1], entry.value.bytes);
    array_add_number(&rows->columns[2], entry.value.stamp);
    array_add_number(&rows->columns[3], entry.value.ctime);
    rows_next(rows);
}

void wire_add_number(buf_t *buf, int64_t number, size_t size)
{
    uint64_t big = htobe64((uint64_t)number);
    buf_add(buf, bytes_after(bytes_of(&big, sizeof big), sizeof big - size));
}

int64_t wire_take_number(bytes_t *bytes, size_t size)
{
    uint64_t number = size > 0 && bytes->ptr[0] >= 0x80 ? UINT64_MAX : 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | bytes->ptr[i];
    *bytes = bytes_after(*bytes, size);
    return (int64_t)number;
}

void wire_add_field(buf_t *buf, bytes_t bytes)
{
    wire_add_number(buf, (int64_t)bytes.len, 4);
    buf_add(buf, bytes);
}

bytes_t cell_bytes(const PGresult *result, int row, int column)
{
    return bytes_of(pq.getvalue(result, row, column), (size_t)pq.getlength(result, row, column));
}

int64_t cell_number(const PGresult *result, int row, int column)
{
    bytes_t cell = cell_bytes(result, row, column);
    return wire_take_number(&cell, cell.len);
}
