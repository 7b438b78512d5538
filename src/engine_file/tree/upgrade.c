#include "engine_file/tree/upgrade.h"

#include "base/cleanup.h"
#include "base/fault.h"
#include "engine_file/tree/format1.h"
#include "engine_file/tree/packer.h"
#include "engine_file/tree/verify.h"

/* A step uses the pages that earlier ones have freed, so the file grows by only a few steps. */
enum { STEP_BYTES = 1 << 20 };

typedef struct {
    buf_t packed_to; /* the high bound of the last block */
    buf_t key, value;
    index_t plain;
    packer_t packer;
} upgrade_t;

static status_t seek_after(index_t *index, bytes_t key)
{
    uint8_t bound[ENGINE_KEY_MAX + 1];
    *bytes_copy(bound, key) = 0;
    return index_seek(index, bytes_of(bound, key.len + 1));
}

/* Goes to the first plain node, past what an interrupted upgrade has packed. */
static status_t skip_blocks(upgrade_t *job)
{
    TRY(seek_after(&job->plain, buf_bytes(&job->packed_to)));
    while (format1_is_packed(&job->plain)) {
        TRY(buf_set(&job->packed_to, job->plain.key));
        TRY(index_step(&job->plain, false));
    }
    return ST_OK;
}

static status_t pack_node(upgrade_t *job)
{
    entry_t entry;
    TRY(format1_value(&job->plain, &entry.value));
    TRY(buf_set(&job->key, job->plain.key));
    TRY(buf_set(&job->value, entry.value.bytes));
    entry.key = buf_bytes(&job->key);
    entry.value.bytes = buf_bytes(&job->value);
    if (bytes_compare(entry.key, packer_last_key(&job->packer)) <= 0)
        return tree_damaged(job->plain.tree, "its keys are out of order");
    TRY(index_remove_current(&job->plain));
    TRY(packer_add(&job->packer, &entry));
    return seek_after(&job->plain, entry.key);
}

static status_t step(upgrade_t *job, tree_t *tree, bool *is_done)
{
    AUTO_TXN tree_write_t write = {0};
    TRY(tree_begin_txn(tree, &write));
    job->plain.nodes = job->plain.tails = NULL;
    TRY(index_bind(&job->plain, tree, write.txn, write.half));
    TRY(packer_bind(&job->packer, &write, write.half));
    TRY(skip_blocks(job));
    packer_begin(&job->packer, buf_bytes(&job->packed_to));
    while (job->plain.key.len > 0 && write.dirty < STEP_BYTES)
        TRY(pack_node(job));
    *is_done = job->plain.key.len == 0;
    write.meta.has_plain_nodes = !*is_done;
    TRY(buf_set(&job->packed_to, *is_done ? BLOCK_LAST_BOUND : packer_last_key(&job->packer)));
    TRY(packer_end(&job->packer, buf_bytes(&job->packed_to)));
    return tree_commit_txn(&write);
}

/* Packing a damaged file would give whatever is left of it fresh checksums. */
static status_t begin(tree_t *tree)
{
    meta_t meta;
    TRY(tree_latest_meta(tree, &meta));
    if (meta.version == META_VERSION)
        return ST_OK;
    TRY(verify_file(tree, true));
    fault_step("upgrade: verified");
    return tree_make_tables(tree, &meta);
}

status_t upgrade(tree_t *tree)
{
    AUTO_FREE upgrade_t *job = calloc(1, sizeof *job);
    if (!job)
        return error_no_memory();
    status_t status = begin(tree);
    for (bool is_done = false; status == ST_OK && !is_done;) {
        fault_step("upgrade: step");
        status = step(job, tree, &is_done);
    }
    buf_free(&job->packed_to);
    buf_free(&job->key);
    buf_free(&job->value);
    if (status != ST_OK)
        return error_set(status, "%s; it can be read, but not changed until it is upgraded",
                         error_text());
    return ST_OK;
}
