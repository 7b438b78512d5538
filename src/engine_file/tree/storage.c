#include "engine_file/tree/storage.h"

#include <endian.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/hash.h"
#include "text/key.h"

enum { CHECKSUM = 4, LONG_READ = 16 << 10, AHEAD_PAGES = 16, AHEAD_BYTES = 2 << 20 };

/* Big-endian, so that a new record comes last. */
#define KEY_OF(serial) (&(MDB_val){sizeof(serial_t), &(serial_t){htobe64(serial)}})

static MDB_dbi table_of(const storage_t *storage)
{
    return tree_tables(storage->tree, storage->txn)->storage[storage->half];
}

static status_t outcome(const storage_t *storage, int result)
{
    if (result == MDB_NOTFOUND || result == MDB_KEYEXIST)
        return tree_damaged(storage->tree, "its index and its storage disagree");
    return tree_status(storage->tree, result);
}

status_t storage_get(const storage_t *storage, serial_t serial, bytes_t *stored)
{
    MDB_val data;
    TRY(outcome(storage, mdb_get(storage->txn, table_of(storage), KEY_OF(serial), &data)));
    *stored = bytes_of_val(data);
    return ST_OK;
}

status_t storage_reserve(const storage_t *storage, serial_t serial, size_t len, uint8_t **out)
{
    MDB_val data = {len, NULL};
    TRY(outcome(storage, mdb_put(storage->txn, table_of(storage), KEY_OF(serial), &data,
                                 MDB_RESERVE | MDB_APPEND)));
    *out = data.mv_data;
    return ST_OK;
}

status_t storage_remove(const storage_t *storage, serial_t serial)
{
    return outcome(storage, mdb_del(storage->txn, table_of(storage), KEY_OF(serial), NULL));
}

/* Only advice: it does no harm where the range is not the file's. */
static void will_need(const void *address, size_t len, size_t alignment)
{
    size_t before = (uintptr_t)address % alignment;
    madvise((uint8_t *)address - before, before + len, MADV_WILLNEED);
}

status_t storage_get_value(const storage_t *storage, serial_t serial, bytes_t key, bytes_t *value)
{
    bytes_t stored;
    TRY(storage_get(storage, serial, &stored));
    if (stored.len < CHECKSUM || stored.len > CHECKSUM + VALUE_MAX)
        return tree_damaged_at(storage->tree, key);
    if (stored.len > LONG_READ)
        will_need(stored.ptr, stored.len, (size_t)getpagesize());
    *value = bytes_after(stored, CHECKSUM);
    uint32_t checksum = (uint32_t)hash_bytes(*value, serial);
    return memcmp(stored.ptr, &checksum, CHECKSUM) == 0 ? ST_OK
                                                        : tree_damaged_at(storage->tree, key);
}

status_t storage_put_value(const storage_t *storage, serial_t serial, bytes_t value)
{
    uint32_t checksum = (uint32_t)hash_bytes(value, serial);
    uint8_t *out = NULL;
    TRY(storage_reserve(storage, serial, CHECKSUM + value.len, &out));
    bytes_copy(bytes_copy(out, bytes_of(&checksum, CHECKSUM)), value);
    return ST_OK;
}

void storage_read_ahead(read_ahead_t *ahead, const void *address)
{
    struct rusage usage;
    if (++ahead->pages % AHEAD_PAGES != 0 || getrusage(RUSAGE_THREAD, &usage) != 0)
        return;
    if (ahead->pages > AHEAD_PAGES && usage.ru_majflt > ahead->waits)
        will_need(address, AHEAD_BYTES, AHEAD_BYTES);
    ahead->waits = usage.ru_majflt;
}
