/* Changing the settings of a file that is in use. */
#include "engine_file/internal.h"
#include "text/zwr.h"

/* A node whose key is over the limit could be neither read nor removed. */
static status_t check_keys_fit(region_t *region, uint32_t key_size)
{
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(reader_open(region, &reader));
    TRY(reader_freeze(reader));
    scan_t scan = reader_scan_frozen(reader, NODE_KEYS.from);
    for (;;) {
        entry_t entry;
        TRY(scan_next(&scan, &entry));
        if (entry.key.len == 0)
            return ST_OK;
        if (entry.key.len >= key_size)
            return error_set(ST_KEY_TOO_LONG, "%s holds %s, which needs a key size of %zu",
                             region_path(region), GLOBAL_LABEL(entry.key), entry.key.len + 1);
    }
}

status_t region_change_settings(region_t *region, settings_t settings)
{
    TRY(settings_check(settings));
    TRY(region_lock_unheld(region, ENDLESS_PATIENCE));
    AUTO(region_unlock) region_t *locked = region;
    settings_t present = region_settings(locked);
    if (settings.standard_nulls != present.standard_nulls)
        return error_set(ST_INVALID, "the null collation of %s cannot change", region_path(region));
    if (settings.key_size < present.key_size)
        TRY(check_keys_fit(region, settings.key_size));
    return checkpoint(region, (checkpoint_t){.settings = &settings});
}
