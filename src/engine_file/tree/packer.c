#include "engine_file/tree/packer.h"

#include "engine_file/tree/pages.h"

status_t packer_bind(packer_t *packer, tree_write_t *write, unsigned half)
{
    packer->write = write;
    packer->storage = (storage_t){write->tree, write->txn, half};
    packer->index.nodes = packer->index.tails = NULL;
    packer->index.half = half;
    return index_bind(&packer->index, write->tree, write->txn, half);
}

void packer_begin(packer_t *packer, bytes_t low)
{
    block_begin(&packer->builder, low, packer->write->tree->page_size - PAGES_HEADER_SIZE);
}

/* LMDB gives a record of over half a page whole pages. */
static serial_t take_serial(packer_t *packer, size_t len)
{
    size_t page = packer->write->tree->page_size;
    packer->write->dirty +=
        len < page / 2 ? len : (len + PAGES_HEADER_SIZE + page - 1) / page * page;
    return packer->write->meta.next_serial++;
}

status_t packer_end(packer_t *packer, bytes_t high)
{
    size_t len = block_end(&packer->builder);
    serial_t serial = take_serial(packer, len);
    uint8_t *out = NULL;
    TRY(storage_reserve(&packer->storage, serial, len, &out));
    block_write(&packer->builder, high, serial, out);
    return index_put(&packer->index, high, bytes_of(&serial, sizeof serial));
}

status_t packer_add_packed(packer_t *packer, const run_node_t *node)
{
    while (!block_add(&packer->builder, node)) {
        TRY(packer_end(packer, packer_last_key(packer)));
        packer_begin(packer, packer_last_key(packer));
    }
    return ST_OK;
}

status_t packer_add(packer_t *packer, const entry_t *entry)
{
    bytes_t value = entry->value.bytes;
    run_node_t node = {entry->key, entry->value.ctime, run_skew(&entry->value), (uint32_t)value.len,
                       value.ptr};
    serial_t serial = 0;
    if (value.len > RUN_VALUE_MAX) {
        serial = take_serial(packer, value.len);
        TRY(storage_put_value(&packer->storage, serial, value));
        node.length = RUN_APART;
        node.stored = (const uint8_t *)&serial;
    }
    return packer_add_packed(packer, &node);
}
