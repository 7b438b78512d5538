#include "engine/engine.h"

/* Small enough for any engine to take as one transaction. */
enum { BATCH_NODES = 1000, BATCH_BYTES = 256 << 10 };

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
        commit_part_t part = {.region = region, .ops = buf_bytes(&ops)};
        TRY(commit_write(&(commit_t){.parts = &part, .count = 1, .patience = ENDLESS_PATIENCE}));
        *loaded += count;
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
