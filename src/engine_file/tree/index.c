#include "engine_file/tree/index.h"

#include <endian.h>

#include "base/hash.h"

enum { TAIL_MAX = ENGINE_KEY_MAX - INDEX_HEAD };

_Static_assert(INDEX_CHAIN + TAIL_MAX <= INDEX_HEAD, "a tail fits an LMDB key");

/* An entry of either table, with an empty key if there is none. */
typedef struct {
    MDB_val key, data;
} found_t;

static status_t attach(const index_t *index, MDB_dbi table, MDB_cursor **handle)
{
    return tree_status(index->tree, *handle ? mdb_cursor_renew(index->txn, *handle)
                                            : mdb_cursor_open(index->txn, table, handle));
}

status_t index_bind(index_t *index, const tree_t *tree, MDB_txn *txn, unsigned half)
{
    if (half != index->half)
        index_close(index);
    index->tree = tree;
    index->txn = txn;
    index->half = half;
    index->tails_ready = false;
    return attach(index, tree_tables(tree, txn)->nodes[half], &index->nodes);
}

void index_close(index_t *index)
{
    if (index->nodes)
        mdb_cursor_close(index->nodes);
    if (index->tails)
        mdb_cursor_close(index->tails);
    index->nodes = index->tails = NULL;
}

static inline status_t move(const index_t *index, MDB_cursor *handle, MDB_cursor_op how,
                            found_t *found)
{
    int result = mdb_cursor_get(handle, &found->key, &found->data, how);
    if (result != MDB_NOTFOUND)
        return tree_status(index->tree, result);
    found->key.mv_size = 0;
    return ST_OK;
}

/* Few files have long keys, so the cursor on their tails is set up only when it is needed. */
static status_t ready_tails(index_t *index)
{
    if (!index->tails_ready)
        TRY(attach(index, tree_tables(index->tree, index->txn)->tails[index->half], &index->tails));
    index->tails_ready = true;
    return ST_OK;
}

/* Goes to the first entry of "tails" from this tail of the current chain on. */
static status_t seek_tail(index_t *index, bytes_t tail, found_t *found)
{
    uint8_t *key = index->sought;
    size_t len = tail.len < TAIL_MAX ? tail.len : TAIL_MAX;
    bytes_copy(bytes_copy(key, bytes_of(index->chain, INDEX_CHAIN)), bytes_head(tail, len));
    bytes_t sought = bytes_of(key, INDEX_CHAIN + len);
    found->key = val_of(sought);
    TRY(ready_tails(index));
    TRY(move(index, index->tails, MDB_SET_RANGE, found));
    if (len < tail.len && bytes_equal(bytes_of_val(found->key), sought))
        TRY(move(index, index->tails, MDB_NEXT, found));
    return ST_OK;
}

/* Stands on an entry of "tails", if it belongs to the current chain. */
static bool stand_on_tail(index_t *index, const found_t *found)
{
    bytes_t key = bytes_of_val(found->key);
    if (key.len > INDEX_HEAD || !bytes_starts_with(key, bytes_of(index->chain, INDEX_CHAIN)))
        return false;
    bytes_copy(index->long_key + INDEX_HEAD, bytes_after(key, INDEX_CHAIN));
    index->key = bytes_of(index->long_key, INDEX_HEAD + key.len - INDEX_CHAIN);
    index->data = bytes_of_val(found->data);
    return true;
}

static status_t enter_chain(index_t *index, const found_t *head)
{
    if (head->key.mv_size != INDEX_HEAD || head->data.mv_size != INDEX_CHAIN)
        return tree_damaged(index->tree, "a long key is invalid");
    memcpy(index->long_key, head->key.mv_data, INDEX_HEAD);
    memcpy(index->chain, head->data.mv_data, INDEX_CHAIN);
    return ST_OK;
}

static status_t stand_in_chain(index_t *index, const found_t *head, bool at_last)
{
    found_t found;
    TRY(enter_chain(index, head));
    if (at_last) {
        uint8_t past_all[TAIL_MAX + 1];
        memset(past_all, 0xFF, sizeof past_all);
        TRY(seek_tail(index, bytes_of(past_all, sizeof past_all), &found));
        TRY(move(index, index->tails, found.key.mv_size ? MDB_PREV : MDB_LAST, &found));
    } else {
        TRY(seek_tail(index, BYTES(""), &found));
    }
    return stand_on_tail(index, &found) ? ST_OK
                                        : tree_damaged(index->tree, "a long key has lost its tail");
}

/* Stands on an entry of "nodes": if it is a head, on the nearest key of its chain. */
static inline status_t stand_on(index_t *index, const found_t *found, bool backward)
{
    if (found->key.mv_size >= INDEX_HEAD)
        return stand_in_chain(index, found, backward);
    index->key = bytes_of_val(found->key);
    index->data = bytes_of_val(found->data);
    return ST_OK;
}

status_t index_seek(index_t *index, bytes_t bound)
{
    bytes_t head = bytes_head(bound, bound.len < INDEX_HEAD ? bound.len : INDEX_HEAD);
    found_t found = {.key = val_of(head)};
    TRY(move(index, index->nodes, MDB_SET_RANGE, &found));
    if (bound.len > INDEX_HEAD && bytes_equal(bytes_of_val(found.key), head)) {
        TRY(enter_chain(index, &found));
        TRY(seek_tail(index, bytes_after(bound, INDEX_HEAD), &found));
        if (stand_on_tail(index, &found))
            return ST_OK;
        TRY(move(index, index->nodes, MDB_NEXT, &found));
    }
    return stand_on(index, &found, false);
}

status_t index_step(index_t *index, bool backward)
{
    MDB_cursor_op how = !backward ? MDB_NEXT : index->key.len > 0 ? MDB_PREV : MDB_LAST;
    found_t found = {0};
    if (index->key.len >= INDEX_HEAD) {
        TRY(move(index, index->tails, how, &found));
        if (stand_on_tail(index, &found))
            return ST_OK;
    }
    TRY(move(index, index->nodes, how, &found));
    return stand_on(index, &found, backward);
}

/* Enters the chain of `head`, which gets the first unused number from its hash on if it is new. */
static status_t make_chain(index_t *index, bytes_t head)
{
    found_t found = {.key = val_of(head)};
    TRY(move(index, index->nodes, MDB_SET_KEY, &found));
    if (found.key.mv_size > 0)
        return enter_chain(index, &found);
    uint32_t number = (uint32_t)hash_bytes(head, 0);
    do {
        uint32_t stored = htobe32(number++);
        memcpy(index->chain, &stored, INDEX_CHAIN);
        TRY(seek_tail(index, BYTES(""), &found));
    } while (stand_on_tail(index, &found));
    found = (found_t){val_of(head), {INDEX_CHAIN, index->chain}};
    return tree_status(index->tree, mdb_cursor_put(index->nodes, &found.key, &found.data, 0));
}

status_t index_put(index_t *index, bytes_t key, bytes_t data)
{
    uint8_t tail[INDEX_HEAD];
    MDB_cursor *table = index->nodes;
    MDB_val stored_key = val_of(key);
    if (key.len >= INDEX_HEAD) {
        TRY(make_chain(index, bytes_head(key, INDEX_HEAD)));
        TRY(ready_tails(index));
        bytes_copy(bytes_copy(tail, bytes_of(index->chain, INDEX_CHAIN)),
                   bytes_after(key, INDEX_HEAD));
        stored_key = (MDB_val){INDEX_CHAIN + key.len - INDEX_HEAD, tail};
        table = index->tails;
    }
    MDB_val stored = val_of(data);
    return tree_status(index->tree, mdb_cursor_put(table, &stored_key, &stored, 0));
}

status_t index_remove_current(index_t *index)
{
    if (index->key.len >= INDEX_HEAD) {
        found_t found;
        TRY(tree_status(index->tree, mdb_cursor_del(index->tails, 0)));
        TRY(seek_tail(index, BYTES(""), &found));
        if (stand_on_tail(index, &found))
            return ST_OK;
    }
    return tree_status(index->tree, mdb_cursor_del(index->nodes, 0));
}
