/*
 * Each commit adds a row to the table of changes of each region that it writes. The row has its
 * updates, for watchers, and a random token, by which its client can learn whether it took effect.
 * Writers remove old rows as they go, and wait for no watcher.
 */
#pragma once

#include "engine_postgres/postgres.h"

/* Adds the parameters of SQL_RECORD. With NULL `ops`, watchers hear that anything has changed. */
void changes_add_record(pipeline_t *pipeline, int64_t token, uint32_t origin, const bytes_t *ops);

/* Takes the first update off a row's updates. False if that is not a whole, well-formed one. */
bool changes_take(bytes_t *updates, op_t *op);

/* To be called after each commit of `size` bytes, with its token. Now and then it trims. */
void changes_trim(const pg_region_t *region, int64_t token, size_t size);
