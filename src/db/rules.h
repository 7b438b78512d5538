/* What a region's settings allow. */
#pragma once

#include "engine/settings.h"
#include "text/key.h"

/* Whether a key may be named at all. */
status_t rules_check_subscripts(bytes_t key, bool global);
/* Whether it may be read or removed. Empty subscripts are looked for in `checked`, a prefix of it.
 */
status_t rules_check_key(settings_t settings, bytes_t key, bytes_t checked);
status_t rules_check_set(settings_t settings, bytes_t key, size_t value_len);

/* Turns `*key` into the region's collation, using `copy` if it must. */
static inline status_t rules_collate(settings_t settings, bytes_t *key, buf_t *copy)
{
    if (settings.standard_nulls || !key_has_null_subscript(*key))
        return ST_OK;
    TRY(buf_set(copy, *key));
    key_collate(copy, false);
    *key = buf_bytes(copy);
    return ST_OK;
}
