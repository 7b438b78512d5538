/* The bare write transaction on a database file. engine_file/tree/write.h changes nodes in one. */
#pragma once

#include "engine_file/tree/tree.h"

/* Zero one before its first use. There may be only one at a time, in all processes. */
typedef struct {
    tree_t *tree;
    MDB_txn *txn;
    unsigned counter; /* of the map */
    meta_t meta;      /* stored by the commit */
    unsigned half;    /* the one that is changed */
    size_t dirty;     /* about how many bytes of pages it holds in memory */
    size_t budget;    /* of those, for work that can stop short */
    struct rewrite *rewrite;
} tree_write_t;

/* LMDB keeps the memory of its largest transaction for good, so long work commits at this size. */
enum { TREE_BATCH = 6 << 20 };

status_t tree_begin_txn(tree_t *tree, tree_write_t *write);
status_t tree_commit_txn(tree_write_t *write);
void tree_abort_txn(tree_write_t *write);
#define AUTO_TXN __attribute__((cleanup(tree_abort_txn)))

/* Needs no pin if the caller is the one who may write. */
status_t tree_latest_meta(tree_t *tree, meta_t *meta);
/* Commits `meta`, as of the present format, with whatever tables the file lacks. */
status_t tree_make_tables(tree_t *tree, const meta_t *meta);
/* Before a transaction that may add more than a few batches to the file. */
status_t tree_make_room(tree_t *tree, size_t extra);

/* Empties the half that does not hold the nodes. */
status_t tree_clear_spare(tree_write_t *write);
/* About how many bytes the nodes take. */
status_t tree_size(tree_write_t *write, size_t *size);

/* `again`: an earlier sync may have failed, after which the kernel would not retry by itself. */
status_t tree_sync(tree_t *tree, bool again);
