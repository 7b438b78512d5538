#include "engine/engine.h"

status_t watch_open(region_t *region, watch_t **watch)
{
    if (!region->engine->watch_open)
        return engine_lacks(region->engine, "feed of its changes");
    TRY(region->engine->watch_open(region, watch));
    (*watch)->region = region;
    return ST_OK;
}

void watch_close(watch_t *watch)
{
    watch->region->engine->watch_close(watch);
}

bool watch_pending(const watch_t *watch)
{
    return watch->region->engine->watch_pending(watch);
}

void watch_drain(watch_t *watch, change_visitor_t report, void *context)
{
    watch->region->engine->watch_drain(watch, report, context);
}

void watch_refresh(watch_t *watch)
{
    if (watch->region->engine->watch_refresh)
        watch->region->engine->watch_refresh(watch);
}

void watch_wait(watch_t *watch, int64_t deadline)
{
    watch->region->engine->watch_wait(watch, deadline);
}

void watch_wake(watch_t *watch)
{
    watch->region->engine->watch_wake(watch);
}
