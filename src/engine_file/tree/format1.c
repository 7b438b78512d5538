#include "engine_file/tree/format1.h"

#include "base/hash.h"
#include "text/key.h"

enum { CHECKSUM = 4, HEADER = CHECKSUM + sizeof(stamp_t) };

status_t format1_value(const index_t *index, value_t *value)
{
    if (index->data.len < HEADER || index->data.len > HEADER + VALUE_MAX)
        return tree_damaged_at(index->tree, index->key);
    memcpy(&value->stamp, index->data.ptr + CHECKSUM, sizeof(stamp_t));
    value->ctime = stamp_mtime(value->stamp);
    value->bytes = bytes_after(index->data, HEADER);
    uint32_t checksum =
        (uint32_t)hash_bytes(value->bytes, hash_bytes(index->key, (uint64_t)value->stamp));
    return memcmp(index->data.ptr, &checksum, CHECKSUM) == 0
               ? ST_OK
               : tree_damaged_at(index->tree, index->key);
}

static status_t check_neighbour(const index_t *index, bytes_t bound, bool is_below)
{
    if (index->key.len == 0)
        return ST_OK;
    if ((bytes_compare(index->key, bound) < 0) != is_below)
        return tree_damaged(index->tree, "its keys are out of order");
    return format1_is_packed(index) ? ST_OK : format1_value(index, &(value_t){0});
}

/* A search that a damaged key has misled ends beside that key, or between the wrong two. */
status_t format1_check_search(index_t *index, bytes_t bound)
{
    TRY(check_neighbour(index, bound, false));
    TRY(index_step(index, true));
    TRY(check_neighbour(index, bound, true));
    return index->key.len > 0 ? index_step(index, false) : index_seek(index, bound);
}
