/*
 * Opening a region, and what the server says of it. That is asked again once it is older than a
 * lease, and whoever changes the settings waits a lease out. So no later call sees the old ones.
 */
#include <stdio.h>

#include "base/descriptors.h"
#include "base/hash.h"
#include "base/url.h"
#include "engine_postgres/postgres.h"
#include "text/key.h"

#define LEASE (250 * MILLISECOND)

static status_t add_region(database_t *database, const char *name, pg_region_t **added)
{
    AUTO_BUF buf_t shown = {0};
    buf_add_string(&shown, database->address.shown);
    if (!shown.failed && strcmp(name, "default") != 0)
        buf_printf(&shown, "%sregion=%s", url_separator(buf_bytes(&shown)), name);
    AUTO_FREE pg_region_t *region = calloc(1, sizeof *region + shown.len + 1);
    if (!region || shown.failed || !buf_reserve(&database->regions, sizeof(void *)))
        return error_no_memory();
    bytes_copy(region->name, buf_bytes(&shown));
    region->base = (region_t){.engine = &postgres_engine, .name = region->name};
    region->database = database;
    region->seed = hash_bytes(bytes_of_string(name), 0);
    snprintf(region->tables.name, sizeof region->tables.name, "%s", name);
    buf_add(&database->regions, bytes_of(&region, sizeof(void *)));
    region->tables.number = database->regions.len / sizeof(void *);
    *added = TAKE(region);
    return ST_OK;
}

static status_t find_region(database_t *database, const char *name, pg_region_t **region)
{
    GUARD(&database->mutex);
    for (size_t i = 0; i < database->regions.len / sizeof(void *); i++) {
        *region = ((pg_region_t **)database->regions.ptr)[i];
        if (strcmp((*region)->tables.name, name) == 0)
            return ST_OK;
    }
    return add_region(database, name, region);
}

status_t pg_find(const char *address, region_t **region)
{
    address_t parsed;
    TRY(address_parse(address, &parsed));
    AUTO(database_close) database_t *database = NULL;
    status_t status = database_open(&parsed.database, &database);
    address_free(&parsed.database);
    TRY(status);
    pg_region_t *found = NULL;
    TRY(find_region(database, parsed.region, &found));
    database = NULL;
    *region = &found->base;
    return ST_OK;
}

status_t pg_check_version(const database_t *database, const PGresult *result)
{
    long version = cell_number(result, 0, 0);
    if (version > SCHEMA_VERSION)
        return error_set(ST_NEWER_FORMAT,
                         "%s has schema version %ld, and this ydbfs knows only %d; upgrade ydbfs",
                         database->address.shown, version, SCHEMA_VERSION);
    if (version < 1)
        return error_set(ST_DAMAGED, "%s is damaged: the table ydbfs.format has no version",
                         database->address.shown);
    return ST_OK;
}

static status_t read_description(const pg_region_t *region, const PGresult *result,
                                 description_t *description)
{
    if (pq.ntuples(result) == 0)
        return error_set(ST_DAMAGED, "%s is damaged: it has no row in ydbfs.regions", region->name);
    settings_t settings = {
        .key_size = (uint32_t)cell_number(result, 0, 0),
        .record_size = (uint32_t)cell_number(result, 0, 1),
        .null_subscripts = (null_subscripts_t)cell_number(result, 0, 2),
        .standard_nulls = cell_number(result, 0, 3),
    };
    if (settings.key_size > KEY_SIZE_MAX || settings.record_size > VALUE_MAX ||
        settings.null_subscripts > NULLS_EXISTING)
        return error_set(ST_DAMAGED, "%s is damaged: its settings in ydbfs.regions are impossible",
                         region->name);
    *description = (description_t){settings, cell_number(result, 0, 4), cell_number(result, 0, 5),
                                   cell_number(result, 0, 6)};
    return ST_OK;
}

static status_t describe(pg_region_t *region, waiting_t *waiting)
{
    int64_t asked = clock_monotonic();
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_DESCRIBE, &region->tables);
    TRY(database_ask(region->database, &pipeline, waiting));
    description_t description;
    TRY(read_description(region, pipeline_result(&pipeline, 0), &description));
    bool is_restored = cell_number(pipeline_result(&pipeline, 0), 0, 7);
    if (is_restored && description.may_write && !description.is_read_only) {
        AUTO_PIPELINE pipeline_t reset = {0};
        pipeline_add(&reset, SQL_RESET_CHANGES, &region->tables);
        TRY(database_ask(region->database, &reset, waiting));
    }
    GUARD(&region->database->mutex);
    region->description = description;
    region->described = asked;
    return ST_OK;
}

static status_t check_exists(const pg_region_t *region)
{
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_FIND_SCHEMA, &region->tables);
    TRY(database_ask(region->database, &pipeline, ENDLESS_WAITING));
    if (cell_number(pipeline_result(&pipeline, 0), 0, 1)) {
        AUTO_PIPELINE pipeline_t version = {0};
        pipeline_add(&version, SQL_VERSION, NULL);
        TRY(database_ask(region->database, &version, ENDLESS_WAITING));
        TRY(pg_check_version(region->database, pipeline_result(&version, 0)));
    }
    if (!cell_number(pipeline_result(&pipeline, 0), 0, 2))
        return error_set(ST_NO_FILE, "%s has no table ydbfs.nodes_%s; `ydbctl create` makes it",
                         region->database->address.shown, region->tables.name);
    return ST_OK;
}

status_t pg_open(const char *address, region_t **region)
{
    AUTO(region_close) region_t *found = NULL;
    TRY(pg_find(address, &found));
    TRY(check_exists(pg_region(found)));
    TRY(describe(pg_region(found), ENDLESS_WAITING));
    *region = TAKE(found);
    return ST_OK;
}

/* Returns whether it is fresh enough, or else the best that can be had. */
static bool recall(pg_region_t *region, description_t *description)
{
    GUARD(&region->database->mutex);
    *description = region->description;
    /* A refusal to write asks nothing of the server, so nothing else would notice its return. */
    bool is_writable = description->may_write && !description->is_read_only;
    return clock_monotonic() - region->described < LEASE ||
           (region->database->is_slow && is_writable);
}

/* If the server does not answer, the old description stands. The caller's next step will fail. */
static description_t description_of(const region_t *base)
{
    pg_region_t *region = pg_region(base);
    description_t description;
    if (recall(region, &description))
        return description;
    status_t status = describe(region, BRIEF_WAITING);
    GUARD(&region->database->mutex);
    if (status != ST_OK) {
        region->described = clock_monotonic();
        region->database->is_slow = true;
    }
    return region->description;
}

settings_t pg_settings(const region_t *region)
{
    return description_of(region).settings;
}

status_t pg_check_writable(const region_t *region)
{
    description_t description = description_of(region);
    if (description.is_standby)
        return error_set(ST_READ_ONLY,
                         "%s is a read-only standby; to write, name the primary server in the URL",
                         region->name);
    if (description.is_read_only)
        return error_set(ST_READ_ONLY,
                         "%s is read-only; to write, turn default_transaction_read_only off",
                         region->name);
    if (!description.may_write)
        return error_set(ST_READ_ONLY,
                         "this role may only read %s; to write, have its owner GRANT the right",
                         region->name);
    return ST_OK;
}

status_t pg_change_settings(region_t *region, settings_t settings)
{
    TRY(pg_check_writable(region));
    if (settings.standard_nulls != pg_settings(region).standard_nulls)
        return error_set(ST_INVALID, "the null collation of %s cannot change", region->name);
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_CHANGE_SETTINGS, &pg_region(region)->tables);
    pipeline_number(&pipeline, settings.key_size);
    pipeline_number(&pipeline, settings.record_size);
    pipeline_number(&pipeline, settings.null_subscripts);
    pipeline_add(&pipeline, SQL_BE_DURABLE, NULL);
    TRY(database_ask(pg_region(region)->database, &pipeline, ENDLESS_WAITING));
    for (int64_t end = clock_monotonic() + LEASE; clock_monotonic() < end;)
        sleep_for(LEASE / 10);
    return ST_OK;
}

/* umask() cannot be asked without changing it, which other threads would notice. */
static mode_t process_umask(void)
{
    mode_t mask = 077;
    char line[128];
    AVOID_STANDARD_DESCRIPTORS;
    FILE *status = fopen("/proc/self/status", "re");
    while (status && fgets(line, sizeof line, status)) {
        if (bytes_starts_with(bytes_of_string(line), BYTES("Umask:")))
            mask = (mode_t)strtoul(line + strlen("Umask:"), NULL, 8);
    }
    if (status)
        fclose(status);
    return mask;
}

/* The server knows only our role. So a region has the owner and mode of a file that we make. */
status_t pg_stat(const region_t *region, struct stat *info)
{
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_SIZE, &pg_region(region)->tables);
    TRY(database_ask(pg_region(region)->database, &pipeline, ENDLESS_WAITING));
    *info = (struct stat){
        .st_uid = geteuid(),
        .st_gid = getegid(),
        .st_mode = S_IFREG | (0666 & ~process_umask()),
        .st_ino = pg_region(region)->seed,
        .st_size = cell_number(pipeline_result(&pipeline, 0), 0, 0),
    };
    return ST_OK;
}
