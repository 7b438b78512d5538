#include "engine/engine.h"

/* Usually small enough to be one transaction. */
enum { BATCH_NODES = 1000, BATCH_BYTES = 256 << 10 };

static status_t commit_sets(region_t *region, bytes_t ops, size_t count, size_t *loaded)
{
    commit_part_t part = {.region = region, .ops = ops};
    status_t status =
        commit_write(&(commit_t){.parts = &part, .count = 1, .patience = ENDLESS_PATIENCE});
    *loaded += status == ST_OK ? count : 0;
    if (status != ST_TXN_TOO_BIG || count == 1)
        return status;
    bytes_t second_half = ops;
    for (size_t i = 0; i < count / 2; i++)
        ops_take(&second_half, &(op_t){0});
    TRY(commit_sets(region, bytes_head(ops, ops.len - second_half.len), count / 2, loaded));
    return commit_sets(region, second_half, count - count / 2, loaded);
}

static status_t load_in_batches(region_t *region, spool_t *spool, size_t *loaded)
{
    AUTO_BUF buf_t ops = {0};
    entry_t entry;
    for (spool_next(spool, &entry); entry.key.len > 0;) {
        size_t count = 0;
        buf_clear(&ops);
        for (; entry.key.len > 0 && count < BATCH_NODES && ops.len < BATCH_BYTES; count++) {
            ops_add(&ops, &(op_t){OP_SET, entry.key, entry.value});
            spool_next(spool, &entry);
        }
        TRY(buf_status(&ops));
        TRY(commit_sets(region, buf_bytes(&ops), count, loaded));
    }
    return region_sync(region);
}

status_t region_load(region_t *region, spool_t *spool, size_t size)
{
    DEFER_CANCEL;
    if (region->engine->load)
        return region->engine->load(region, spool, size);
    size_t loaded = 0;
    status_t status = load_in_batches(region, spool, &loaded);
    if (status != ST_OK && loaded > 0)
        return error_set(status, "%s; the first %zu nodes in M's order were loaded", error_text(),
                         loaded);
    return status;
}
