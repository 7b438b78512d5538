#include "engine_file/tree/verify.h"

#include "base/cleanup.h"
#include "engine_file/tree/block.h"
#include "engine_file/tree/format1.h"
#include "engine_file/tree/pages.h"
#include "engine_file/tree/storage.h"
#include "text/key.h"

typedef struct {
    const tree_t *tree;
    storage_t storage;
    index_t walker, seeker;
    block_reader_t block;
    buf_t last_key;              /* of a node, or a bound */
    buf_t last_entry;            /* of the index */
    size_t nodes, tails, stored; /* how many entries each table should have */
} verifier_t;

static status_t verify_key(verifier_t *verifier, bytes_t key)
{
    if (bytes_compare(buf_bytes(&verifier->last_key), key) >= 0)
        return tree_damaged(verifier->tree, "its keys are out of order");
    if (bytes_compare(key, NODE_KEYS.from) >= 0 && !key_is_valid(key))
        return tree_damaged(verifier->tree, "a key is invalid");
    return buf_set(&verifier->last_key, key);
}

static status_t verify_run(verifier_t *verifier)
{
    block_reader_t *block = &verifier->block;
    const run_node_t *node = &block->run.last.node;
    while (run_next(&block->run)) {
        TRY(verify_key(verifier, node->key));
        if (node->length != RUN_APART)
            continue;
        TRY(storage_get_value(&verifier->storage, run_serial(node), node->key, &(bytes_t){0}));
        verifier->stored++;
    }
    block->is_damaged |= !bytes_equal(node->key, block_directory_key(block));
    return ST_OK;
}

static status_t verify_block(verifier_t *verifier)
{
    block_reader_t *block = &verifier->block;
    bytes_t high = verifier->walker.key;
    serial_t serial = 0;
    bytes_t stored;
    bytes_copy(&serial, verifier->walker.data);
    TRY(storage_get(&verifier->storage, serial, &stored));
    verifier->stored++;
    if (!block_open(block, stored, high, serial))
        return tree_damaged_at(verifier->tree, high);
    if (!bytes_equal(block_directory_key(block), buf_bytes(&verifier->last_key)))
        return tree_damaged(verifier->tree, "nodes are missing");
    while (block_next_run(block) && block_enter_run(block))
        TRY(verify_run(verifier));
    if (block_is_damaged(block) || bytes_compare(buf_bytes(&verifier->last_key), high) > 0)
        return tree_damaged_at(verifier->tree, high);
    return buf_set(&verifier->last_key, high);
}

static status_t verify_entry(verifier_t *verifier, bool has_plain_nodes)
{
    bytes_t key = verifier->walker.key;
    if (format1_is_packed(&verifier->walker)) {
        TRY(verify_block(verifier));
    } else if (has_plain_nodes) {
        TRY(format1_value(&verifier->walker, &(value_t){0}));
        TRY(verify_key(verifier, key));
    } else {
        return tree_damaged_at(verifier->tree, key);
    }
    verifier->tails += key.len >= INDEX_HEAD;
    verifier->nodes += key.len < INDEX_HEAD || !bytes_starts_with(buf_bytes(&verifier->last_entry),
                                                                  bytes_head(key, INDEX_HEAD));
    /* A walk follows only pointers; a search also reads the keys of the branch pages. */
    TRY(index_bind(&verifier->seeker, verifier->tree, verifier->walker.txn, verifier->walker.half));
    TRY(index_seek(&verifier->seeker, key));
    if (!bytes_equal(verifier->seeker.key, key))
        return tree_damaged(verifier->tree, "a key cannot be found");
    return buf_set(&verifier->last_entry, key);
}

static status_t verify_count(const verifier_t *verifier, MDB_dbi table, size_t count)
{
    MDB_stat stat;
    TRY(tree_status(verifier->tree, mdb_stat(verifier->storage.txn, table, &stat)));
    return stat.ms_entries == count ? ST_OK : tree_damaged(verifier->tree, "nodes are missing");
}

static status_t verify_nodes(verifier_t *verifier, MDB_txn *txn)
{
    const tree_t *tree = verifier->tree;
    const tables_t *tables = tree_tables(tree, txn);
    meta_t meta;
    TRY(tree_read_meta(tree, txn, &meta));
    verifier->storage = (storage_t){tree, txn, meta.half};
    TRY(index_bind(&verifier->walker, tree, txn, meta.half));
    TRY(index_seek(&verifier->walker, BYTES("\0")));
    while (verifier->walker.key.len > 0) {
        TRY(verify_entry(verifier, meta.has_plain_nodes));
        TRY(index_step(&verifier->walker, false));
    }
    if (!meta.has_plain_nodes && !bytes_equal(buf_bytes(&verifier->last_key), BLOCK_LAST_BOUND))
        return tree_damaged(tree, "nodes are missing");
    TRY(verify_count(verifier, tables->nodes[meta.half], verifier->nodes));
    TRY(verify_count(verifier, tables->tails[meta.half], verifier->tails));
    return meta.version == 1 ? ST_OK
                             : verify_count(verifier, tables->storage[meta.half], verifier->stored);
}

status_t verify_snapshot(tree_t *tree, MDB_txn *txn, bool with_nodes)
{
    pages_t pages;
    TRY(pages_locate(tree, txn, &pages));
    TRY(pages_check(tree, &pages));
    if (!with_nodes)
        return ST_OK;
    verifier_t verifier = {.tree = tree};
    status_t status = verify_nodes(&verifier, txn);
    index_close(&verifier.walker);
    index_close(&verifier.seeker);
    buf_free(&verifier.last_key);
    buf_free(&verifier.last_entry);
    return status;
}

status_t verify_file(tree_t *tree, bool with_nodes)
{
    AUTO_READ tree_read_t read = {0};
    status_t status = ST_RESTART;
    while (status == ST_RESTART) {
        tree_end_read(&read);
        TRY(tree_begin_read(tree, &read));
        status = verify_snapshot(tree, read.txn, with_nodes);
    }
    return status;
}
