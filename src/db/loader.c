#include "db/loader.h"

#include "db/rules.h"
#include "engine/load.h"

typedef struct {
    region_t *region;
    spool_t *spool;
    size_t size;
} target_t;

struct loader {
    db_t *db;
    value_t times; /* of every node */
    size_t count;
    target_t targets[]; /* one for each region that gets a node */
};

status_t loader_open(db_t *db, loader_t **loader)
{
    *loader = calloc(1, sizeof **loader + gld_region_count(db_gld(db)) * sizeof(target_t));
    if (!*loader)
        return error_no_memory();
    (*loader)->db = db;
    (*loader)->times = value_now(BYTES(""));
    return ST_OK;
}

void loader_close(loader_t *loader)
{
    for (size_t i = 0; i < loader->count; i++)
        spool_close(loader->targets[i].spool);
    free(loader);
}

static status_t spool_for(loader_t *loader, region_t *region, spool_t **spool)
{
    target_t *target = loader->targets;
    while (target < loader->targets + loader->count && target->region != region)
        target++;
    if (target == loader->targets + loader->count) {
        TRY(region_check_writable(region));
        TRY(spool_open(region, &target->spool));
        target->region = region;
        loader->count++;
    }
    *spool = target->spool;
    return ST_OK;
}

status_t loader_add(loader_t *loader, bytes_t key, bytes_t value)
{
    region_t *region = NULL;
    spool_t *spool = NULL;
    TRY(db_region_of(loader->db, key, &region));
    settings_t settings;
    TRY(region_settings_for(region, key, &settings));
    TRY(rules_check_set(settings, key, value.len));
    TRY(spool_for(loader, region, &spool));
    STACK_BUF(copy, KEY_BUF_SIZE);
    TRY(rules_collate(settings, &key, &copy));
    return spool_add(spool, &(entry_t){key, {value, loader->times.stamp, loader->times.ctime}});
}

status_t loader_commit(loader_t *loader)
{
    for (size_t i = 0; i < loader->count; i++)
        TRY(spool_finish(loader->targets[i].spool, &loader->targets[i].size));
    for (size_t i = 0; i < loader->count; i++) {
        const target_t *target = &loader->targets[i];
        status_t status = region_load(target->region, target->spool, target->size);
        if (status != ST_OK && i > 0)
            return error_set(status, "%s; %zu other database files were loaded", error_text(), i);
        TRY(status);
    }
    return ST_OK;
}
