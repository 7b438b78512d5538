/* Reading a journal's index. */
#include "engine_file/journal/index_node.h"

enum { PREFETCH_AHEAD = 4 };

op_t journal_index_op(journal_index_t *index, uint32_t offset)
{
    op_t op;
    if (offset < index->records.len) {
        bytes_t rest = bytes_after(index->records, offset);
        if (ops_take(&rest, &op) && op.kind != OP_NOTE)
            return op;
    }
    index->is_torn = true;
    return (op_t){0};
}

unsigned index_node_rank(journal_index_t *index, const index_node_t *node, const uint8_t *order,
                         unsigned count, bytes_t key, bool *is_there)
{
    uint64_t head = key_head(key, node->prefix_len);
    unsigned low = !node->is_leaf;
    *is_there = false;
    if (low >= count)
        return low;
    /* The heads alone, with no branch that could be guessed wrong. */
    for (unsigned left = count - low; left > 1; left -= left / 2)
        low += node_slot(node, order[low + left / 2 - 1])->head < head ? left / 2 : 0;
    low += node_slot(node, order[low])->head < head;

    /* Then the keys that have this head. As a rule there is at most one, so try that first. */
    for (unsigned high = count, middle = low; low < high; middle = (low + high) / 2) {
        const index_slot_t *slot = node_slot(node, order[middle]);
        int sign =
            slot->head != head ? 1 : bytes_compare(index_key(index, link_update(slot->link)), key);
        *is_there = sign == 0;
        if (sign == 0)
            return middle;
        low = sign < 0 ? middle + 1 : low;
        high = sign < 0 ? high : middle;
    }
    return low;
}

static const void *memory_at(journal_index_t *index, uint32_t offset, size_t size)
{
    if (offset != 0 && offset % size == 0 && offset + size <= index->size)
        return index->memory + offset;
    index->is_torn = true;
    return NULL;
}

static void copy_order(journal_cursor_t *cursor, const index_node_t *node)
{
    uint32_t state = 0;
    do {
        state = atomic_load_explicit(&node->state, memory_order_acquire);
        memcpy(cursor->order, node->order[state_turns(state) % 2], INDEX_SLOTS);
        atomic_thread_fence(memory_order_acquire);
    } while (atomic_load_explicit(&node->state, memory_order_relaxed) != state);
    cursor->count = state_count(state) < INDEX_SLOTS ? state_count(state) : INDEX_SLOTS;
}

static link_t link_at(const journal_cursor_t *cursor, const index_node_t *node, unsigned at)
{
    return atomic_load_explicit(&node_slot(node, cursor->order[at])->link, memory_order_acquire);
}

/* Goes to the leaf for `key`. There `at` may be off either end, which includes wrapping below 0. */
static bool descend(journal_cursor_t *cursor, bytes_t key, index_seek_t how)
{
    journal_index_t *index = cursor->index;
    uint32_t next = atomic_load_explicit(&index->head->roots[cursor->table], memory_order_acquire);
    cursor->low = cursor->high = 0;
    if (next == 0)
        return false;
    for (unsigned depth = 0; depth < INDEX_DEPTH_MAX; depth++) {
        const index_node_t *node = memory_at(index, next, INDEX_NODE_SIZE);
        if (!node)
            return false;
        if (depth > 1)
            node_prefetch(node);
        copy_order(cursor, node);
        bool is_there = false;
        unsigned at = index_node_rank(index, node, cursor->order, cursor->count, key, &is_there);
        if (node->is_leaf) {
            at += is_there && (how == SEEK_AFTER || how == SEEK_UP_TO);
            cursor->leaf = node;
            cursor->at = at - (how == SEEK_UP_TO || how == SEEK_BEFORE);
            return true;
        }
        at -= !is_there || how == SEEK_BEFORE;
        if (at >= cursor->count)
            break;
        if (at > 0)
            cursor->low = link_update(link_at(cursor, node, at));
        if (at + 1 < cursor->count)
            cursor->high = link_update(link_at(cursor, node, at + 1));
        next = link_target(link_at(cursor, node, at));
    }
    index->is_torn = true;
    return false;
}

/* The latest update of a key that is seen (X2), or 0. */
static uint32_t latest_seen(journal_index_t *index, link_t link)
{
    while (link_update(link) >= index->end) {
        if (link_target(link) == 0)
            return 0;
        const link_t *cell = memory_at(index, link_target(link), sizeof *cell);
        link_t before = cell ? *cell : link;
        if (link_update(before) >= link_update(link)) {
            index->is_torn = true;
            return 0;
        }
        link = before;
    }
    return link_update(link);
}

/* Moves to the neighbouring leaf. Leaves have no links to each other, as those would go stale. */
static bool change_leaf(journal_cursor_t *cursor, bool backward)
{
    journal_index_t *index = cursor->index;
    uint32_t bound = backward ? cursor->low : cursor->high;
    if (bound == 0)
        return false;
    bytes_t key = index_key(index, bound);
    if (!descend(cursor, key, backward ? SEEK_BEFORE : SEEK_FROM))
        return false;
    /* Each bound lies past the last, or reused memory could lead round in circles. */
    bound = backward ? cursor->low : cursor->high;
    if (bound != 0) {
        int sign = bytes_compare(index_key(index, bound), key);
        index->is_torn |= backward ? sign >= 0 : sign <= 0;
    }
    return !index->is_torn;
}

/* Goes on from `at` to the first key that is seen. */
static void settle(journal_cursor_t *cursor, bool backward)
{
    do {
        for (; cursor->at < cursor->count; cursor->at += backward ? -1U : 1) {
            cursor->offset = latest_seen(cursor->index, link_at(cursor, cursor->leaf, cursor->at));
            if (cursor->offset != 0) {
                cursor->op = journal_index_op(cursor->index, cursor->offset);
                return;
            }
        }
    } while (change_leaf(cursor, backward));
    cursor->op.key.len = 0;
}

void journal_cursor_seek(journal_cursor_t *cursor, journal_index_t *index, index_table_t table,
                         bytes_t key, index_seek_t how)
{
    cursor->index = index;
    cursor->table = table;
    cursor->op.key = (bytes_t){0};
    if (descend(cursor, key, how))
        settle(cursor, how == SEEK_UP_TO || how == SEEK_BEFORE);
}

void journal_cursor_step(journal_cursor_t *cursor, bool backward)
{
    cursor->at += backward ? -1U : 1;
    /* Neighbours in key order may lie anywhere in the journal. */
    unsigned ahead = backward ? cursor->at - PREFETCH_AHEAD : cursor->at + PREFETCH_AHEAD;
    if (ahead < cursor->count) {
        size_t offset = link_update(link_at(cursor, cursor->leaf, ahead));
        if (offset + 64 < cursor->index->records.len) {
            __builtin_prefetch(cursor->index->records.ptr + offset);
            __builtin_prefetch(cursor->index->records.ptr + offset + 48);
        }
    }
    settle(cursor, backward);
}

/* Between two neighbouring KILLs, what covers a key depends only on what it shares with the first.
 */
static bool is_remembered(const kills_t *kills, bytes_t key)
{
    return kills->questions > 1 && common_prefix(key, kills->below) == kills->common &&
           bytes_compare(kills->below, key) <= 0 &&
           (kills->above.len == 0 || bytes_compare(key, kills->above) < 0);
}

void journal_index_search_kills(journal_index_t *index, bytes_t key, kills_t *kills)
{
    if (is_remembered(kills, key))
        return;
    journal_cursor_t cursor;
    *kills = (kills_t){.questions = kills->questions + 1};
    if (kills->questions > 1) {
        journal_cursor_seek(&cursor, index, INDEX_KILLS, key, SEEK_AFTER);
        kills->above = cursor.op.key;
    }
    journal_cursor_seek(&cursor, index, INDEX_KILLS, key, SEEK_UP_TO);
    kills->below = cursor.op.key;
    kills->common = common_prefix(key, kills->below);

    /* Any other KILL that covers the key is a prefix of what the key shares with this one. */
    while (cursor.op.key.len > 0) {
        size_t common = common_prefix(key, cursor.op.key);
        if (common == cursor.op.key.len) {
            kills->latest = cursor.offset > kills->latest ? cursor.offset : kills->latest;
            kills->widest = cursor.op.key;
            common--;
        }
        if (common < index->head->shortest_kill || common >= key.len)
            return;
        key.len = common;
        journal_cursor_seek(&cursor, index, INDEX_KILLS, key, SEEK_UP_TO);
    }
}
