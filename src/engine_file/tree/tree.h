/*
 * The database file: an LMDB environment, and transactions on it. In this folder, cursor.h reads
 * its nodes and write.h changes them. The nodes are packed in runs (run.h), and the runs in blocks
 * of a page each (block.h), which lie in one table (storage.h) and are found by another (index.h).
 *
 * Beside the meta record the file has two halves, each with its own tables. One half holds the
 * nodes. The other is empty, except while a large load builds its result there, out of sight, in
 * many commits.
 */
#pragma once

#include <lmdb.h>

#include "engine_file/tree/map.h"
#include "engine_file/tree/meta.h"

#define TREE_LOCK_SUFFIX "-lock"

typedef enum {
    TREE_SHARED,    /* with LMDB's lock file */
    TREE_READ_ONLY, /* without it: no one may write meanwhile */
    TREE_NEW,       /* an empty file that no one else knows yet */
} tree_mode_t;

typedef struct {
    MDB_env *env;
    int fd; /* LMDB's */
    size_t page_size;
    MDB_dbi main_table, nodes[2], tails[2], storage[2];
    _Atomic bool has_storage;     /* a file of format 1 gets those tables while it is open */
    pthread_mutex_t tables_mutex; /* LMDB lets only one transaction at a time open tables */
    map_t map;
    path_t path;
} tree_t;

/* Unless it is new, checks that the file is a whole database, and reads its meta record. */
status_t tree_open(tree_t *tree, const char *path, tree_mode_t mode, meta_t *meta);
void tree_close(tree_t *tree);
/* Gives a TREE_SHARED file a new lock file. No one may have it open. */
status_t tree_reset_lock_file(const char *path, const struct stat *like);
void tree_remove_lock_file(const char *path);

/* Puts the result of an LMDB call into words. */
status_t tree_failure(const tree_t *tree, int result);
static inline status_t tree_status(const tree_t *tree, int result)
{
    return result == MDB_SUCCESS ? ST_OK : error_failed(tree_failure(tree, result));
}

#define tree_damaged(tree, what) error_set(ST_DAMAGED, "%s is damaged: %s", (tree)->path.text, what)
/* For a failed checksum. `key` may be damaged too. */
#define tree_damaged_at(tree, key) (tree_describe_damage(tree, key), ST_DAMAGED)
void tree_describe_damage(const tree_t *tree, bytes_t key);

static inline MDB_val val_of(bytes_t bytes)
{
    return (MDB_val){bytes.len, (void *)bytes.ptr};
}

static inline bytes_t bytes_of_val(MDB_val val)
{
    return bytes_of(val.mv_data, val.mv_size);
}

/* A read transaction, which can be begun again and again. Zero one before its first use. */
typedef struct {
    MDB_txn *txn;
    map_t *map; /* set while it is under way */
    unsigned counter;
} tree_read_t;

status_t tree_begin_read(tree_t *tree, tree_read_t *read);
/* Does nothing if it is not under way. */
void tree_end_read(tree_read_t *read);
void tree_free_read(tree_read_t *read);
#define AUTO_READ __attribute__((cleanup(tree_free_read)))

status_t tree_read_meta(const tree_t *tree, MDB_txn *txn, meta_t *meta);
/* For the one who may write. It also makes LMDB show readers a commit whose maker died. */
status_t tree_latest_meta(tree_t *tree, meta_t *meta);

/* A write transaction: see engine_file/tree/write.h. Zero one before its first use. */
typedef struct {
    tree_t *tree;
    MDB_txn *txn;
    unsigned counter;
    meta_t meta;   /* stored by the commit */
    unsigned half; /* the one that is changed */
    size_t dirty;  /* about how many bytes of pages it holds in memory */
    size_t budget; /* of those, for work that can stop short */
    struct rewrite *rewrite;
} tree_write_t;

/* LMDB keeps the memory of its largest transaction for good, so long work commits at this size. */
enum { TREE_BATCH = 6 << 20 };

/* The bare transaction, below write.h. */
status_t tree_begin_txn(tree_t *tree, tree_write_t *write);
status_t tree_commit_txn(tree_write_t *write);
void tree_abort_txn(tree_write_t *write);
#define AUTO_TXN __attribute__((cleanup(tree_abort_txn)))

/* Commits `meta`, as of the present format, with whatever tables the file lacks. */
status_t tree_make_tables(tree_t *tree, const meta_t *meta);
/* Empties the half that does not hold the nodes. */
status_t tree_clear_spare(tree_write_t *write);
/* About how many bytes the nodes take. */
status_t tree_size(tree_write_t *write, size_t *size);
/* Before a transaction that may add more than a few batches to the file. */
status_t tree_make_room(tree_t *tree, size_t extra);

/* `again`: an earlier sync may have failed, after which the kernel would not retry by itself. */
status_t tree_sync(tree_t *tree, bool again);
