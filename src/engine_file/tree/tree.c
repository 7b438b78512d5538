#include "engine_file/tree/tree.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/statvfs.h>

#include "base/cleanup.h"
#include "base/fault.h"
#include "engine_file/tree/pages.h"
#include "text/key.h"
#include "text/zwr.h"

#define META_KEY BYTES("ydbfs")
#define GTM_MAGIC "GDSDYNUNX"

enum { LOCK_FILE_SIZE = 256 << 10, READERS = 4000, TABLES = 6 };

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
    case MDB_READERS_FULL:
        return error_set(ST_IN_USE, "%s has over %d threads reading it", path, READERS);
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

status_t tree_reset_lock_file(const char *path, const struct stat *like)
{
    path_t lock_file;
    AUTO_CLOSE int fd = -1;
    TRY(path_with_suffix(&lock_file, path, TREE_LOCK_SUFFIX));
    return file_replace(lock_file.text, like, LOCK_FILE_SIZE, &fd);
}

void tree_remove_lock_file(const char *path)
{
    path_t lock_file;
    if (path_with_suffix(&lock_file, path, TREE_LOCK_SUFFIX) == ST_OK)
        unlink(lock_file.text);
}

/* LMDB would turn an empty file into a database, and has no words for GT.M's. */
static status_t check_start(const char *path, size_t *size)
{
    struct stat info;
    char start[sizeof GTM_MAGIC - 1];
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t len = fd < 0 || fstat(fd, &info) != 0 ? -1 : read(fd, start, sizeof start);
    if (len < 0)
        return error_system(errno, "cannot read %s", path);
    if (len < (ssize_t)sizeof start)
        return error_set(ST_DAMAGED, "%s is empty or truncated", path);
    if (memcmp(start, GTM_MAGIC, sizeof start) == 0)
        return error_set(ST_DAMAGED,
                         "%s is a GT.M or YottaDB database file: export it with "
                         "`mupip extract -format=zwr`, and `ydbctl load` that into a new file",
                         path);
    *size = (size_t)info.st_size;
    return ST_OK;
}

static int open_environment(tree_t *tree, tree_mode_t mode, size_t map_size)
{
    unsigned flags = MDB_NOSUBDIR | MDB_NOTLS | MDB_NOMETASYNC | MDB_NORDAHEAD;
    if (mode != TREE_SHARED)
        flags |= MDB_NOLOCK | (mode == TREE_READ_ONLY ? MDB_RDONLY : 0);
    int result = mdb_env_create(&tree->env);
    if (result != MDB_SUCCESS)
        return result;
    mdb_env_set_maxdbs(tree->env, TABLES);
    mdb_env_set_maxreaders(tree->env, READERS);
    mdb_env_set_mapsize(tree->env, map_size);
    result = mdb_env_open(tree->env, tree->path.text, flags, 0600);
    if (result != MDB_SUCCESS) {
        tree_close(tree);
        return result;
    }
    MDB_stat stat;
    MDB_envinfo info;
    mdb_env_stat(tree->env, &stat);
    mdb_env_info(tree->env, &info);
    tree->page_size = stat.ms_psize;
    tree->map.env = tree->env;
    tree->map.size = info.me_mapsize;
    mdb_env_get_fd(tree->env, &tree->fd);
    fcntl(tree->fd, F_SETFD, FD_CLOEXEC);
    return MDB_SUCCESS;
}

/* This reads the map, so it counts as a transaction. */
static off_t size_in_use(const tree_t *tree)
{
    MDB_envinfo info;
    mdb_env_info(tree->env, &info);
    return (off_t)((info.me_last_pgno + 1) * tree->page_size);
}

/* Reading a page that is cut off would raise SIGBUS. tree_commit() never leaves the file short. */
static status_t check_size(const tree_t *tree)
{
    off_t needed = size_in_use(tree);
    struct stat info;
    if (fstat(tree->fd, &info) != 0)
        return error_system(errno, "cannot read %s", tree->path.text);
    if (info.st_size < needed)
        return error_set(ST_DAMAGED, "%s is truncated: it has %lld of %lld bytes", tree->path.text,
                         (long long)info.st_size, (long long)needed);
    return ST_OK;
}

static int make_room(tree_t *tree, size_t extra)
{
    unsigned counter = map_enter(&tree->map);
    size_t used = tree->map.is_lost ? 0 : (size_t)size_in_use(tree);
    map_leave(&tree->map, counter);
    return used > 0 ? map_make_room(&tree->map, used, extra) : MDB_MAP_RESIZED;
}

status_t tree_make_room(tree_t *tree, size_t extra)
{
    return tree_status(tree, make_room(tree, extra));
}

static int begin_in_map(tree_t *tree, unsigned flags, MDB_txn **txn)
{
    if (tree->map.is_lost)
        return MDB_MAP_RESIZED;
    if (*txn)
        return mdb_txn_renew(*txn);
    int result = mdb_txn_begin(tree->env, NULL, flags, txn);
    if (result == MDB_READERS_FULL && mdb_reader_check(tree->env, NULL) == MDB_SUCCESS)
        result = mdb_txn_begin(tree->env, NULL, flags, txn);
    return result;
}

/* Begins or renews a transaction. Another process may have made the file outgrow our map. */
static status_t begin(tree_t *tree, unsigned flags, MDB_txn **txn, unsigned *counter)
{
    for (;;) {
        *counter = map_enter(&tree->map);
        int result = begin_in_map(tree, flags, txn);
        if (result == MDB_SUCCESS)
            return ST_OK;
        map_leave(&tree->map, *counter);
        if (result != MDB_MAP_RESIZED)
            return tree_status(tree, result);
        TRY(tree_make_room(tree, 0));
    }
}

static status_t begin_read(tree_t *tree, tree_read_t *read)
{
    TRY(begin(tree, MDB_RDONLY, &read->txn, &read->counter));
    read->map = &tree->map;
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

void tree_free_read(tree_read_t *read)
{
    tree_end_read(read);
    if (read->txn)
        mdb_txn_abort(TAKE(read->txn));
}

static status_t open_table(const tree_t *tree, MDB_txn *txn, const char *name, unsigned flags,
                           MDB_dbi halves[2])
{
    for (unsigned half = 0; half < 2; half++) {
        char full_name[16];
        snprintf(full_name, sizeof full_name, "%s%u", name, half);
        TRY(tree_status(tree, mdb_dbi_open(txn, full_name, flags, &halves[half])));
    }
    return ST_OK;
}

static status_t open_index(tree_t *tree, MDB_txn *txn, unsigned flags)
{
    TRY(open_table(tree, txn, "nodes", flags, tree->nodes));
    return open_table(tree, txn, "tails", flags, tree->tails);
}

/* Transactions that begin after this one can use the tables. */
static status_t open_storage(tree_t *tree)
{
    GUARD(&tree->tables_mutex);
    AUTO_READ tree_read_t read = {0};
    if (tree->has_storage)
        return ST_OK;
    TRY(begin_read(tree, &read));
    TRY(open_table(tree, read.txn, "storage", 0, tree->storage));
    TRY(tree_status(tree, mdb_txn_commit(TAKE(read.txn))));
    tree->has_storage = true;
    return ST_OK;
}

static status_t recognize(tree_t *tree, meta_t *meta)
{
    AUTO_READ tree_read_t read = {0};
    TRY(check_size(tree));
    TRY(begin_read(tree, &read));
    TRY(tree_status(tree, mdb_dbi_open(read.txn, NULL, 0, &tree->main_table)));
    TRY(tree_read_meta(tree, read.txn, meta));
    /* Damage can lead LMDB to the root of an earlier commit, where all else would look right. */
    if (meta->version > 1 && meta->txn_id < mdb_txn_id(read.txn))
        return tree_damaged(tree, "its header record is outdated");
    TRY(open_index(tree, read.txn, 0));
    tree->has_storage = meta->version > 1;
    if (tree->has_storage)
        TRY(open_table(tree, read.txn, "storage", 0, tree->storage));
    return tree_status(tree, mdb_txn_commit(TAKE(read.txn)));
}

status_t tree_open(tree_t *tree, const char *path, tree_mode_t mode, meta_t *meta)
{
    *tree = (tree_t){.fd = -1,
                     .tables_mutex = PTHREAD_MUTEX_INITIALIZER,
                     .map.mutex = PTHREAD_MUTEX_INITIALIZER};
    size_t size = 0;
    TRY(path_with_suffix(&tree->path, path, ""));
    TRY(pages_check_library());
    if (mode != TREE_NEW)
        TRY(check_start(path, &size));
    int result = open_environment(tree, mode, map_first_size(size));
    /* LMDB raises a size that is too small to what the file needs. */
    if (result == ENOMEM || result == EINVAL)
        result = open_environment(tree, mode, 1);
    TRY(tree_status(tree, result));
    status_t status = mode == TREE_NEW ? ST_OK : recognize(tree, meta);
    if (status != ST_OK)
        tree_close(tree);
    return status;
}

void tree_close(tree_t *tree)
{
    if (tree->env)
        mdb_env_close(TAKE(tree->env));
}

status_t tree_begin_read(tree_t *tree, tree_read_t *read)
{
    if (tree->has_storage)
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
    int result = mdb_get(txn, tree->main_table, &key, &stored);
    if (result == MDB_NOTFOUND)
        return error_set(ST_DAMAGED, "%s is not a ydbfs database, or has lost its header record",
                         tree->path.text);
    TRY(tree_status(tree, result));
    return meta_decode(bytes_of_val(stored), tree->path.text, meta);
}

static status_t begin_write(tree_t *tree, tree_write_t *write)
{
    write->tree = tree;
    write->dirty = 0;
    write->budget = TREE_BATCH;
    TRY(tree_make_room(tree, 0));
    /* The snapshot of a killed reader would keep pages from being used again. */
    mdb_reader_check(tree->env, NULL);
    return begin(tree, 0, &write->txn, &write->counter);
}

status_t tree_begin_txn(tree_t *tree, tree_write_t *write)
{
    for (;;) {
        bool had_storage = tree->has_storage;
        TRY(begin_write(tree, write));
        TRY(tree_read_meta(tree, write->txn, &write->meta));
        write->half = write->meta.half;
        if (had_storage || write->meta.version == 1)
            return ST_OK;
        tree_abort_txn(write);
        TRY(open_storage(tree));
    }
}

void tree_abort_txn(tree_write_t *write)
{
    if (!write->txn)
        return;
    mdb_txn_abort(TAKE(write->txn));
    map_leave(&write->tree->map, write->counter);
}

status_t tree_latest_meta(tree_t *tree, meta_t *meta)
{
    AUTO_TXN tree_write_t write = {0};
    TRY(tree_begin_txn(tree, &write));
    *meta = write.meta;
    return ST_OK;
}

status_t tree_make_tables(tree_t *tree, const meta_t *meta)
{
    GUARD(&tree->tables_mutex);
    AUTO_TXN tree_write_t write = {.meta = *meta};
    write.meta.version = META_VERSION;
    TRY(begin_write(tree, &write));
    if (meta->version == META_VERSION) {
        TRY(tree_status(tree, mdb_dbi_open(write.txn, NULL, 0, &tree->main_table)));
        TRY(open_index(tree, write.txn, MDB_CREATE));
    }
    TRY(open_table(tree, write.txn, "storage", MDB_CREATE, tree->storage));
    TRY(tree_clear_spare(&write));
    TRY(tree_commit_txn(&write));
    tree->has_storage = true;
    return ST_OK;
}

static status_t half_size(tree_write_t *write, unsigned half, size_t *size)
{
    const tree_t *tree = write->tree;
    MDB_dbi tables[] = {tree->nodes[half], tree->tails[half], tree->storage[half]};
    *size = 0;
    for (size_t i = 0; i < COUNT_OF(tables); i++) {
        MDB_stat stat;
        TRY(tree_status(tree, mdb_stat(write->txn, tables[i], &stat)));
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
    unsigned spare = !write->meta.half;
    size_t size = 0;
    TRY(half_size(write, spare, &size));
    if (size == 0)
        return ST_OK;
    write->dirty += size / 256; /* the list of the freed pages */
    TRY(tree_status(tree, mdb_drop(write->txn, tree->nodes[spare], 0)));
    TRY(tree_status(tree, mdb_drop(write->txn, tree->tails[spare], 0)));
    return tree_status(tree, mdb_drop(write->txn, tree->storage[spare], 0));
}

/* LMDB reports a write that a full disk cut short as EIO. */
static int true_cause(const tree_t *tree, int result)
{
    struct statvfs disk;
    if (result == EIO && fstatvfs(tree->fd, &disk) == 0 &&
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
    if (fstat(tree->fd, &info) == 0 && info.st_size != size && ftruncate(tree->fd, size) != 0)
        return;
}

/* Marks LMDB's two meta pages dirty, by writing their first byte over itself. */
static bool touch_meta_pages(const tree_t *tree)
{
    for (off_t page = 0; page < 2; page++) {
        uint8_t byte = 0;
        off_t at = page * (off_t)tree->page_size;
        if (pread(tree->fd, &byte, 1, at) != 1 || pwrite(tree->fd, &byte, 1, at) != 1)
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
    TRY(tree_status(tree, mdb_put(write->txn, tree->main_table, &key, &stored, 0)));

    /*
     * LMDB does not write pages that it took and freed again, so it can leave the file shorter than
     * its last page. That would look like truncation: extend it first, and trim it afterwards.
     */
    struct stat info;
    if (fstat(tree->fd, &info) != 0)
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
        map_leave(&write->tree->map, write->counter);
    return status;
}

status_t tree_sync(tree_t *tree, bool again)
{
    if ((again && !touch_meta_pages(tree)) || fdatasync(tree->fd) != 0)
        return error_system(errno, "cannot sync %s", tree->path.text);
    return ST_OK;
}
