/* What stands for the engine in a build without libpq's header: it refuses every URL. */
#include "base/url.h"
#include "engine/engine.h"

static bool recognizes(const char *address)
{
    return url_is_postgres(bytes_of_string(address));
}

static status_t refuse(void)
{
    return error_set(ST_UNSUPPORTED, "this ydbfs was built without PostgreSQL; "
                                     "install libpq-dev, and build it again");
}

static status_t refuse_to_open(const char *address, region_t **region)
{
    (void)address;
    (void)region;
    return refuse();
}

static status_t refuse_to_create(const char *address, settings_t settings)
{
    (void)address;
    (void)settings;
    return refuse();
}

static void leave_all(void)
{
}

const engine_t postgres_engine = {
    .name = "a region in PostgreSQL",
    .recognizes = recognizes,
    .open = refuse_to_open,
    .leave_all = leave_all,
    .create = refuse_to_create,
};
