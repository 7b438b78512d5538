#include "engine_file/tree/cursor.h"

#include <limits.h>

#include "engine_file/tree/format1.h"

enum { PLAIN_NODES_A_PAGE = 32 };

status_t cursor_bind(cursor_t *cursor, const tree_t *tree, MDB_txn *txn)
{
    if (cursor->txn_id != mdb_txn_id(txn)) {
        meta_t meta;
        TRY(tree_read_meta(tree, txn, &meta));
        cursor->txn_id = mdb_txn_id(txn);
        cursor->has_plain_nodes = meta.has_plain_nodes;
        cursor->storage.half = meta.half;
    }
    cursor->storage.tree = tree;
    cursor->storage.txn = txn;
    return index_bind(&cursor->index, tree, txn, cursor->storage.half);
}

void cursor_close(cursor_t *cursor)
{
    index_close(&cursor->index);
    cursor->txn_id = 0;
}

static status_t damaged(const cursor_t *cursor)
{
    return tree_damaged_at(cursor->index.tree, cursor->index.key);
}

static status_t stand_nowhere(cursor_t *cursor)
{
    cursor->key.len = 0;
    return ST_OK;
}

static status_t stand_in_run(cursor_t *cursor)
{
    /* Copying the whole bytes_t would stall on its length, which has just been stored. */
    const run_state_t *last = &cursor->block.run.last;
    cursor->key = bytes_of(last->key, last->node.key.len);
    return ST_OK;
}

static status_t stand_on_plain_node(cursor_t *cursor)
{
    cursor->is_in_block = false;
    cursor->key = cursor->index.key;
    return ST_OK;
}

/* Opens the block that the index stands on. */
static status_t open_block(cursor_t *cursor)
{
    const index_t *index = &cursor->index;
    serial_t serial = 0;
    bytes_t stored;
    if (!format1_is_packed(index))
        return damaged(cursor);
    bytes_copy(&serial, index->data);
    TRY(storage_get(&cursor->storage, serial, &stored));
    cursor->is_in_block = true;
    return block_open(&cursor->block, stored, index->key, serial) ? ST_OK : damaged(cursor);
}

/* Opens the block that vouches for `bound`, unless that lies among plain nodes. */
static status_t find_block(cursor_t *cursor, bytes_t bound)
{
    TRY(index_seek(&cursor->index, bound));
    if (cursor->has_plain_nodes && !format1_is_packed(&cursor->index)) {
        TRY(format1_check_search(&cursor->index, bound));
        return stand_on_plain_node(cursor);
    }
    TRY(open_block(cursor));
    if (bytes_compare(block_directory_key(&cursor->block), bound) >= 0 ||
        bytes_compare(bound, cursor->index.key) > 0)
        return tree_damaged(cursor->index.tree, "its index is out of order");
    return ST_OK;
}

/* From the end of a block, to the first node of those that follow. */
static status_t leave_forward(cursor_t *cursor)
{
    block_reader_t *block = &cursor->block;
    do {
        uint8_t bound[ENGINE_KEY_MAX + 1];
        bytes_t high = cursor->index.key;
        if (block_is_damaged(block))
            return damaged(cursor);
        if (bytes_equal(high, BLOCK_LAST_BOUND))
            return stand_nowhere(cursor);
        *bytes_copy(bound, high) = 0;
        TRY(find_block(cursor, bytes_of(bound, high.len + 1)));
        if (!cursor->is_in_block)
            return ST_OK;
        storage_read_ahead(&cursor->ahead, block->runs.ptr);
    } while (!block_next_run(block));
    return block_enter_run(block) && run_next(&block->run) ? stand_in_run(cursor) : damaged(cursor);
}

/* Stands on the node `count` of the run that was entered, counted from 1, or on its last. */
static status_t stand_on_node(cursor_t *cursor, unsigned count)
{
    run_reader_t *run = &cursor->block.run;
    block_rewind_run(&cursor->block);
    while (run->taken < count && run_next(run))
        continue;
    return run->taken > 0 && !run->is_malformed ? stand_in_run(cursor) : damaged(cursor);
}

/* Goes to the end of the block's first `runs` runs, or if there is none to the blocks before. */
static status_t end_of_runs(cursor_t *cursor, unsigned runs)
{
    block_reader_t *block = &cursor->block;
    for (;; runs = UINT_MAX) {
        if (block_is_damaged(block) || !block_rewind(block))
            return damaged(cursor);
        while (block_run_number(block) < runs && block_next_run(block))
            continue;
        if (block_is_damaged(block))
            return damaged(cursor);
        if (block_run_number(block) > 0)
            return block_enter_run(block) ? stand_on_node(cursor, UINT_MAX) : damaged(cursor);
        uint8_t bound[ENGINE_KEY_MAX];
        bytes_t low = block_directory_key(block);
        if (low.len == 0)
            return stand_nowhere(cursor);
        bytes_copy(bound, low);
        TRY(find_block(cursor, bytes_of(bound, low.len)));
        if (!cursor->is_in_block)
            return damaged(cursor);
        storage_read_ahead(&cursor->ahead, block->runs.ptr);
    }
}

static status_t step_plain(cursor_t *cursor, bool backward)
{
    TRY(index_step(&cursor->index, backward));
    if (++cursor->plain_steps % PLAIN_NODES_A_PAGE == 0)
        storage_read_ahead(&cursor->ahead, cursor->index.data.ptr);
    if (!backward || !format1_is_packed(&cursor->index))
        return stand_on_plain_node(cursor);
    TRY(open_block(cursor));
    return end_of_runs(cursor, UINT_MAX);
}

status_t cursor_step(cursor_t *cursor, bool backward)
{
    block_reader_t *block = &cursor->block;
    if (!cursor->is_in_block)
        return step_plain(cursor, backward);
    if (backward)
        return block->run.taken > 1 ? stand_on_node(cursor, block->run.taken - 1)
                                    : end_of_runs(cursor, block_run_number(block) - 1);
    if (run_next(&block->run))
        return stand_in_run(cursor);
    if (!block_next_run(block))
        return leave_forward(cursor);
    /* Neighbouring blocks were mostly written together, and so lie side by side. */
    block_prefetch_run(block, cursor->index.tree->page_size);
    return block_enter_run(block) && run_next(&block->run) ? stand_in_run(cursor) : damaged(cursor);
}

status_t cursor_seek(cursor_t *cursor, bytes_t bound, bool backward)
{
    block_reader_t *block = &cursor->block;
    if (bound.len == 0)
        bound = BYTES("\0");
    else if (bound.ptr[0] == BLOCK_LAST_BOUND.ptr[0])
        bound = BLOCK_LAST_BOUND;
    TRY(find_block(cursor, bound));
    if (!cursor->is_in_block)
        return backward ? step_plain(cursor, true) : ST_OK;
    if (!block_find_run(block, bound))
        return backward ? end_of_runs(cursor, UINT_MAX) : leave_forward(cursor);
    if (!block_enter_run(block) || !run_find(&block->run, bound))
        return damaged(cursor);
    return backward ? cursor_step(cursor, true) : stand_in_run(cursor);
}

status_t cursor_value(const cursor_t *cursor, value_t *value)
{
    const run_node_t *node = &cursor->block.run.last.node;
    if (!cursor->is_in_block)
        return format1_value(&cursor->index, value);
    value->ctime = node->ctime;
    value->stamp = run_stamp(node);
    if (node->length == RUN_APART)
        return storage_get_value(&cursor->storage, run_serial(node), node->key, &value->bytes);
    value->bytes = run_stored(node);
    return ST_OK;
}
