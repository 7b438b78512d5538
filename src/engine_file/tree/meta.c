#include "engine_file/tree/meta.h"

#include "base/hash.h"
#include "text/key.h"

enum { KEY_SIZE_MIN = 3 };

_Static_assert(KEY_SIZE_MAX - 1 <= ENGINE_KEY_MAX, "the store holds every key");

status_t settings_check(settings_t settings)
{
    if (settings.key_size < KEY_SIZE_MIN || settings.key_size > KEY_SIZE_MAX)
        return error_set(ST_INVALID, "the key size must be from %d to %d", KEY_SIZE_MIN,
                         KEY_SIZE_MAX);
    if (settings.record_size > VALUE_MAX)
        return error_set(ST_INVALID, "the record size must be at most %d", VALUE_MAX);
    return ST_OK;
}

status_t meta_new(meta_t *meta, settings_t settings)
{
    TRY(settings_check(settings));
    *meta = (meta_t){.version = META_VERSION, .generation = 1, .settings = settings_pack(settings)};
    TRY(random_fill(&meta->id, sizeof meta->id));
    return random_fill(&meta->epoch, sizeof meta->epoch);
}

static uint64_t checksum_of(bytes_t stored, uint32_t half)
{
    return hash_bytes(bytes_after(stored, offsetof(meta_t, id)), half);
}

bytes_t meta_encode(meta_t *meta)
{
    bytes_t stored = bytes_of(meta, offsetof(meta_t, home) + strlen(meta->home) + 1);
    meta->checksum = checksum_of(stored, meta->half);
    return stored;
}

status_t meta_decode(bytes_t stored, const char *path, meta_t *meta)
{
    memset(meta, 0, offsetof(meta_t, home));
    if (stored.len >= sizeof meta->version)
        memcpy(&meta->version, stored.ptr, sizeof meta->version);
    if (meta->version > META_VERSION)
        return error_set(ST_NEWER_FORMAT, "%s has format version %u; it needs a newer ydbfs", path,
                         meta->version);
    meta->has_plain_nodes = meta->version == 1;
    size_t home_at = meta->version == 1 ? offsetof(meta_t, txn_id) : offsetof(meta_t, home);
    if (meta->version > 0 && stored.len > home_at && stored.len - home_at <= sizeof meta->home &&
        stored.ptr[stored.len - 1] == 0) {
        bytes_copy(meta, bytes_head(stored, home_at));
        bytes_copy(meta->home, bytes_after(stored, home_at));
        if (meta->half <= 1 && meta->checksum == checksum_of(stored, meta->half))
            return ST_OK;
    }
    return error_set(ST_DAMAGED, "%s is damaged: its header record is invalid", path);
}
