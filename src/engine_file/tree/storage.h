/*
 * The "storage" table of one half of a database file: blocks, and values too long for one, each
 * under its serial. A record never changes, and a serial is never used again. So if damage sends a
 * search to an outdated page, of this table or of the index, the two disagree, and that shows.
 *
 * A long value is stored behind four bytes of checksum, which is seeded with its serial.
 */
#pragma once

#include "engine_file/tree/run.h"
#include "engine_file/tree/tree.h"

typedef struct {
    const tree_t *tree;
    MDB_txn *txn;
    unsigned half;
} storage_t;

/* The bytes live until the transaction ends or changes that table. */
status_t storage_get(const storage_t *storage, serial_t serial, bytes_t *stored);
/* The caller fills `*out` at once. `serial` must be above all that are there. */
status_t storage_reserve(const storage_t *storage, serial_t serial, size_t len, uint8_t **out);
status_t storage_remove(const storage_t *storage, serial_t serial);

/* `key` is for the words of an error. */
status_t storage_get_value(const storage_t *storage, serial_t serial, bytes_t key, bytes_t *value);
status_t storage_put_value(const storage_t *storage, serial_t serial, bytes_t value);

/*
 * The file is mapped without read-ahead, so that a search reads only the page that it needs. One
 * who walks through it calls this at each page, to have more fetched once the disk is waited for.
 */
typedef struct {
    unsigned pages;
    long waits;
} read_ahead_t;

void storage_read_ahead(read_ahead_t *ahead, const void *address);
