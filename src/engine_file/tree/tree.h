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

#include "engine_file/tree/environment.h"
#include "engine_file/tree/lock_file.h"
#include "engine_file/tree/meta.h"

typedef enum {
    TREE_READ_ONLY, /* until tree_open_for_writing() */
    TREE_NEW,       /* an empty file that no one else knows yet */
} tree_mode_t;

/*
 * Readers take no lock of LMDB's. Where others may write, whoever reads must first pin a commit no
 * later than the newest, and every writer must learn of it through `oldest_pin`.
 */
typedef struct {
    path_t path;
    int fd; /* LMDB's */
    size_t page_size;
    environment_t reading, second;
    environment_t *writing; /* `second`, unless one serves both ends; NULL at first */
    lock_file_t *lock_file; /* of `second` */
    uint64_t (*oldest_pin)(void *context); /* UINT64_MAX if there is none */
    void *pin_context;
} tree_t;

/* Unless it is new, checks that the file is a whole database, and reads its meta record. */
status_t tree_open(tree_t *tree, const char *path, tree_mode_t mode, meta_t *meta);
/* Finds the file by its path again. The first write does this, if no one has. */
status_t tree_open_for_writing(tree_t *tree);
void tree_close(tree_t *tree);

static inline const tables_t *tree_tables(const tree_t *tree, MDB_txn *txn)
{
    return mdb_txn_env(txn) == tree->reading.env ? &tree->reading.tables : &tree->second.tables;
}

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
    bool is_paused;
} tree_read_t;

/* The number of the newest commit, or 0 if the map is lost. mdb_txn_id() gives that of a read. */
uint64_t tree_last_commit(tree_t *tree);

status_t tree_begin_read(tree_t *tree, tree_read_t *read);
/* Does nothing if it is not under way. */
void tree_end_read(tree_read_t *read);
/*
 * Like ending it and beginning it again, but cheaper. A paused read stays in its commit, and does
 * not keep the map from moving: in LMDB 0.9 only its cursors point there, and they must be renewed.
 * Resuming is false if that commit is no longer the newest.
 */
void tree_pause_read(tree_read_t *read);
bool tree_resume_read(tree_t *tree, tree_read_t *read);
/* Whether a read that is under way sees the newest commit. */
bool tree_read_is_newest(const tree_t *tree, const tree_read_t *read);
void tree_free_read(tree_read_t *read);
#define AUTO_READ __attribute__((cleanup(tree_free_read)))

status_t tree_read_meta(const tree_t *tree, MDB_txn *txn, meta_t *meta);
