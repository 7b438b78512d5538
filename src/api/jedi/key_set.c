/* Record keys in M's collation order. */
#include "api/jedi/key_set.h"

#include "text/key.h"

status_t key_set_add(key_set_t *set, bytes_t key)
{
    STACK_BUF(subscript, 256);
    key_add(&subscript, key);
    TRY(buf_status(&subscript));
    TRY(omap_put(&set->keys, buf_bytes(&subscript), key));
    set->next = omap_from(&set->keys, BYTES(""));
    return ST_OK;
}

status_t key_set_position(const key_set_t *set, bytes_t key, key_position_t *position)
{
    *position = (key_position_t){.follows = true};
    if (set->keys.count == 0)
        return ST_OK;
    STACK_BUF(subscript, 256);
    key_add(&subscript, key);
    TRY(buf_status(&subscript));
    position->has = omap_get(&set->keys, buf_bytes(&subscript), &(bytes_t){0});
    if (set->next.leaf)
        position->follows = bytes_compare(omap_key(set->next), buf_bytes(&subscript)) > 0;
    return ST_OK;
}
