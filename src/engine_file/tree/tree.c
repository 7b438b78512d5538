#include "engine_file/tree/tree.h"

#include <fcntl.h>

#include "base/cleanup.h"
#include "base/descriptors.h"
#include "engine_file/tree/pages.h"
#include "text/key.h"
#include "text/zwr.h"

#define GTM_MAGIC "GDSDYNUNX"

status_t tree_failure(const tree_t *tree, int result)
{
    const char *path = tree->path.text;
    switch (result) {
    case MDB_INVALID:
        return error_set(ST_DAMAGED, "%s is not a ydbfs database, or its start is damaged", path);
    case MDB_VERSION_MISMATCH:
        return error_set(ST_DAMAGED, "%s is from another version of LMDB, or its start is damaged",
                         path);
    case MDB_MAP_FULL:
    case MDB_MAP_RESIZED:
        return error_set(ST_NO_SPACE, "%s has outgrown this process's address space", path);
    case MDB_TXN_FULL:
        return error_set(ST_TXN_TOO_BIG, "too much changes at once in %s", path);
    default:
        if (result > 0)
            return error_system(result, "%s", path);
        return error_set(ST_DAMAGED, "%s is damaged: %s", path, mdb_strerror(result));
    }
}

void tree_describe_damage(const tree_t *tree, bytes_t key)
{
    if (key.len > 0 && key_is_valid(key))
        error_format("%s is damaged: a checksum fails at or shortly before %s", tree->path.text,
                     GLOBAL_LABEL(key));
    else
        error_format("%s is damaged: a checksum fails", tree->path.text);
}

/* LMDB would turn an empty file into a database, and has no words for GT.M's. */
static status_t check_start(const char *path)
{
    char start[sizeof GTM_MAGIC - 1];
    AUTO_CLOSE int fd = open_file(path, O_RDONLY, 0);
    ssize_t len = fd < 0 ? -1 : read(fd, start, sizeof start);
    if (len < 0)
        return error_system(errno, "cannot read %s", path);
    if (len < (ssize_t)sizeof start)
        return error_set(ST_DAMAGED, "%s is empty or truncated", path);
    if (memcmp(start, GTM_MAGIC, sizeof start) == 0)
        return error_set(ST_DAMAGED,
                         "%s is a GT.M or YottaDB database file: export it with "
                         "`mupip extract -format=zwr`, and `ydbctl load` that into a new file",
                         path);
    return ST_OK;
}

/* Reading a page that is cut off would raise SIGBUS. tree_commit() never leaves the file short. */
static status_t check_size(tree_t *tree)
{
    uint64_t txn_id = 0;
    size_t needed = 0;
    TRY(tree_status(tree, environment_latest(&tree->reading, &txn_id, &needed)));
    struct stat info;
    if (fstat(tree->fd, &info) != 0)
        return error_system(errno, "cannot read %s", tree->path.text);
    if ((uint64_t)info.st_size < needed)
        return error_set(ST_DAMAGED, "%s is truncated: it has %lld of %lld bytes", tree->path.text,
                         (long long)info.st_size, (long long)needed);
    return ST_OK;
}

static status_t begin_read(tree_t *tree, tree_read_t *read)
{
    environment_t *environment = &tree->reading;
    if (read->is_paused)
        mdb_txn_reset(read->txn);
    read->is_paused = false;
    TRY(tree_status(tree, environment_begin(environment, MDB_RDONLY, &read->txn, &read->counter)));
    read->map = &environment->map;
    return ST_OK;
}

void tree_end_read(tree_read_t *read)
{
    if (!read->map)
        return;
    if (read->txn)
        mdb_txn_reset(read->txn);
    map_leave(TAKE(read->map), read->counter);
}

void tree_pause_read(tree_read_t *read)
{
    if (!read->map)
        return;
    read->is_paused = true;
    map_leave(TAKE(read->map), read->counter);
}

bool tree_read_is_newest(const tree_t *tree, const tree_read_t *read)
{
    MDB_envinfo info;
    return mdb_env_info(tree->reading.env, &info) == MDB_SUCCESS &&
           info.me_last_txnid == mdb_txn_id(read->txn);
}

bool tree_resume_read(tree_t *tree, tree_read_t *read)
{
    if (!read->is_paused)
        return false;
    read->is_paused = false;
    read->map = &tree->reading.map;
    read->counter = map_enter(read->map);
    if (!read->map->is_lost && tree_read_is_newest(tree, read))
        return true;
    tree_end_read(read);
    return false;
}

void tree_free_read(tree_read_t *read)
{
    tree_end_read(read);
    read->is_paused = false;
    if (read->txn)
        mdb_txn_abort(TAKE(read->txn));
}

/* Transactions that begin after this one can use the tables. */
static status_t open_storage(tree_t *tree)
{
    environment_t *reading = &tree->reading;
    GUARD(&reading->tables_mutex);
    AUTO_READ tree_read_t read = {0};
    if (reading->has_storage)
        return ST_OK;
    TRY(begin_read(tree, &read));
    TRY(tree_status(tree, environment_open_storage(reading, read.txn, 0)));
    TRY(tree_status(tree, mdb_txn_commit(TAKE(read.txn))));
    reading->has_storage = true;
    return ST_OK;
}

static status_t recognize(tree_t *tree, meta_t *meta)
{
    AUTO_READ tree_read_t read = {0};
    TRY(check_size(tree));
    TRY(begin_read(tree, &read));
    TRY(tree_status(tree, mdb_dbi_open(read.txn, NULL, 0, &tree->reading.tables.main)));
    TRY(tree_read_meta(tree, read.txn, meta));
    /* Damage can lead LMDB to the root of an earlier commit, where all else would look right. */
    if (meta->version > 1 && meta->txn_id < mdb_txn_id(read.txn))
        return tree_damaged(tree, "its header record is outdated");
    TRY(tree_status(tree, environment_open_index(&tree->reading, read.txn, 0)));
    TRY(tree_status(tree, mdb_txn_commit(TAKE(read.txn))));
    return meta->version > 1 ? open_storage(tree) : ST_OK;
}

status_t tree_open(tree_t *tree, const char *path, tree_mode_t mode, meta_t *meta)
{
    *tree = (tree_t){.fd = -1};
    TRY(path_with_suffix(&tree->path, path, ""));
    TRY(pages_check_library());
    if (mode != TREE_NEW)
        TRY(check_start(path));
    unsigned flags = MDB_NOLOCK | (mode == TREE_NEW ? 0 : MDB_RDONLY);
    TRY(tree_status(tree, environment_open(&tree->reading, path, flags)));
    tree->fd = tree->reading.fd;
    tree->page_size = tree->reading.page_size;
    tree->writing = mode == TREE_READ_ONLY ? NULL : &tree->reading;
    status_t status = mode == TREE_NEW ? ST_OK : recognize(tree, meta);
    if (status != ST_OK)
        tree_close(tree);
    return status;
}

static void close_second(tree_t *tree)
{
    environment_close(&tree->second);
    if (tree->lock_file)
        lock_file_unmap(TAKE(tree->lock_file));
}

static status_t open_second(tree_t *tree)
{
    const char *path = tree->path.text;
    struct stat ours;
    struct stat named;
    if (fstat(tree->fd, &ours) != 0)
        return error_system(errno, "cannot read %s", path);
    if (stat(path, &named) == 0 && same_file(&ours, &named)) {
        TRY(lock_file_map(path, &ours, &tree->lock_file));
        TRY(tree_status(tree, environment_open(&tree->second, path, 0)));
        if (fstat(tree->second.fd, &named) == 0 && same_file(&ours, &named))
            return ST_OK;
    }
    return error_set(ST_IN_USE, "%s was moved or replaced before it could be written to", path);
}

status_t tree_open_for_writing(tree_t *tree)
{
    if (tree->writing)
        return ST_OK;
    status_t status = open_second(tree);
    if (status == ST_OK)
        tree->writing = &tree->second;
    else
        close_second(tree);
    return status;
}

void tree_close(tree_t *tree)
{
    close_second(tree);
    environment_close(&tree->reading);
}

uint64_t tree_last_commit(tree_t *tree)
{
    uint64_t txn_id = 0;
    size_t size = 0;
    environment_latest(&tree->reading, &txn_id, &size);
    return txn_id;
}

status_t tree_begin_read(tree_t *tree, tree_read_t *read)
{
    if (tree->reading.has_storage)
        return begin_read(tree, read);
    meta_t meta;
    TRY(begin_read(tree, read));
    status_t status = tree_read_meta(tree, read->txn, &meta);
    if (status == ST_OK && meta.version == 1)
        return ST_OK;
    tree_end_read(read);
    TRY(status);
    TRY(open_storage(tree));
    return begin_read(tree, read);
}

status_t tree_read_meta(const tree_t *tree, MDB_txn *txn, meta_t *meta)
{
    MDB_val key = val_of(META_KEY);
    MDB_val stored;
    int result = mdb_get(txn, tree_tables(tree, txn)->main, &key, &stored);
    if (result == MDB_NOTFOUND)
        return error_set(ST_DAMAGED, "%s is not a ydbfs database, or has lost its header record",
                         tree->path.text);
    TRY(tree_status(tree, result));
    return meta_decode(bytes_of_val(stored), tree->path.text, meta);
}
