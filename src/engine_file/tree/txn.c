#include "engine_file/tree/txn.h"

#include <sys/resource.h>
#include <sys/statvfs.h>

#include "base/cleanup.h"
#include "base/fault.h"

status_t tree_make_room(tree_t *tree, size_t extra)
{
    TRY(tree_open_for_writing(tree));
    /* Or this process might write more than it has the address space to read. */
    if (map_is_scarce())
        TRY(tree_status(tree, environment_make_room(&tree->reading, extra)));
    return tree_status(tree, environment_make_room(tree->writing, extra));
}

static status_t begin(tree_t *tree, tree_write_t *write)
{
    write->tree = tree;
    write->dirty = 0;
    write->budget = TREE_BATCH;
    TRY(tree_make_room(tree, 0));
    MDB_env *env = tree->writing->env;
    uint64_t latest = 0;
    size_t size = 0;
    TRY(tree_status(tree, environment_latest(&tree->reading, &latest, &size)));
    if (tree->lock_file)
        lock_file_set_latest(tree->lock_file, latest);
    TRY(tree_status(tree, environment_begin(tree->writing, 0, &write->txn, &write->counter)));
    if (!tree->lock_file)
        return ST_OK;
    uint64_t oldest = tree->oldest_pin ? tree->oldest_pin(tree->pin_context) : UINT64_MAX;
    if (mdb_txn_id(write->txn) != latest + 1 ||
        !lock_file_set_oldest(tree->lock_file, env, oldest < latest ? oldest : latest))
        return error_set(ST_IO, "%s" TREE_LOCK_SUFFIX " is not laid out as LMDB 0.9 has it",
                         tree->path.text);
    return ST_OK;
}

/* The second environment opens them in each transaction until one commits. No reader uses it. */
static status_t open_tables(const tree_write_t *write, unsigned flags)
{
    environment_t *writing = write->tree->writing;
    TRY(tree_status(write->tree, mdb_dbi_open(write->txn, NULL, 0, &writing->tables.main)));
    return tree_status(write->tree, environment_open_index(writing, write->txn, flags));
}

status_t tree_begin_txn(tree_t *tree, tree_write_t *write)
{
    if (tree->writing == &tree->reading && !tree->reading.has_storage) {
        AUTO_READ tree_read_t read = {0};
        TRY(tree_begin_read(tree, &read));
    }
    TRY(begin(tree, write));
    bool is_second = tree->writing == &tree->second;
    if (is_second)
        TRY(open_tables(write, 0));
    TRY(tree_read_meta(tree, write->txn, &write->meta));
    write->half = write->meta.half;
    if (is_second && write->meta.version > 1)
        TRY(tree_status(tree, environment_open_storage(tree->writing, write->txn, 0)));
    return ST_OK;
}

void tree_abort_txn(tree_write_t *write)
{
    if (!write->txn)
        return;
    mdb_txn_abort(TAKE(write->txn));
    map_leave(&write->tree->writing->map, write->counter);
}

status_t tree_latest_meta(tree_t *tree, meta_t *meta)
{
    AUTO_READ tree_read_t read = {0};
    if (tree->writing == &tree->reading) {
        /* Beginning to write makes LMDB show readers a commit whose maker died. */
        AUTO_TXN tree_write_t write = {0};
        TRY(begin(tree, &write));
    }
    TRY(tree_begin_read(tree, &read));
    return tree_read_meta(tree, read.txn, meta);
}

status_t tree_make_tables(tree_t *tree, const meta_t *meta)
{
    TRY(tree_open_for_writing(tree));
    GUARD(&tree->writing->tables_mutex);
    AUTO_TXN tree_write_t write = {.meta = *meta};
    write.meta.version = META_VERSION;
    TRY(begin(tree, &write));
    if (meta->version == META_VERSION || tree->writing == &tree->second)
        TRY(open_tables(&write, MDB_CREATE));
    TRY(tree_status(tree, environment_open_storage(tree->writing, write.txn, MDB_CREATE)));
    TRY(tree_clear_spare(&write));
    TRY(tree_commit_txn(&write));
    tree->writing->has_storage = true;
    return ST_OK;
}

static off_t size_in_use(const tree_t *tree)
{
    MDB_envinfo info;
    mdb_env_info(tree->writing->env, &info);
    return (off_t)((info.me_last_pgno + 1) * tree->page_size);
}

static status_t half_size(tree_write_t *write, unsigned half, size_t *size)
{
    const tree_t *tree = write->tree;
    const tables_t *tables = &tree->writing->tables;
    MDB_dbi all[] = {tables->nodes[half], tables->tails[half], tables->storage[half]};
    *size = 0;
    for (size_t i = 0; i < COUNT_OF(all); i++) {
        MDB_stat stat;
        TRY(tree_status(tree, mdb_stat(write->txn, all[i], &stat)));
        *size += (stat.ms_leaf_pages + stat.ms_overflow_pages) * stat.ms_psize;
    }
    return ST_OK;
}

status_t tree_size(tree_write_t *write, size_t *size)
{
    return half_size(write, write->meta.half, size);
}

status_t tree_clear_spare(tree_write_t *write)
{
    const tree_t *tree = write->tree;
    const tables_t *tables = &tree->writing->tables;
    unsigned spare = !write->meta.half;
    size_t size = 0;
    TRY(half_size(write, spare, &size));
    if (size == 0)
        return ST_OK;
    write->dirty += size / 256; /* the list of the freed pages */
    TRY(tree_status(tree, mdb_drop(write->txn, tables->nodes[spare], 0)));
    TRY(tree_status(tree, mdb_drop(write->txn, tables->tails[spare], 0)));
    return tree_status(tree, mdb_drop(write->txn, tables->storage[spare], 0));
}

/* LMDB reports a write that a full disk cut short as EIO. */
static int true_cause(const tree_t *tree, int result)
{
    struct statvfs disk;
    if (result == EIO && fstatvfs(tree->writing->fd, &disk) == 0 &&
        disk.f_bavail * disk.f_frsize < TREE_BATCH)
        return ENOSPC;
    return result;
}

/* Best effort: a failure here shows up as a failed write, if it matters at all. */
static void resize(const tree_t *tree, off_t size)
{
    struct stat info;
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && (rlim_t)size > limit.rlim_cur)
        return;
    if (fstat(tree->writing->fd, &info) == 0 && info.st_size != size &&
        ftruncate(tree->writing->fd, size) != 0)
        return;
}

/* Marks LMDB's two meta pages dirty, by writing their first byte over itself. */
static bool touch_meta_pages(const tree_t *tree)
{
    for (off_t page = 0; page < 2; page++) {
        uint8_t byte = 0;
        off_t at = page * (off_t)tree->page_size;
        if (pread(tree->writing->fd, &byte, 1, at) != 1 ||
            pwrite(tree->writing->fd, &byte, 1, at) != 1)
            return false;
    }
    return true;
}

static status_t commit(tree_write_t *write)
{
    tree_t *tree = write->tree;
    write->meta.txn_id = mdb_txn_id(write->txn);
    MDB_val key = val_of(META_KEY);
    MDB_val stored = val_of(meta_encode(&write->meta));
    TRY(tree_status(tree, mdb_put(write->txn, tree->writing->tables.main, &key, &stored, 0)));

    /*
     * LMDB does not write pages that it took and freed again, so it can leave the file shorter than
     * its last page. That would look like truncation: extend it first, and trim it afterwards.
     */
    struct stat info;
    if (fstat(tree->writing->fd, &info) != 0)
        return error_system(errno, "cannot read %s", tree->path.text);
    off_t ample = size_in_use(tree) + (off_t)(8 * write->dirty + (4 << 20));
    if (ample > info.st_size)
        resize(tree, ample);
    fault_step("tree: extended");
    int result = true_cause(tree, mdb_txn_commit(TAKE(write->txn)));
    fault_step("tree: committed");
    /* A failed sync may have dropped the meta page of the commit before, which the next relies on.
     */
    if (result != MDB_SUCCESS)
        touch_meta_pages(tree);
    resize(tree, size_in_use(tree));
    return tree_status(tree, result);
}

status_t tree_commit_txn(tree_write_t *write)
{
    status_t status = commit(write);
    if (write->txn)
        tree_abort_txn(write);
    else
        map_leave(&write->tree->writing->map, write->counter);
    return status;
}

status_t tree_sync(tree_t *tree, bool again)
{
    TRY(tree_open_for_writing(tree));
    if ((again && !touch_meta_pages(tree)) || fdatasync(tree->writing->fd) != 0)
        return error_system(errno, "cannot sync %s", tree->path.text);
    return ST_OK;
}
