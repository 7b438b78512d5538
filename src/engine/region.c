#include "base/descriptors.h"
#include "engine/engine.h"

status_t region_create(const char *address, settings_t settings)
{
    const engine_t *engine = engine_for(address);
    if (!engine->create)
        return engine_lacks(engine, "way to be created from here");
    AVOID_STANDARD_DESCRIPTORS;
    return engine->create(address, settings);
}

status_t region_open(const char *address, region_t **region)
{
    AVOID_STANDARD_DESCRIPTORS;
    return engine_for(address)->open(address, region);
}

status_t region_open_inherited(const region_t *inherited, region_t **region)
{
    const engine_t *engine = inherited->engine;
    if (!engine->open_inherited)
        return region_open(inherited->path, region);
    AVOID_STANDARD_DESCRIPTORS;
    return engine->open_inherited(inherited, region);
}

region_t *region_retain(region_t *region)
{
    region->engine->retain(region);
    return region;
}

void region_close(region_t *region)
{
    DEFER_CANCEL;
    region->engine->close(region);
}

void region_leave_all(void)
{
    DEFER_CANCEL;
    for (size_t i = 0; engine_at(i); i++)
        engine_at(i)->leave_all();
}

status_t region_stat(const region_t *region, struct stat *info)
{
    return region->engine->stat(region, info);
}

status_t region_check_writable(const region_t *region)
{
    return region->engine->check_writable(region);
}

bool region_is_foreign(const region_t *region)
{
    return region->engine->is_foreign;
}

status_t region_describe(region_t *region, buf_t *text)
{
    return region->engine->describe ? region->engine->describe(region, text) : ST_OK;
}

status_t region_count_updates(region_t *region, uint64_t *count)
{
    if (!region->engine->count_updates)
        return engine_lacks(region->engine, "count of updates");
    return region->engine->count_updates(region, count);
}

settings_t region_settings(const region_t *region)
{
    return region->engine->settings(region);
}

status_t region_settings_for(region_t *region, bytes_t key, settings_t *settings)
{
    if (region->engine->settings_for && key.len > 0)
        return region->engine->settings_for(region, NULL, key, settings);
    *settings = region_settings(region);
    return ST_OK;
}

status_t region_change_settings(region_t *region, settings_t settings)
{
    if (!region->engine->change_settings)
        return engine_lacks(region->engine, "settings that can be changed from here");
    return region->engine->change_settings(region, settings);
}

status_t region_sync(region_t *region)
{
    DEFER_CANCEL;
    return region->engine->sync(region);
}

status_t region_sync_on_request(region_t *region, const region_t *previous, interrupt_t interrupt)
{
    const engine_t *engine = region->engine;
    if (!engine->sync_on_request)
        return region_sync(region);
    if (previous && previous->engine == engine && engine->commit_together(previous, region))
        return ST_OK;
    DEFER_CANCEL;
    return engine->sync_on_request(region, interrupt);
}

status_t region_make_room(region_t *region, size_t len)
{
    return region->engine->make_room ? region->engine->make_room(region, len) : ST_OK;
}

status_t region_describe_obstacle(region_t *region, buf_t *words)
{
    const engine_t *engine = region->engine;
    return engine->describe_obstacle ? engine->describe_obstacle(region, words) : ST_OK;
}

void region_trim(region_t *region)
{
    if (region->engine->trim)
        region->engine->trim(region);
}

status_t region_check(region_t *region)
{
    if (!region->engine->check)
        return engine_lacks(region->engine, "way to be checked from here");
    return region->engine->check(region);
}

status_t region_check_structure(region_t *region)
{
    return region->engine->check_structure ? region->engine->check_structure(region) : ST_OK;
}

status_t region_abandon_journal(const char *address)
{
    const engine_t *engine = engine_for(address);
    if (!engine->abandon_journal)
        return engine_lacks(engine, "journal of ours to abandon");
    AVOID_STANDARD_DESCRIPTORS;
    return engine->abandon_journal(address);
}
