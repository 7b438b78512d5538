/*
 * The database file: an LMDB environment, and transactions on it. engine_file/tree/cursor.h works
 * on its nodes.
 *
 * Beside the meta record it has two halves, each a pair of tables, "nodes0" and "tails0", "nodes1"
 * and "tails1". One half holds the nodes. The other is empty, except while a large load builds its
 * result there, out of sight, in many commits.
 */
#pragma once

#include <lmdb.h>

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
    MDB_dbi nodes[2], tails[2];
    path_t path;
} tree_t;

/* Checks that the file is a whole database, and reads its meta record; a new one is given that. */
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

static inline MDB_val val_of(bytes_t bytes)
{
    return (MDB_val){bytes.len, (void *)bytes.ptr};
}

static inline bytes_t bytes_of_val(MDB_val val)
{
    return bytes_of(val.mv_data, val.mv_size);
}

/* Begins a read transaction in `*txn`, or renews the one that is there. */
status_t tree_begin_read(tree_t *tree, MDB_txn **txn);
status_t tree_read_meta(const tree_t *tree, MDB_txn *txn, meta_t *meta);

/* A write transaction. Only one that holds the journal's mutex may begin one. */
typedef struct {
    tree_t *tree;
    MDB_txn *txn;
    meta_t meta;  /* stored by the commit */
    size_t dirty; /* about how many bytes of pages it holds in memory */
} tree_write_t;

/* LMDB keeps the memory of its largest transaction for good, so long work commits at this size. */
enum { TREE_BATCH = 6 << 20 };

status_t tree_begin_write(tree_t *tree, tree_write_t *write);
/* Does nothing after a commit. */
void tree_abort(tree_write_t *write);
#define AUTO_WRITE __attribute__((cleanup(tree_abort)))

/* Empties the half that does not hold the nodes. */
status_t tree_clear_spare(tree_write_t *write);
/* About how many bytes the nodes take. */
status_t tree_size(tree_write_t *write, size_t *size);

/* Ends the transaction either way. Atomic, and durable by the next commit or tree_sync(). */
status_t tree_commit(tree_write_t *write);
/* `again`: an earlier sync may have failed, after which the kernel would not retry by itself. */
status_t tree_sync(tree_t *tree, bool again);
