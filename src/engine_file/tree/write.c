/*
 * A change takes its block out of the file, and streams the block's nodes into the packer, past the
 * change. If the next change is in the following block, the stream goes on, so that a dense batch
 * leaves full pages. Runs that no change touches are copied as they are, with their checksums.
 */
#include "engine_file/tree/write.h"

#include "base/cleanup.h"
#include "engine_file/tree/format1.h"
#include "engine_file/tree/packer.h"
#include "engine_file/tree/upgrade.h"

/* For the estimate of dirty pages. Dropping a block writes next to nothing, but takes time. */
enum { SERIALS_A_PAGE = 128, DROP_COST = 1024 };

/* A block that is in the file. The index stands on it. */
typedef struct {
    serial_t serial;
    bytes_t stored;
} found_t;

typedef struct rewrite {
    bool is_open;       /* a block has been taken out, and the packer has begun */
    bool has_node;      /* `old.run` stands on a node that has not been passed on */
    bool has_run;       /* the directory stands on a run that has not been entered or passed on */
    buf_t stored, high; /* of the block that was taken last */
    uintptr_t index_page, storage_page;
    read_ahead_t ahead;
    block_reader_t old;
    packer_t packer;
} rewrite_t;

static status_t damaged(const rewrite_t *rewrite, bytes_t high)
{
    return tree_damaged_at(rewrite->packer.storage.tree, high);
}

static status_t find(rewrite_t *rewrite, bytes_t bound, found_t *found)
{
    index_t *index = &rewrite->packer.index;
    TRY(index_seek(index, bound));
    if (!format1_is_packed(index))
        return damaged(rewrite, index->key);
    bytes_copy(&found->serial, index->data);
    return storage_get(&rewrite->packer.storage, found->serial, &found->stored);
}

static bool is_at_last_block(const rewrite_t *rewrite)
{
    return bytes_equal(buf_bytes(&rewrite->high), BLOCK_LAST_BOUND);
}

static status_t find_next(rewrite_t *rewrite, found_t *found)
{
    uint8_t bound[ENGINE_KEY_MAX + 1];
    *bytes_copy(bound, buf_bytes(&rewrite->high)) = 0;
    return find(rewrite, bytes_of(bound, rewrite->high.len + 1), found);
}

/* LMDB does not tell its dirty pages, but an entry that lies far from the last is in another. */
static void count_pages(rewrite_t *rewrite, serial_t serial)
{
    packer_t *packer = &rewrite->packer;
    size_t page_size = packer->write->tree->page_size;
    uintptr_t index_page = (uintptr_t)packer->index.data.ptr / page_size;
    uintptr_t storage_page = (uintptr_t)(serial / SERIALS_A_PAGE);
    if (!rewrite->is_open)
        packer->write->dirty += page_size * ((size_t)(index_page != rewrite->index_page) +
                                             (storage_page != rewrite->storage_page));
    rewrite->index_page = index_page;
    rewrite->storage_page = storage_page;
}

/* If a block is open, it must be used up, and this must be the next. */
static status_t take(rewrite_t *rewrite, const found_t *found)
{
    packer_t *packer = &rewrite->packer;
    bytes_t high = packer->index.key;
    if (rewrite->is_open)
        storage_read_ahead(&rewrite->ahead, found->stored.ptr);
    if (found->stored.len > BLOCK_BUFFER)
        return damaged(rewrite, high);
    TRY(buf_set(&rewrite->stored, found->stored));
    if (!block_open(&rewrite->old, buf_bytes(&rewrite->stored), high, found->serial))
        return damaged(rewrite, high);
    bytes_t low = block_directory_key(&rewrite->old);
    if (!rewrite->is_open)
        packer_begin(packer, low);
    else if (!bytes_equal(low, buf_bytes(&rewrite->high)))
        return damaged(rewrite, high);
    count_pages(rewrite, found->serial);
    TRY(buf_set(&rewrite->high, high));
    rewrite->is_open = true;
    rewrite->has_node = false;
    rewrite->has_run = block_next_run(&rewrite->old);
    TRY(index_remove_current(&packer->index));
    return storage_remove(&packer->storage, found->serial);
}

static void next_node(rewrite_t *rewrite)
{
    rewrite->has_node = run_next(&rewrite->old.run);
    if (!rewrite->has_node)
        rewrite->has_run = block_next_run(&rewrite->old);
}

static void enter_run(rewrite_t *rewrite)
{
    rewrite->has_run = false;
    if (block_enter_run(&rewrite->old))
        next_node(rewrite);
}

static status_t check_old(const rewrite_t *rewrite)
{
    return block_is_damaged(&rewrite->old) ? damaged(rewrite, buf_bytes(&rewrite->high)) : ST_OK;
}

/* Passes the old block's nodes below `bound` on to the packer. */
static status_t keep_below(rewrite_t *rewrite, bytes_t bound)
{
    block_reader_t *old = &rewrite->old;
    while (rewrite->has_node || rewrite->has_run) {
        if (rewrite->has_node) {
            if (bytes_compare(old->run.last.node.key, bound) >= 0)
                break;
            TRY(packer_add_packed(&rewrite->packer, &old->run.last.node));
            next_node(rewrite);
        } else if (bytes_compare(block_directory_key(old), bound) < 0 &&
                   block_add_run(&rewrite->packer.builder, old)) {
            rewrite->has_run = block_next_run(old);
        } else {
            enter_run(rewrite);
        }
    }
    return check_old(rewrite);
}

static status_t drop_node(rewrite_t *rewrite)
{
    const run_node_t *node = &rewrite->old.run.last.node;
    if (node->length == RUN_APART) {
        rewrite->packer.write->dirty += DROP_COST;
        TRY(storage_remove(&rewrite->packer.storage, run_serial(node)));
    }
    next_node(rewrite);
    return check_old(rewrite);
}

static status_t drop_below(rewrite_t *rewrite, bytes_t bound)
{
    while (rewrite->has_node || rewrite->has_run) {
        if (!rewrite->has_node)
            enter_run(rewrite);
        else if (bytes_compare(rewrite->old.run.last.node.key, bound) < 0)
            TRY(drop_node(rewrite));
        else
            break;
    }
    return check_old(rewrite);
}

/* What is left takes in the next block if both fit in one, or blocks would only ever be split. */
static status_t finish(rewrite_t *rewrite)
{
    if (!rewrite || !rewrite->is_open)
        return ST_OK;
    const block_builder_t *builder = &rewrite->packer.builder;
    TRY(keep_below(rewrite, BLOCK_LAST_BOUND));
    if (!is_at_last_block(rewrite)) {
        found_t next;
        TRY(find_next(rewrite, &next));
        if (block_size(builder) == 0 ||
            block_size(builder) + next.stored.len <= builder->capacity) {
            TRY(take(rewrite, &next));
            TRY(keep_below(rewrite, BLOCK_LAST_BOUND));
        }
    }
    rewrite->is_open = false;
    return packer_end(&rewrite->packer, buf_bytes(&rewrite->high));
}

/* Opens the block of `key`, and passes on all that lies before that. */
static status_t reach(rewrite_t *rewrite, bytes_t key)
{
    found_t found;
    packer_t *packer = &rewrite->packer;
    if (rewrite->is_open && bytes_compare(key, buf_bytes(&rewrite->high)) > 0) {
        TRY(keep_below(rewrite, BLOCK_LAST_BOUND));
        TRY(find_next(rewrite, &found));
        TRY(bytes_compare(key, packer->index.key) <= 0 ? take(rewrite, &found) : finish(rewrite));
    } else if (rewrite->is_open && bytes_compare(key, packer_last_key(packer)) <= 0) {
        TRY(finish(rewrite));
    }
    if (!rewrite->is_open) {
        TRY(find(rewrite, key, &found));
        TRY(take(rewrite, &found));
        if (bytes_compare(key, packer_last_key(packer)) <= 0 ||
            bytes_compare(key, buf_bytes(&rewrite->high)) > 0)
            return damaged(rewrite, buf_bytes(&rewrite->high));
    }
    return keep_below(rewrite, key);
}

static status_t ready(tree_write_t *write)
{
    if (write->rewrite)
        return ST_OK;
    write->rewrite = malloc(sizeof *write->rewrite);
    if (!write->rewrite)
        return error_no_memory();
    memset(write->rewrite, 0, offsetof(rewrite_t, old));
    return packer_bind(&write->rewrite->packer, write, write->half);
}

status_t tree_put(tree_write_t *write, const entry_t *entry)
{
    TRY(ready(write));
    rewrite_t *rewrite = write->rewrite;
    TRY(reach(rewrite, entry->key));
    if (rewrite->has_node && bytes_equal(rewrite->old.run.last.node.key, entry->key))
        TRY(drop_node(rewrite));
    return packer_add(&rewrite->packer, entry);
}

status_t tree_remove(tree_write_t *write, range_t range, bool *is_done)
{
    *is_done = true;
    if (range_is_empty(range))
        return ST_OK;
    TRY(ready(write));
    rewrite_t *rewrite = write->rewrite;
    TRY(reach(rewrite, range.from));
    for (bool is_first = true;; is_first = false) {
        TRY(drop_below(rewrite, range.to));
        if (bytes_compare(range.to, buf_bytes(&rewrite->high)) <= 0 || is_at_last_block(rewrite))
            return ST_OK;
        if (!is_first && write->dirty >= write->budget) {
            *is_done = false;
            return ST_OK;
        }
        found_t next;
        TRY(find_next(rewrite, &next));
        TRY(take(rewrite, &next));
        write->dirty += DROP_COST;
    }
}

status_t tree_start_half(tree_write_t *write)
{
    TRY(tree_clear_spare(write)); /* a killed load may have left something */
    TRY(ready(write));
    packer_begin(&write->rewrite->packer, BYTES(""));
    return packer_end(&write->rewrite->packer, BLOCK_LAST_BOUND);
}

status_t tree_swap_halves(tree_write_t *write)
{
    TRY(finish(write->rewrite));
    write->meta.half = write->half;
    return tree_clear_spare(write);
}

status_t tree_format(tree_t *tree, const meta_t *meta)
{
    AUTO_WRITE tree_write_t write = {0};
    TRY(tree_make_tables(tree, meta));
    TRY(tree_begin_txn(tree, &write));
    TRY(tree_start_half(&write));
    return tree_commit(&write);
}

status_t tree_begin_write(tree_t *tree, tree_write_t *write)
{
    TRY(tree_begin_txn(tree, write));
    if (!write->meta.has_plain_nodes)
        return ST_OK;
    tree_abort_txn(write);
    TRY(upgrade(tree));
    return tree_begin_txn(tree, write);
}

status_t tree_commit(tree_write_t *write)
{
    status_t status = finish(write->rewrite);
    if (status == ST_OK)
        status = tree_commit_txn(write);
    tree_abort(write);
    return status;
}

void tree_abort(tree_write_t *write)
{
    tree_abort_txn(write);
    AUTO_FREE rewrite_t *rewrite = TAKE(write->rewrite);
    if (rewrite) {
        buf_free(&rewrite->stored);
        buf_free(&rewrite->high);
    }
}
