/*
 * A checkpoint merges all of the journal while writers wait, and starts it afresh. Ordinary work
 * needs none (merge.c). It is for a change to the meta record, a load, and a journal that cannot be
 * synced or has no room to grow.
 */
#include "base/fault.h"
#include "engine_file/journal/journal_file.h"
#include "engine_file/store.h"

/* The file is about to depend on the journal, so that must be on the disk, under its name. */
static status_t secure_journal(store_t *store)
{
    fault_step("claim: begun");
    TRY(journal_sync_whole_file(&store->journal));
    fault_step("claim: journal synced");
    return sync_folder_of(store->journal.path.text);
}

static status_t merge_and_turn(store_t *store, checkpoint_t how)
{
    AUTO_WRITE tree_write_t write = {0};
    TRY(merge_everything(store, &write));
    TRY(tree_clear_spare(&write)); /* a killed load may have left something */
    meta_t *meta = &write.meta;
    if (how.settings)
        meta->settings = settings_pack(*how.settings);
    path_t old_home;
    TRY(path_with_suffix(&old_home, meta->home, ""));
    meta->inode = how.closing ? 0 : store->file.st_ino;
    memcpy(meta->home, store->tree.path.text, sizeof meta->home);
    if (how.closing)
        meta->home[0] = '\0';
    TRY(checkpoint_turn(store, &write, true));
    journal_forget_home(store, old_home.text);
    return ST_OK;
}

status_t checkpoint(store_t *store, checkpoint_t how, patience_t patience)
{
    journal_shared_t *shared = store->journal.shared;
    TRY(merge_lock(store, patience));
    AUTO(merge_unlock) store_t *locked = store;
    if (shared->unclaimed && !how.closing)
        TRY(secure_journal(locked));
    /* Should a closing one fail halfway, the next writer claims the journal again. */
    shared->unclaimed |= how.closing;
    TRY(merge_and_turn(locked, how));
    shared->unclaimed = how.closing;
    return ST_OK;
}

status_t checkpoint_turn(store_t *store, tree_write_t *write, bool unchanged)
{
    journal_t *journal = &store->journal;
    position_t state = journal_position(journal);
    generation_t next = {.number = position_generation(state) + 1, .start = JOURNAL_START};
    TRY(random_fill(&next.epoch, sizeof next.epoch));
    journal_publish(journal, state | POSITION_TURNING);
    fault_step("checkpoint: turning");
    status_t status = merge_finish(store, write, next);
    if (status == ST_OK) {
        journal_restart(journal, unchanged);
        return ST_OK;
    }

    /* Readers are slow while the flag stands, so lower it if the commit surely did not happen. */
    STACK_BUF(cause, ERROR_TEXT_SIZE);
    buf_add_string(&cause, error_text());
    checkpoint_resume(store);
    return error_set(status, "%s", buf_string(&cause));
}

status_t checkpoint_resume(store_t *store)
{
    journal_t *journal = &store->journal;
    TRY(merge_resume(store));
    position_t position = journal_position(journal);
    if (journal->shared->unmerged > position_generation(position))
        journal_restart(journal, false);
    else
        journal_publish(journal, position_state(position));
    return ST_OK;
}

status_t store_checkpoint(store_t *store)
{
    TRY(store_check_writable(store, ENDLESS_PATIENCE));
    TRY(store_lock(store, ENDLESS_PATIENCE));
    AUTO(store_unlock) store_t *locked = store;
    return checkpoint(locked, (checkpoint_t){0}, ENDLESS_PATIENCE);
}

status_t store_sync_locked(store_t *store, patience_t patience)
{
    if (store->journal.shared->sync_failed)
        return checkpoint(store, (checkpoint_t){0}, patience);
    return journal_sync(&store->journal);
}

status_t store_sync(region_t *region)
{
    store_t *store = store_of(region);
    journal_t *journal = &store->journal;
    if (!store->is_user)
        return ST_OK;
    if (!journal->shared->sync_failed && !(journal_position(journal) & POSITION_TURNING))
        return journal_sync(journal);
    TRY(store_lock(store, ENDLESS_PATIENCE));
    AUTO(store_unlock) store_t *locked = store;
    return store_sync_locked(locked, ENDLESS_PATIENCE);
}
