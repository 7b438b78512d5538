/* Reads a whole region, looking for damage. */
#include "engine_file/store.h"
#include "engine_file/tree/pages.h"
#include "text/key.h"

typedef struct {
    tree_t *tree;
    MDB_txn *txn;
    pages_t pages;
    cursor_t walker, seeker;
} check_t;

static status_t damaged(const check_t *check, const char *what)
{
    return error_set(ST_DAMAGED, "%s is damaged: %s", check->tree->path.text, what);
}

static status_t check_node(check_t *check, bytes_t previous)
{
    bytes_t key = check->walker.key;
    value_t value;
    TRY(cursor_value(&check->walker, &value));
    if (bytes_compare(previous, key) >= 0)
        return damaged(check, "its keys are out of order");
    if (bytes_compare(key, NODE_KEYS.from) >= 0 && !key_is_valid(key))
        return damaged(check, "a key is invalid");
    /* A walk follows only pointers; a search also reads the keys of the branch pages. */
    TRY(cursor_bind(&check->seeker, check->tree, check->txn, check->walker.half));
    TRY(cursor_seek(&check->seeker, key, false));
    return bytes_equal(check->seeker.key, key) ? ST_OK : damaged(check, "a key cannot be found");
}

static status_t check_count(check_t *check, MDB_dbi table, size_t count)
{
    MDB_stat stat;
    TRY(tree_status(check->tree, mdb_stat(check->txn, table, &stat)));
    return stat.ms_entries == count ? ST_OK : damaged(check, "nodes are missing");
}

static status_t check_nodes(check_t *check, unsigned half)
{
    STACK_BUF(previous, ENGINE_KEY_MAX);
    size_t nodes = 0;
    size_t tails = 0;
    TRY(cursor_bind(&check->walker, check->tree, check->txn, half));
    TRY(cursor_seek(&check->walker, bytes_of("", 1), false));
    while (check->walker.key.len > 0) {
        bytes_t key = check->walker.key;
        TRY(check_node(check, buf_bytes(&previous)));
        tails += key.len >= CURSOR_HEAD;
        nodes += key.len < CURSOR_HEAD ||
                 !bytes_starts_with(buf_bytes(&previous), bytes_head(key, CURSOR_HEAD));
        TRY(buf_set(&previous, key));
        TRY(cursor_step(&check->walker, false));
    }
    TRY(check_count(check, check->tree->nodes[half], nodes));
    return check_count(check, check->tree->tails[half], tails);
}

static status_t check_journal_and_begin(store_t *store, check_t *check)
{
    TRY(store_lock(store, true));
    AUTO(store_unlock) store_t *locked = store;
    TRY(journal_rescan(&locked->journal));
    TRY(tree_begin_read(check->tree, &check->txn));
    return pages_locate(check->tree, check->txn, &check->pages);
}

static status_t check_all(store_t *store, check_t *check, bool with_nodes)
{
    meta_t meta;
    TRY(check_journal_and_begin(store, check));
    TRY(pages_check(check->tree, &check->pages));
    if (!with_nodes)
        return ST_OK;
    TRY(tree_read_meta(check->tree, check->txn, &meta));
    return check_nodes(check, meta.half);
}

static status_t run_check(store_t *store, bool with_nodes)
{
    check_t check = {.tree = &store->tree};
    status_t status = check_all(store, &check, with_nodes);
    cursor_close(&check.walker);
    cursor_close(&check.seeker);
    if (check.txn)
        mdb_txn_abort(check.txn);
    return status;
}

status_t store_check(region_t *region)
{
    return run_check(store_of(region), true);
}

status_t store_check_pages(region_t *region)
{
    return run_check(store_of(region), false);
}
