/*
 * Checks the structure of a database file's pages, which LMDB takes on trust. Some damage there
 * spoils no read, but would make a later write overwrite a page that is in use. LMDB's API does not
 * show pages, so this reads them from the file, as LMDB 0.9 lays them out.
 */
#pragma once

#include "engine_file/tree/tree.h"

enum { PAGES_HEADER_SIZE = sizeof(size_t) + 8 };

/* Fails unless the LMDB that the program runs with has that layout. */
status_t pages_check_library(void);

/* LMDB's record of one table. */
typedef struct {
    uint32_t page_size; /* in the free table's */
    uint16_t flags;
    uint16_t depth;
    size_t branches, leaves, overflows, entries;
    size_t root;
} table_t;

/* The end of LMDB's meta page: where the pages of one snapshot are. */
typedef struct {
    table_t free_table, main_table;
    size_t last_page;
    size_t txn_id;
} pages_t;

/* Of a read transaction that has just begun. ST_RESTART if a commit has come in between. */
status_t pages_locate(const tree_t *tree, MDB_txn *txn, pages_t *pages);
/* While that lasts: each page is well formed, and is either free or in one table, exactly once. */
status_t pages_check(const tree_t *tree, const pages_t *pages);
