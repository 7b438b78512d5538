#include "db/db.h"

#include <stdatomic.h>

#include "base/url.h"
#include "db/rules.h"

struct db {
    gld_t *gld;
    const db_t *inherited; /* the parent process's, which owns `gld`; or NULL */
    pthread_mutex_t opening;
    _Atomic bool has_untold_loss;
    _Atomic(region_t *) regions[];
};

static status_t allocate(gld_t *gld, const db_t *inherited, db_t **db)
{
    *db = calloc(1, sizeof **db + gld_region_count(gld) * sizeof(*db)->regions[0]);
    if (!*db)
        return error_no_memory();
    (*db)->gld = gld;
    (*db)->inherited = inherited;
    pthread_mutex_init(&(*db)->opening, NULL);
    return ST_OK;
}

status_t db_open(const char *gld_path, db_t **db)
{
    AUTO_BUF buf_t default_path = {0};
    if (!gld_path) {
        TRY(gld_default_path(&default_path));
        gld_path = buf_string(&default_path);
        TRY(buf_status(&default_path));
    }
    AUTO(gld_free) gld_t *gld = NULL;
    TRY(gld_load(gld_path, &gld));
    TRY(allocate(gld, NULL, db));
    gld = NULL;
    return ST_OK;
}

status_t db_open_inherited(const db_t *inherited, db_t **db)
{
    return allocate(inherited->gld, inherited, db);
}

void db_close(db_t *db)
{
    for (size_t i = 0; i < gld_region_count(db->gld); i++) {
        if (db->regions[i])
            region_close(db->regions[i]);
    }
    if (!db->inherited)
        gld_free(db->gld);
    free(db);
}

const gld_t *db_gld(const db_t *db)
{
    return db->gld;
}

static status_t file_of(const db_t *db, size_t index, buf_t *path)
{
    TRY(gld_region_file(db->gld, index, path));
    buf_string(path);
    return buf_status(path);
}

status_t db_create_region(db_t *db, size_t index)
{
    AUTO_BUF buf_t path = {0};
    TRY(file_of(db, index, &path));
    return region_create(buf_string(&path), gld_region_settings(db->gld, index));
}

/* As the nearest ancestor of this process had it open, or NULL. */
static const region_t *inherited_region(const db_t *db, size_t index)
{
    const db_t *opener = db->inherited;
    while (opener && !opener->regions[index])
        opener = opener->inherited;
    return opener ? opener->regions[index] : NULL;
}

static status_t open_region(db_t *db, size_t index, region_t **region)
{
    GUARD(&db->opening);
    *region = db->regions[index];
    if (*region)
        return ST_OK;
    /* The file's name may lead elsewhere now, or its variables may have changed. */
    const region_t *inherited = inherited_region(db, index);
    if (inherited && inherited->path) {
        TRY(region_open_inherited(inherited, region));
        db->regions[index] = *region;
        return ST_OK;
    }
    AUTO_BUF buf_t path = {0};
    TRY(file_of(db, index, &path));
    status_t status = region_open(buf_string(&path), region);
    if (status == ST_NO_FILE && gld_region_autodb(db->gld, index)) {
        status = db_create_region(db, index);
        if (status != ST_OK && status != ST_FILE_EXISTS)
            return status;
        status = region_open(buf_string(&path), region);
    }
    if (status == ST_NO_FILE && !url_is_postgres(buf_bytes(&path)))
        return error_set(status,
                         "%s, the file of region %s, does not exist; `ydbctl create` makes it",
                         buf_string(&path), gld_region_name(db->gld, index));
    TRY(status);
    db->regions[index] = *region;
    return ST_OK;
}

status_t db_region(db_t *db, size_t index, region_t **region)
{
    *region = atomic_load_explicit(&db->regions[index], memory_order_acquire);
    return *region ? ST_OK : open_region(db, index, region);
}

status_t db_region_of(db_t *db, bytes_t key, region_t **region)
{
    bool is_alone = gld_region_count(db->gld) == 1;
    return db_region(db, is_alone ? 0 : gld_region_of(db->gld, key_name(key)), region);
}

status_t db_sync(db_t *db)
{
    status_t first_failure = ST_OK;
    for (size_t i = 0; i < gld_region_count(db->gld); i++) {
        status_t status = db->regions[i] ? region_sync(db->regions[i]) : ST_OK;
        first_failure = first_failure == ST_OK ? status : first_failure;
        if (status == ST_OUTCOME_UNKNOWN)
            db->has_untold_loss = true;
    }
    return first_failure;
}

status_t db_sync_on_request(db_t *db, interrupt_t interrupt)
{
    status_t first_failure = ST_OK;
    const region_t *previous = NULL;
    for (size_t i = 0; i < gld_region_count(db->gld); i++) {
        region_t *region = db->regions[i];
        status_t status = region ? region_sync_on_request(region, previous, interrupt) : ST_OK;
        first_failure = first_failure == ST_OK ? status : first_failure;
        previous = region ? region : previous;
    }
    TRY(first_failure);
    if (atomic_exchange(&db->has_untold_loss, false))
        return error_set(ST_OUTCOME_UNKNOWN, "updates that were not yet durable may have been lost "
                                             "when the server went down");
    return ST_OK;
}

status_t db_check_set(db_t *db, bytes_t key, size_t value_len)
{
    region_t *region = NULL;
    TRY(db_region_of(db, key, &region));
    settings_t settings;
    TRY(region_settings_for(region, key, &settings));
    TRY(rules_check_set(settings, key, value_len));
    return region_check_writable(region);
}
