/*
 * A load goes straight into the database file, and must appear there in one commit. LMDB keeps a
 * transaction's pages in memory, so a large load instead merges itself with the present nodes into
 * the file's spare half, in many small commits, and the last one swaps the halves. A load that is
 * small beside the file is not worth that copy; LMDB bounds its memory at 512 MiB.
 */
#include "base/fault.h"
#include "engine_file/store.h"
#include "engine_file/tree/cursor.h"

/* The largest file that a load copies, as a multiple of its own size. */
enum { COPY_RATIO = 8 };

typedef struct {
    spool_t *spool;
    entry_t next;   /* of the spool */
    buf_t old_from; /* the first key of the present half that is not merged yet */
    bool is_done;
} rebuild_t;

static status_t put_all(spool_t *spool, tree_write_t *write)
{
    entry_t entry;
    for (spool_next(spool, &entry); entry.key.len > 0; spool_next(spool, &entry))
        TRY(tree_put(write, &entry));
    return ST_OK;
}

static status_t rebuild_batch(rebuild_t *rebuild, tree_write_t *write)
{
    cursor_t old = {0};
    TRY(cursor_bind(&old, write->tree, write->txn));
    TRY(cursor_seek(&old, buf_bytes(&rebuild->old_from), false));
    const entry_t *next = &rebuild->next;
    while ((old.key.len > 0 || next->key.len > 0) && write->dirty < TREE_BATCH) {
        int order = old.key.len == 0     ? 1
                    : next->key.len == 0 ? -1
                                         : bytes_compare(old.key, next->key);
        if (order < 0) {
            entry_t kept = {.key = old.key};
            TRY(cursor_value(&old, &kept.value));
            TRY(tree_put(write, &kept));
        } else {
            TRY(tree_put(write, next));
            spool_next(rebuild->spool, &rebuild->next);
        }
        if (order <= 0)
            TRY(cursor_step(&old, false));
    }
    rebuild->is_done = old.key.len == 0 && next->key.len == 0;
    return buf_set(&rebuild->old_from, old.key.len > 0 ? old.key : NODE_KEYS.to);
}

static status_t rebuild_all(rebuild_t *rebuild, tree_write_t *write)
{
    TRY(buf_set(&rebuild->old_from, BYTES("\x01")));
    spool_next(rebuild->spool, &rebuild->next);
    write->half = !write->meta.half;
    TRY(tree_start_half(write));
    for (;;) {
        TRY(rebuild_batch(rebuild, write));
        if (rebuild->is_done)
            break;
        TRY(tree_commit(write));
        fault_step("import: batch committed");
        TRY(tree_begin_write(write->tree, write));
        write->half = !write->meta.half;
    }
    return tree_swap_halves(write);
}

status_t store_load(region_t *region, spool_t *spool, size_t size)
{
    store_t *store = store_of(region);
    TRY(store_lock_unheld(store, ENDLESS_PATIENCE));
    AUTO(store_unlock) store_t *locked = store;
    TRY(checkpoint(locked, (checkpoint_t){0}, ENDLESS_PATIENCE));
    TRY(merge_lock(store, ENDLESS_PATIENCE));
    AUTO(merge_unlock) store_t *merging = store;

    AUTO_WRITE tree_write_t write = {0};
    size_t present = 0;
    TRY(tree_begin_write(&store->tree, &write));
    TRY(tree_size(&write, &present));
    if (size > TREE_BATCH && size * COPY_RATIO > present) {
        rebuild_t rebuild = {.spool = spool};
        status_t status = rebuild_all(&rebuild, &write);
        buf_free(&rebuild.old_from);
        TRY(status);
    } else {
        /* Scattered keys may have every page written again, in this one transaction. */
        tree_abort(&write);
        TRY(tree_make_room(&store->tree, present + size));
        TRY(tree_begin_write(&store->tree, &write));
        TRY(put_all(spool, &write));
    }
    return checkpoint_turn(merging, &write, false);
}
