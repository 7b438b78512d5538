/* The settings of a file that is in use. */
#include "engine_file/store.h"
#include "text/zwr.h"

settings_t store_settings(const region_t *region)
{
    store_t *store = store_of(region);
    _Atomic uint64_t *packed = store->is_user ? &store->journal.shared->settings : &store->settings;
    return settings_unpack(atomic_load_explicit(packed, memory_order_relaxed));
}

/* A node whose key is over the limit could be neither read nor removed. */
static status_t check_keys_fit(store_t *store, uint32_t key_size)
{
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(reader_open(&store->region, &reader));
    STACK_BUF(from, ENGINE_KEY_MAX + 1);
    for (span_t rest = {.range = NODE_KEYS, .ask = ASK_KEY};; rest.range.from = buf_bytes(&from)) {
        entry_t entry;
        range_t passed;
        TRY(reader_seek(reader, &rest, &entry));
        if (entry.key.len == 0)
            return ST_OK;
        if (entry.key.len >= key_size)
            return error_set(ST_KEY_TOO_LONG, "%s holds %s, which needs a key size of %zu",
                             store_path(store), GLOBAL_LABEL(entry.key), entry.key.len + 1);
        TRY(range_of_key(entry.key, &from, &passed));
    }
}

status_t store_change_settings(region_t *region, settings_t settings)
{
    store_t *store = store_of(region);
    TRY(settings_check(settings));
    TRY(store_lock_unheld(store, ENDLESS_PATIENCE));
    AUTO(store_unlock) store_t *locked = store;
    settings_t present = store_settings(&locked->region);
    if (settings.standard_nulls != present.standard_nulls)
        return error_set(ST_INVALID, "the null collation of %s cannot change", store_path(store));
    if (settings.key_size < present.key_size)
        TRY(check_keys_fit(store, settings.key_size));
    return checkpoint(store, (checkpoint_t){.settings = &settings}, ENDLESS_PATIENCE);
}
