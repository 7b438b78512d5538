/* Makes a region's tables, and the schema if need be, in one transaction. */
#include "engine_postgres/postgres.h"

/* The advisory lock under which schemas and regions are made: "ydbfs" in ASCII, and exclusive. */
#define CREATION_LOCK INT64_C(0x7964626673000001)

static status_t make_tables(const pg_region_t *region, connection_t *connection,
                            const PGresult *found, settings_t settings)
{
    AUTO_PIPELINE pipeline_t pipeline = {0};
    bool has_format = cell_number(found, 0, 1);
    if (has_format) {
        AUTO_PIPELINE pipeline_t version = {0};
        pipeline_add(&version, SQL_VERSION, NULL);
        TRY(connection_run(connection, &version, ENDLESS_WAITING));
        TRY(pg_check_version(region->database, pipeline_result(&version, 0)));
    }
    if (cell_number(found, 0, 2))
        return error_set(ST_FILE_EXISTS, "%s exists", region->name);
    if (!cell_number(found, 0, 0))
        pipeline_add(&pipeline, SQL_CREATE_SCHEMA, NULL);
    if (!has_format) {
        pipeline_add(&pipeline, SQL_CREATE_FORMAT, NULL);
        pipeline_add(&pipeline, SQL_CREATE_REGIONS, NULL);
    }
    pipeline_add(&pipeline, SQL_CREATE_NODES, &region->tables);
    pipeline_add(&pipeline, SQL_CREATE_CHANGES, &region->tables);
    pipeline_add(&pipeline, SQL_INDEX_CHANGES, &region->tables);
    pipeline_add(&pipeline, SQL_ADD_REGION, &region->tables);
    pipeline_number(&pipeline, settings.key_size);
    pipeline_number(&pipeline, settings.record_size);
    pipeline_number(&pipeline, settings.null_subscripts);
    pipeline_number(&pipeline, settings.standard_nulls);
    pipeline_add(&pipeline, SQL_BE_DURABLE, NULL);
    pipeline_add(&pipeline, SQL_COMMIT, NULL);
    status_t status = connection_run(connection, &pipeline, ENDLESS_WAITING);
    if (status == ST_DENIED)
        return error_set(status,
                         "this role has no right to create tables in %s; ask the database's owner "
                         "for GRANT CREATE ON %s",
                         region->database->address.shown,
                         cell_number(found, 0, 0) ? "SCHEMA ydbfs" : "DATABASE");
    return status;
}

status_t pg_create(const char *address, settings_t settings)
{
    AUTO(region_close) region_t *base = NULL;
    TRY(pg_find(address, &base));
    const pg_region_t *region = pg_region(base);
    AUTO_PIPELINE pipeline_t pipeline = {0};
    AUTO_ARRAY array_t locks = {0};
    array_add_number(&locks, CREATION_LOCK);
    pipeline_add(&pipeline, SQL_BEGIN, NULL);
    pipeline_add(&pipeline, SQL_TAKE_LOCKS, NULL);
    pipeline_array(&pipeline, &locks, ARRAY_OF_NUMBERS);
    size_t found = pipeline_add(&pipeline, SQL_FIND_SCHEMA, &region->tables);
    connection_t *connection = NULL;
    TRY(database_begin(region->database, &pipeline, ENDLESS_WAITING, &connection));
    status_t status = make_tables(region, connection, pipeline_result(&pipeline, found), settings);
    database_give_back(region->database, connection);
    return status;
}
