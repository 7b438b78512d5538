/* Packs nodes, given in key order, into new blocks of one half of a database file. */
#pragma once

#include "engine_file/tree/block.h"
#include "engine_file/tree/index.h"
#include "engine_file/tree/storage.h"
#include "engine_file/tree/txn.h"

/* It is large: keep it on the heap. */
typedef struct {
    tree_write_t *write;
    index_t index;
    storage_t storage;
    block_builder_t builder;
} packer_t;

status_t packer_bind(packer_t *packer, tree_write_t *write, unsigned half);

/* Between a begin and an end, the index must have no other key above `low` and up to the last. */
void packer_begin(packer_t *packer, bytes_t low);
status_t packer_add(packer_t *packer, const entry_t *entry);
status_t packer_add_packed(packer_t *packer, const run_node_t *node);
status_t packer_end(packer_t *packer, bytes_t high);

/* The last key that was added, or else the low bound. */
static inline bytes_t packer_last_key(const packer_t *packer)
{
    return packer->builder.last.node.key;
}
