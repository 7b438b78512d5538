#include "engine_file/tree/tree.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/statvfs.h>

#include "base/cleanup.h"
#include "base/fault.h"

#define META_KEY BYTES("ydbfs")
#define GTM_MAGIC "GDSDYNUNX"

enum { LOCK_FILE_SIZE = 256 << 10, READERS = 4000, TABLES = 4, MAP_MIN = 16 << 20 };

status_t tree_failure(const tree_t *tree, int result)
{
    const char *path = tree->path.text;
    switch (result) {
    case MDB_INVALID:
    case MDB_VERSION_MISMATCH:
        return error_set(ST_DAMAGED, "%s is not a ydbfs database, or its start is damaged", path);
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
static status_t check_start(const char *path)
{
    char start[sizeof GTM_MAGIC - 1];
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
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

/* The map is only address space, so take all that the file could ever need. */
static size_t largest_map(void)
{
    size_t size = (size_t)1 << (sizeof(size_t) > 4 ? 40 : 30);
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur / 4 < size)
        size = (size_t)(limit.rlim_cur / 4) & ~(size_t)0xFFFFF;
    return size;
}

static int open_environment(tree_t *tree, tree_mode_t mode, size_t map_size)
{
    unsigned flags = MDB_NOSUBDIR | MDB_NOTLS | MDB_NOMETASYNC;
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
    mdb_env_get_fd(tree->env, &tree->fd);
    fcntl(tree->fd, F_SETFD, FD_CLOEXEC);
    return MDB_SUCCESS;
}

static size_t page_size(const tree_t *tree)
{
    MDB_stat stat;
    mdb_env_stat(tree->env, &stat);
    return stat.ms_psize;
}

static off_t size_in_use(const tree_t *tree)
{
    MDB_envinfo info;
    mdb_env_info(tree->env, &info);
    return (off_t)((info.me_last_pgno + 1) * page_size(tree));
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

static status_t open_tables(tree_t *tree, MDB_txn *txn, unsigned flags)
{
    static const char *const names[TABLES] = {"nodes0", "tails0", "nodes1", "tails1"};
    for (size_t half = 0; half < 2; half++) {
        TRY(tree_status(tree, mdb_dbi_open(txn, names[2 * half], flags, &tree->nodes[half])));
        TRY(tree_status(tree, mdb_dbi_open(txn, names[2 * half + 1], flags, &tree->tails[half])));
    }
    return ST_OK;
}

static status_t format(tree_t *tree, const meta_t *meta)
{
    AUTO_WRITE tree_write_t write = {.tree = tree, .meta = *meta};
    TRY(tree_status(tree, mdb_txn_begin(tree->env, NULL, 0, &write.txn)));
    TRY(open_tables(tree, write.txn, MDB_CREATE));
    return tree_commit(&write);
}

DEFINE_AUTO(MDB_txn, mdb_txn_abort)

static status_t recognize(tree_t *tree, meta_t *meta)
{
    AUTO(mdb_txn_abort) MDB_txn *txn = NULL;
    TRY(check_size(tree));
    TRY(tree_begin_read(tree, &txn));
    TRY(tree_read_meta(tree, txn, meta));
    TRY(open_tables(tree, txn, 0));
    return tree_status(tree, mdb_txn_commit(TAKE(txn)));
}

status_t tree_open(tree_t *tree, const char *path, tree_mode_t mode, meta_t *meta)
{
    *tree = (tree_t){.fd = -1};
    TRY(path_with_suffix(&tree->path, path, ""));
    if (mode != TREE_NEW)
        TRY(check_start(path));
    size_t map_size = largest_map();
    int result = open_environment(tree, mode, map_size);
    while ((result == ENOMEM || result == EINVAL) && (map_size /= 4) >= MAP_MIN)
        result = open_environment(tree, mode, map_size);
    TRY(tree_status(tree, result));
    status_t status = mode == TREE_NEW ? format(tree, meta) : recognize(tree, meta);
    if (status != ST_OK)
        tree_close(tree);
    return status;
}

void tree_close(tree_t *tree)
{
    if (tree->env)
        mdb_env_close(TAKE(tree->env));
}

status_t tree_begin_read(tree_t *tree, MDB_txn **txn)
{
    if (*txn)
        return tree_status(tree, mdb_txn_renew(*txn));
    int result = mdb_txn_begin(tree->env, NULL, MDB_RDONLY, txn);
    if (result == MDB_READERS_FULL && mdb_reader_check(tree->env, NULL) == MDB_SUCCESS)
        result = mdb_txn_begin(tree->env, NULL, MDB_RDONLY, txn);
    return tree_status(tree, result);
}

status_t tree_read_meta(const tree_t *tree, MDB_txn *txn, meta_t *meta)
{
    MDB_dbi main_table = 0;
    MDB_val key = val_of(META_KEY);
    MDB_val stored;
    TRY(tree_status(tree, mdb_dbi_open(txn, NULL, 0, &main_table)));
    int result = mdb_get(txn, main_table, &key, &stored);
    if (result == MDB_NOTFOUND)
        return error_set(ST_DAMAGED, "%s is not a ydbfs database, or has lost its header record",
                         tree->path.text);
    TRY(tree_status(tree, result));
    return meta_decode(bytes_of_val(stored), tree->path.text, meta);
}

status_t tree_begin_write(tree_t *tree, tree_write_t *write)
{
    write->tree = tree;
    write->txn = NULL;
    write->dirty = 0;
    /* The snapshot of a killed reader would keep pages from being used again. */
    mdb_reader_check(tree->env, NULL);
    TRY(tree_status(tree, mdb_txn_begin(tree->env, NULL, 0, &write->txn)));
    return tree_read_meta(tree, write->txn, &write->meta);
}

void tree_abort(tree_write_t *write)
{
    if (write->txn)
        mdb_txn_abort(TAKE(write->txn));
}

static status_t half_size(tree_write_t *write, unsigned half, size_t *size)
{
    const tree_t *tree = write->tree;
    MDB_dbi tables[] = {tree->nodes[half], tree->tails[half]};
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
    return tree_status(tree, mdb_drop(write->txn, tree->tails[spare], 0));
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
        off_t at = page * (off_t)page_size(tree);
        if (pread(tree->fd, &byte, 1, at) != 1 || pwrite(tree->fd, &byte, 1, at) != 1)
            return false;
    }
    return true;
}

status_t tree_commit(tree_write_t *write)
{
    tree_t *tree = write->tree;
    AUTO(mdb_txn_abort) MDB_txn *txn = TAKE(write->txn);
    MDB_dbi main_table = 0;
    MDB_val key = val_of(META_KEY);
    MDB_val stored = val_of(meta_encode(&write->meta));
    TRY(tree_status(tree, mdb_dbi_open(txn, NULL, 0, &main_table)));
    TRY(tree_status(tree, mdb_put(txn, main_table, &key, &stored, 0)));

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
    int result = true_cause(tree, mdb_txn_commit(TAKE(txn)));
    fault_step("tree: committed");
    /* A failed sync may have dropped the meta page of the commit before, which the next relies on.
     */
    if (result != MDB_SUCCESS)
        touch_meta_pages(tree);
    resize(tree, size_in_use(tree));
    return tree_status(tree, result);
}

status_t tree_sync(tree_t *tree, bool again)
{
    if ((again && !touch_meta_pages(tree)) || fdatasync(tree->fd) != 0)
        return error_system(errno, "cannot sync %s", tree->path.text);
    return ST_OK;
}
