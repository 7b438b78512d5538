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

static uint64_t checksum_of(const meta_t *meta, size_t len)
{
    return hash_bytes(bytes_after(bytes_of(meta, len), offsetof(meta_t, id)), meta->half);
}

bytes_t meta_encode(meta_t *meta)
{
    size_t len = offsetof(meta_t, home) + strlen(meta->home) + 1;
    meta->checksum = checksum_of(meta, len);
    return bytes_of(meta, len);
}

status_t meta_decode(bytes_t stored, const char *path, meta_t *meta)
{
    meta->version = 0;
    bytes_copy(meta, bytes_head(stored, stored.len < sizeof *meta ? stored.len : sizeof *meta));
    if (meta->version > META_VERSION)
        return error_set(ST_NEWER_FORMAT, "%s has format version %u; it needs a newer ydbfs", path,
                         meta->version);
    if (meta->version != META_VERSION || stored.len <= offsetof(meta_t, home) ||
        stored.len > sizeof *meta || stored.ptr[stored.len - 1] != 0 || meta->half > 1 ||
        meta->checksum != checksum_of(meta, stored.len))
        return error_set(ST_DAMAGED, "%s is damaged: its header record is invalid", path);
    return ST_OK;
}
