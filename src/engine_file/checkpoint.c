/*
 * A checkpoint moves the journal into the database file, in key order, and turns to a new
 * generation.
 *
 * A large one takes several LMDB commits, to bound its memory and let the file reuse its pages.
 * Only the last changes the generation. Until then the journal still lies over the file, and gives
 * the same contents however much of it is merged, provided that it is durable first.
 */
#include <fcntl.h>

#include "base/fault.h"
#include "engine_file/store.h"

typedef struct {
    store_t *store;
    tree_write_t write;
    size_t dirty; /* in the batches before this one */
} merge_t;

static status_t begin_batch(merge_t *merge)
{
    return tree_begin_write(&merge->store->tree, &merge->write);
}

static status_t end_batch_if_full(merge_t *merge)
{
    journal_t *journal = &merge->store->journal;
    if (merge->write.dirty < TREE_BATCH)
        return ST_OK;
    fault_step("checkpoint: batch full");
    /* A journal that cannot be synced is merged in one commit. */
    if (journal->shared->sync_failed || journal_sync(journal) != ST_OK)
        return ST_OK;
    merge->dirty += merge->write.dirty;
    TRY(tree_commit(&merge->write));
    fault_step("checkpoint: batch committed");
    return begin_batch(merge);
}

static status_t merge_overlay(merge_t *merge, const overlay_t *overlay)
{
    for (omap_cursor_t at = omap_from(&overlay->hidden.map, BYTES("")); at.leaf; omap_next(&at)) {
        for (bool is_done = false; !is_done;) {
            TRY(tree_remove(&merge->write, ranges_at(at), &is_done));
            TRY(end_batch_if_full(merge));
        }
    }
    for (omap_cursor_t at = omap_from(&overlay->sets, BYTES("")); at.leaf; omap_next(&at)) {
        entry_t entry = overlay_entry(at);
        TRY(tree_put(&merge->write, &entry));
        TRY(end_batch_if_full(merge));
    }
    return ST_OK;
}

static status_t merge_journal(merge_t *merge)
{
    store_t *store = merge->store;
    position_t state = journal_position(&store->journal);
    if (position_offset(state) == JOURNAL_START)
        return ST_OK;
    /* Let the disk work on the journal while its records are put in order. */
    if (position_offset(state) > TREE_BATCH)
        sync_file_range(store->journal.fd, 0, 0, SYNC_FILE_RANGE_WRITE);
    cursor_t cursor = {0};
    TRY(cursor_bind(&cursor, &store->tree, merge->write.txn));
    TRY(mirror_acquire(&store->mirror, &store->journal, state, &cursor));
    AUTO(mirror_release) mirror_t *mirror = &store->mirror;
    return merge_overlay(merge, &mirror->overlay);
}

/* The file is about to depend on the journal, so that must be on the disk, under its name. */
static status_t secure_journal(store_t *store)
{
    fault_step("claim: begun");
    if (fdatasync(store->journal.fd) != 0) {
        store->journal.shared->sync_failed = true;
        return error_system(errno, "cannot sync %s", store->journal.path.text);
    }
    fault_step("claim: journal synced");
    return sync_folder_of(store->journal.path.text);
}

static status_t merge_and_turn(merge_t *merge, checkpoint_t how)
{
    store_t *store = merge->store;
    TRY(begin_batch(merge));
    TRY(tree_clear_spare(&merge->write)); /* a killed load may have left something */
    TRY(merge_journal(merge));
    meta_t *meta = &merge->write.meta;
    if (how.settings)
        meta->settings = settings_pack(*how.settings);
    path_t old_home;
    TRY(path_with_suffix(&old_home, meta->home, ""));
    meta->inode = how.closing ? 0 : store->file.st_ino;
    memcpy(meta->home, store->tree.path.text, sizeof meta->home);
    if (how.closing)
        meta->home[0] = '\0';
    TRY(checkpoint_turn(store, &merge->write, true));
    journal_forget_home(store, old_home.text);
    return ST_OK;
}

status_t checkpoint(store_t *store, checkpoint_t how)
{
    journal_shared_t *shared = store->journal.shared;
    if (shared->unclaimed && !how.closing)
        TRY(secure_journal(store));
    /* Should a closing one fail halfway, the next writer claims the journal again. */
    shared->unclaimed |= how.closing;
    size_t merged = position_offset(journal_position(&store->journal));
    merge_t merge = {.store = store};
    status_t status = merge_and_turn(&merge, how);
    tree_abort(&merge.write);
    TRY(status);
    shared->unclaimed = how.closing;
    /* A long journal pays only when its keys are scattered, and so share the pages they rewrite. */
    shared->wants_long = merge.dirty + merge.write.dirty > 2 * merged + JOURNAL_SHORT / 2;
    return ST_OK;
}

static status_t finish_turn(store_t *store, const meta_t *meta, bool again, bool unchanged)
{
    TRY(tree_sync(&store->tree, again));
    fault_step("checkpoint: synced");
    store->journal.shared->settings = meta->settings;
    return journal_restart(&store->journal, meta->epoch, meta->generation, unchanged);
}

status_t checkpoint_turn(store_t *store, tree_write_t *write, bool unchanged)
{
    journal_t *journal = &store->journal;
    meta_t *meta = &write->meta;
    meta->previous_epoch = meta->epoch;
    meta->generation++;
    TRY(random_fill(&meta->epoch, sizeof meta->epoch));
    position_t state = journal_position(journal);
    journal_publish(journal, state | POSITION_TURNING);
    fault_step("checkpoint: turning");
    status_t status = tree_commit(write);
    if (status == ST_OK)
        return finish_turn(store, meta, false, unchanged);

    /* Readers are slow while the flag stands, so lower it if the commit surely did not happen. */
    STACK_BUF(cause, ERROR_TEXT_SIZE);
    buf_add_string(&cause, error_text());
    checkpoint_resume(store);
    return error_set(status, "%s", buf_string(&cause));
}

status_t checkpoint_resume(store_t *store)
{
    meta_t meta;
    TRY(tree_latest_meta(&store->tree, &meta));
    position_t position = journal_position(&store->journal);
    if (!same_generation(position, position_make(meta.generation, 0)))
        return finish_turn(store, &meta, true, false);
    journal_publish(&store->journal, position_state(position));
    return ST_OK;
}

status_t store_checkpoint(store_t *store)
{
    TRY(store_check_writable(store));
    TRY(store_lock(store, true));
    AUTO(store_unlock) store_t *locked = store;
    return checkpoint(locked, (checkpoint_t){0});
}

status_t store_sync_locked(store_t *store)
{
    if (store->journal.shared->sync_failed && store->unwritable == ST_OK)
        return checkpoint(store, (checkpoint_t){0});
    return store->unwritable == ST_OK ? journal_sync(&store->journal) : ST_OK;
}

status_t store_sync(region_t *region)
{
    store_t *store = store_of(region);
    journal_t *journal = &store->journal;
    if (store->unwritable != ST_OK)
        return ST_OK;
    if (!journal->shared->sync_failed && !(journal_position(journal) & POSITION_TURNING))
        return journal_sync(journal);
    TRY(store_lock(store, true));
    AUTO(store_unlock) store_t *locked = store;
    return store_sync_locked(locked);
}
