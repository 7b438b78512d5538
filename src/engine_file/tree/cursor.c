#include "engine_file/tree/cursor.h"

#include <endian.h>

#include "base/hash.h"
#include "text/key.h"
#include "text/zwr.h"

enum { CHECKSUM = 4, TAIL_MAX = ENGINE_KEY_MAX - CURSOR_HEAD, PAGE = 4096, NODE_OVERHEAD = 12 };

_Static_assert(CURSOR_CHAIN + TAIL_MAX <= CURSOR_HEAD, "a tail fits an LMDB key");

/* An entry of either table, with an empty key if there is none. */
typedef struct {
    MDB_val key, data;
} found_t;

static status_t attach(const cursor_t *cursor, MDB_dbi table, MDB_cursor **handle)
{
    return tree_status(cursor->tree, *handle ? mdb_cursor_renew(cursor->txn, *handle)
                                             : mdb_cursor_open(cursor->txn, table, handle));
}

status_t cursor_bind(cursor_t *cursor, const tree_t *tree, MDB_txn *txn, unsigned half)
{
    if (half != cursor->half)
        cursor_close(cursor);
    cursor->tree = tree;
    cursor->txn = txn;
    cursor->half = half;
    cursor->tails_ready = false;
    return attach(cursor, tree->nodes[half], &cursor->nodes);
}

status_t cursor_for_write(cursor_t *cursor, const tree_write_t *write, unsigned half)
{
    cursor->nodes = cursor->tails = NULL;
    cursor->half = half;
    cursor->last_put = NULL;
    cursor->checks_searches = false;
    return cursor_bind(cursor, write->tree, write->txn, half);
}

void cursor_close(cursor_t *cursor)
{
    if (cursor->nodes)
        mdb_cursor_close(cursor->nodes);
    if (cursor->tails)
        mdb_cursor_close(cursor->tails);
    cursor->nodes = cursor->tails = NULL;
}

static status_t damaged(const cursor_t *cursor, const char *what)
{
    return error_set(ST_DAMAGED, "%s is damaged: %s", cursor->tree->path.text, what);
}

static inline status_t move(const cursor_t *cursor, MDB_cursor *handle, MDB_cursor_op how,
                            found_t *found)
{
    int result = mdb_cursor_get(handle, &found->key, &found->data, how);
    if (result != MDB_NOTFOUND)
        return tree_status(cursor->tree, result);
    found->key.mv_size = 0;
    return ST_OK;
}

/* Few files have long keys, so the cursor on their tails is set up only when it is needed. */
static status_t ready_tails(cursor_t *cursor)
{
    if (!cursor->tails_ready)
        TRY(attach(cursor, cursor->tree->tails[cursor->half], &cursor->tails));
    cursor->tails_ready = true;
    return ST_OK;
}

/* Goes to the first entry of "tails" from this tail of the current chain on. */
static status_t seek_tail(cursor_t *cursor, bytes_t tail, found_t *found)
{
    uint8_t *key = cursor->sought;
    size_t len = tail.len < TAIL_MAX ? tail.len : TAIL_MAX;
    bytes_copy(bytes_copy(key, bytes_of(cursor->chain, CURSOR_CHAIN)), bytes_head(tail, len));
    bytes_t sought = bytes_of(key, CURSOR_CHAIN + len);
    found->key = val_of(sought);
    TRY(ready_tails(cursor));
    TRY(move(cursor, cursor->tails, MDB_SET_RANGE, found));
    if (len < tail.len && bytes_equal(bytes_of_val(found->key), sought))
        TRY(move(cursor, cursor->tails, MDB_NEXT, found));
    return ST_OK;
}

/* Stands on an entry of "tails", if it belongs to the current chain. */
static bool stand_on_tail(cursor_t *cursor, const found_t *found)
{
    bytes_t key = bytes_of_val(found->key);
    if (key.len > CURSOR_HEAD || !bytes_starts_with(key, bytes_of(cursor->chain, CURSOR_CHAIN)))
        return false;
    bytes_copy(cursor->long_key + CURSOR_HEAD, bytes_after(key, CURSOR_CHAIN));
    cursor->key = bytes_of(cursor->long_key, CURSOR_HEAD + key.len - CURSOR_CHAIN);
    cursor->stored = bytes_of_val(found->data);
    return true;
}

static status_t enter_chain(cursor_t *cursor, const found_t *head)
{
    if (head->key.mv_size != CURSOR_HEAD || head->data.mv_size != CURSOR_CHAIN)
        return damaged(cursor, "a long key is invalid");
    memcpy(cursor->long_key, head->key.mv_data, CURSOR_HEAD);
    memcpy(cursor->chain, head->data.mv_data, CURSOR_CHAIN);
    return ST_OK;
}

static status_t stand_in_chain(cursor_t *cursor, const found_t *head, bool at_last)
{
    found_t found;
    TRY(enter_chain(cursor, head));
    if (at_last) {
        uint8_t past_all[TAIL_MAX + 1];
        memset(past_all, 0xFF, sizeof past_all);
        TRY(seek_tail(cursor, bytes_of(past_all, sizeof past_all), &found));
        TRY(move(cursor, cursor->tails, found.key.mv_size ? MDB_PREV : MDB_LAST, &found));
    } else {
        TRY(seek_tail(cursor, BYTES(""), &found));
    }
    return stand_on_tail(cursor, &found) ? ST_OK : damaged(cursor, "a long key has lost its tail");
}

/* Stands on an entry of "nodes": if it is a head, on the nearest key of its chain. */
static inline status_t stand_on(cursor_t *cursor, const found_t *found, bool backward)
{
    if (found->key.mv_size >= CURSOR_HEAD)
        return stand_in_chain(cursor, found, backward);
    cursor->key = bytes_of_val(found->key);
    cursor->stored = bytes_of_val(found->data);
    return ST_OK;
}

static status_t seek_forward(cursor_t *cursor, bytes_t bound)
{
    bytes_t head = bytes_head(bound, bound.len < CURSOR_HEAD ? bound.len : CURSOR_HEAD);
    found_t found = {.key = val_of(head)};
    TRY(move(cursor, cursor->nodes, MDB_SET_RANGE, &found));
    if (bound.len > CURSOR_HEAD && bytes_equal(bytes_of_val(found.key), head)) {
        TRY(enter_chain(cursor, &found));
        TRY(seek_tail(cursor, bytes_after(bound, CURSOR_HEAD), &found));
        if (stand_on_tail(cursor, &found))
            return ST_OK;
        TRY(move(cursor, cursor->nodes, MDB_NEXT, &found));
    }
    return stand_on(cursor, &found, false);
}

/* To the key before, or from off the end to the last. */
static status_t go_back(cursor_t *cursor)
{
    if (cursor->key.len > 0)
        return cursor_step(cursor, true);
    found_t found = {0};
    TRY(move(cursor, cursor->nodes, MDB_LAST, &found));
    return stand_on(cursor, &found, true);
}

static status_t check_neighbour(const cursor_t *cursor, bytes_t bound, bool is_below)
{
    if (cursor->key.len == 0)
        return ST_OK;
    if ((bytes_compare(cursor->key, bound) < 0) != is_below)
        return damaged(cursor, "its keys are out of order");
    return cursor_value(cursor, &(value_t){0});
}

/* A search that a damaged key has misled ends beside that key, or between the wrong two. */
static status_t check_search(cursor_t *cursor, bytes_t bound)
{
    TRY(seek_forward(cursor, bound));
    TRY(check_neighbour(cursor, bound, false));
    TRY(go_back(cursor));
    return check_neighbour(cursor, bound, true);
}

status_t cursor_seek(cursor_t *cursor, bytes_t bound, bool backward)
{
    if (cursor->checks_searches)
        TRY(check_search(cursor, bound));
    TRY(seek_forward(cursor, bound));
    return backward ? go_back(cursor) : ST_OK;
}

status_t cursor_step(cursor_t *cursor, bool backward)
{
    MDB_cursor_op how = backward ? MDB_PREV : MDB_NEXT;
    found_t found = {0};
    if (cursor->key.len >= CURSOR_HEAD) {
        TRY(move(cursor, cursor->tails, how, &found));
        if (stand_on_tail(cursor, &found))
            return ST_OK;
    }
    TRY(move(cursor, cursor->nodes, how, &found));
    /* Neighbouring pages were mostly written together, and so lie side by side. */
    if (found.key.mv_size > 0)
        __builtin_prefetch((const uint8_t *)found.key.mv_data + (backward ? -PAGE : PAGE));
    return stand_on(cursor, &found, backward);
}

static uint32_t checksum_of(bytes_t key, const value_t *value)
{
    return (uint32_t)hash_bytes(value->bytes, hash_bytes(key, (uint64_t)value->stamp));
}

status_t cursor_value(const cursor_t *cursor, value_t *value)
{
    uint32_t checksum = 0;
    if (cursor->stored.len >= CHECKSUM + sizeof(stamp_t) &&
        cursor->stored.len <= CHECKSUM + sizeof(stamp_t) + VALUE_MAX) {
        memcpy(&checksum, cursor->stored.ptr, CHECKSUM);
        *value = value_unpack(bytes_after(cursor->stored, CHECKSUM));
        if (checksum == checksum_of(cursor->key, value))
            return ST_OK;
    }
    if (!key_is_valid(cursor->key))
        return damaged(cursor, "a key is invalid");
    return error_set(ST_DAMAGED, "%s is damaged: %s fails its checksum", cursor->tree->path.text,
                     GLOBAL_LABEL(cursor->key));
}

/* Enters the chain of `head`, which gets the first unused number from its hash on if it is new. */
static status_t make_chain(cursor_t *cursor, bytes_t head)
{
    found_t found = {.key = val_of(head)};
    TRY(move(cursor, cursor->nodes, MDB_SET_KEY, &found));
    if (found.key.mv_size > 0)
        return enter_chain(cursor, &found);
    uint32_t number = (uint32_t)hash_bytes(head, 0);
    do {
        uint32_t stored = htobe32(number++);
        memcpy(cursor->chain, &stored, CURSOR_CHAIN);
        TRY(seek_tail(cursor, BYTES(""), &found));
    } while (stand_on_tail(cursor, &found));
    found = (found_t){val_of(head), {CURSOR_CHAIN, cursor->chain}};
    return tree_status(cursor->tree, mdb_cursor_put(cursor->nodes, &found.key, &found.data, 0));
}

status_t cursor_put(cursor_t *cursor, tree_write_t *write, const entry_t *entry)
{
    uint8_t tail[CURSOR_HEAD];
    MDB_cursor *table = cursor->nodes;
    MDB_val key = val_of(entry->key);
    if (entry->key.len >= CURSOR_HEAD) {
        TRY(make_chain(cursor, bytes_head(entry->key, CURSOR_HEAD)));
        TRY(ready_tails(cursor));
        bytes_copy(bytes_copy(tail, bytes_of(cursor->chain, CURSOR_CHAIN)),
                   bytes_after(entry->key, CURSOR_HEAD));
        key = (MDB_val){CURSOR_CHAIN + entry->key.len - CURSOR_HEAD, tail};
        table = cursor->tails;
    }
    MDB_val data = {CHECKSUM + sizeof(stamp_t) + entry->value.bytes.len, NULL};
    TRY(tree_status(cursor->tree, mdb_cursor_put(table, &key, &data, MDB_RESERVE)));
    uint32_t checksum = checksum_of(entry->key, &entry->value);
    uint8_t *out = bytes_copy(data.mv_data, bytes_of(&checksum, CHECKSUM));
    bytes_copy(bytes_copy(out, bytes_of(&entry->value.stamp, sizeof(stamp_t))), entry->value.bytes);

    /* LMDB does not tell its dirty pages, but a put that lands far from the last is in another. */
    uintptr_t distance = (uintptr_t)out - (uintptr_t)cursor->last_put + PAGE;
    write->dirty += distance > (uintptr_t)2 * PAGE ? PAGE : 0;
    write->dirty +=
        (key.mv_size + data.mv_size + NODE_OVERHEAD) / (data.mv_size < PAGE / 4 ? 4 : 1);
    cursor->last_put = out;
    return ST_OK;
}

static status_t remove_current(cursor_t *cursor)
{
    if (cursor->key.len >= CURSOR_HEAD) {
        found_t found;
        TRY(tree_status(cursor->tree, mdb_cursor_del(cursor->tails, 0)));
        TRY(seek_tail(cursor, BYTES(""), &found));
        if (stand_on_tail(cursor, &found))
            return ST_OK;
    }
    return tree_status(cursor->tree, mdb_cursor_del(cursor->nodes, 0));
}

status_t cursor_remove(cursor_t *cursor, tree_write_t *write, range_t range)
{
    for (size_t removed = 0;; removed++) {
        TRY(seek_forward(cursor, range.from));
        if (cursor->key.len == 0 || bytes_compare(cursor->key, range.to) >= 0)
            return ST_OK;
        /* Emptied pages are used again at once: what grows is the list of free ones. */
        write->dirty += removed == 0 ? PAGE : 1 + cursor->stored.len / 256;
        TRY(remove_current(cursor));
    }
}
