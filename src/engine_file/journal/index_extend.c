/* Adding records to a journal's index. */
#include "base/fault.h"
#include "engine_file/journal/index_node.h"
#include "engine_file/journal/journal.h"

enum {
    /* One update may split a node on each level, and add a root or a node's worth of cells. */
    MOST_FOR_AN_UPDATE = (2 * INDEX_DEPTH_MAX + 2) * INDEX_NODE_SIZE,
    /* A longer prefix means reading every key of the node again. */
    PREFIX_WORTH_GAINING = 3,
};

typedef struct {
    uint32_t node;
    unsigned at;
    uint32_t low, high; /* updates whose keys bound the node, or 0 */
} level_t;

/* The way from a root to a leaf. */
typedef struct {
    journal_index_t *index;
    index_table_t table;
    unsigned depth;   /* 0 if it is no longer known */
    bool is_repeated; /* the last two updates went to one leaf */
    level_t levels[INDEX_DEPTH_MAX];
} trail_t;

/* A change to a node: one or two links, which go in at the trail's place there. */
typedef struct {
    link_t links[2];
    unsigned count;
} change_to_node_t;

void journal_index_reset(index_head_t *head, position_t start, uint32_t first_node, uint32_t gap)
{
    head->end = POSITION_NONE;
    head->roots[INDEX_VALUES] = head->roots[INDEX_KILLS] = 0;
    head->shortest_kill = ENGINE_KEY_MAX;
    head->keys = head->next_cell = 0;
    head->next_node = first_node;
    head->gap = gap;
    head->end = start;
}

static index_node_t *node_at(const journal_index_t *index, uint32_t offset)
{
    return (index_node_t *)(index->memory + offset);
}

static uint32_t take_node(const journal_index_t *index)
{
    index_head_t *head = index->head;
    uint32_t node = head->next_node;
    uint32_t next = node + INDEX_NODE_SIZE;
    head->next_node = next % INDEX_CHUNK == 0 ? next + head->gap : next;
    return node;
}

static uint32_t take_cell(const journal_index_t *index)
{
    index_head_t *head = index->head;
    uint32_t cell = head->next_cell % INDEX_NODE_SIZE ? head->next_cell : take_node(index);
    head->next_cell = cell + sizeof(link_t);
    return cell;
}

/* A node's worth of slots, in order, with heads that start at `prefix_len`. */
typedef struct {
    struct {
        uint64_t head;
        link_t link;
    } slots[INDEX_SLOTS + 2];
    unsigned count;
    size_t prefix_len;
    bool is_leaf;
} contents_t;

static void contents_add(journal_index_t *index, contents_t *contents, change_to_node_t change)
{
    for (unsigned i = 0; i < change.count; i++, contents->count++) {
        bytes_t key = index_key(index, link_update(change.links[i]));
        contents->slots[contents->count].head = key_head(key, contents->prefix_len);
        contents->slots[contents->count].link = change.links[i];
    }
}

/* Makes a node of the slots from `from` up to `to`, and returns the link to it. */
static link_t build(journal_index_t *index, const contents_t *contents, unsigned from, unsigned to,
                    const level_t *old)
{
    uint32_t low = from == 0 ? old->low : link_update(contents->slots[from].link);
    uint32_t high = to == contents->count ? old->high : link_update(contents->slots[to].link);
    size_t prefix_len = common_prefix(index_key(index, low), index_key(index, high));
    bool gains = prefix_len >= contents->prefix_len + PREFIX_WORTH_GAINING;
    for (unsigned i = from; gains && i < to; i++)
        __builtin_prefetch(index->records.ptr + link_update(contents->slots[i].link));

    uint32_t offset = take_node(index);
    index_node_t *node = node_at(index, offset);
    node->prefix_len = (uint16_t)(gains ? prefix_len : contents->prefix_len);
    node->is_leaf = contents->is_leaf;
    node->has_spilled = false;
    for (unsigned i = 0; i < to - from; i++) {
        link_t link = contents->slots[from + i].link;
        node->order[0][i] = (uint8_t)i;
        node->slots[i].head = gains ? key_head(index_key(index, link_update(link)), prefix_len)
                                    : contents->slots[from + i].head;
        atomic_store_explicit(&node->slots[i].link, link, memory_order_relaxed);
    }
    atomic_store_explicit(&node->state, (to - from) * 0x101, memory_order_relaxed);
    return link_make(low, offset);
}

/*
 * Makes one or two new nodes in place of one that is full, and returns the change to its parent.
 * The old node stays as it is for the readers that are in it. Keys that come in order spill into a
 * new leaf and leave the old one full; but only once, or falling keys would get a leaf each.
 */
static change_to_node_t rebuild(journal_index_t *index, const level_t *level,
                                change_to_node_t change)
{
    index_node_t *node = node_at(index, level->node);
    const uint8_t *order = node->order[state_turns(node->state) % 2];
    unsigned count = state_count(node->state);
    contents_t contents = {.prefix_len = node->prefix_len, .is_leaf = node->is_leaf};
    for (unsigned i = 0; i <= count; i++) {
        if (i == level->at)
            contents_add(index, &contents, change);
        if (i == count || (i == level->at && !node->is_leaf))
            continue;
        contents.slots[contents.count].head = node->slots[order[i]].head;
        contents.slots[contents.count++].link = node->slots[order[i]].link;
    }
    unsigned total = contents.count;
    if (node->is_leaf && level->at == count && !node->has_spilled) {
        node->has_spilled = true;
        link_t spill = build(index, &contents, count, total, level);
        return (change_to_node_t){{link_make(level->low, level->node), spill}, 2};
    }
    if (total <= INDEX_SLOTS * 2 / 3)
        return (change_to_node_t){{build(index, &contents, 0, total, level)}, 1};
    link_t left = build(index, &contents, 0, total / 2, level);
    return (change_to_node_t){{left, build(index, &contents, total / 2, total, level)}, 2};
}

/* In a branch the change replaces a child. False if the node has no slots left for it. */
static bool change_in_place(journal_index_t *index, const level_t *level, change_to_node_t change)
{
    index_node_t *node = node_at(index, level->node);
    uint32_t state = atomic_load_explicit(&node->state, memory_order_relaxed);
    unsigned used = state_used(state);
    if (used + change.count > INDEX_SLOTS)
        return false;
    const uint8_t *order = node->order[state_turns(state) % 2];
    uint8_t *next_order = node->order[(state_turns(state) + 1) % 2];
    unsigned rest = level->at + !node->is_leaf;
    atomic_thread_fence(memory_order_release); /* readers of that order must see the last turn */
    memcpy(next_order, order, INDEX_SLOTS);
    for (unsigned i = 0; i < change.count; i++, used++) {
        bytes_t key = index_key(index, link_update(change.links[i]));
        node->slots[used].head = key_head(key, node->prefix_len);
        atomic_store_explicit(&node->slots[used].link, change.links[i], memory_order_relaxed);
        next_order[level->at + i] = (uint8_t)used;
    }
    memcpy(next_order + level->at + change.count, order + rest, state_count(state) - rest);
    unsigned count = state_count(state) + change.count - !node->is_leaf;
    atomic_store_explicit(&node->state, (state_turns(state) + 1) << 16 | used << 8 | count,
                          memory_order_release);
    return true;
}

static void plant_root(const trail_t *trail, change_to_node_t change, bool is_leaf)
{
    link_t root = change.links[0];
    if (is_leaf || change.count > 1) {
        contents_t contents = {.is_leaf = is_leaf};
        contents_add(trail->index, &contents, change);
        root = build(trail->index, &contents, 0, contents.count, &(level_t){0});
    }
    trail->index->head->roots[trail->table] = link_target(root);
}

static void insert(trail_t *trail, uint32_t update)
{
    change_to_node_t change = {{link_make(update, 0)}, 1};
    unsigned depth = trail->depth;
    trail->index->head->keys++;
    for (unsigned level = depth; level-- > 0;) {
        if (change_in_place(trail->index, &trail->levels[level], change))
            return;
        change = rebuild(trail->index, &trail->levels[level], change);
        trail->depth = 0;
        fault_step("index: node rebuilt");
    }
    plant_root(trail, change, depth == 0);
}

static bool find_in_node(journal_index_t *index, level_t *level, bytes_t key)
{
    const index_node_t *node = node_at(index, level->node);
    uint32_t state = atomic_load_explicit(&node->state, memory_order_relaxed);
    bool is_there = false;
    level->at = index_node_rank(index, node, node->order[state_turns(state) % 2],
                                state_count(state), key, &is_there);
    level->at -= !node->is_leaf && !is_there;
    return is_there;
}

static index_slot_t *slot_at(const journal_index_t *index, const level_t *level, unsigned at)
{
    index_node_t *node = node_at(index, level->node);
    return &node->slots[node->order[state_turns(node->state) % 2][at]];
}

/* Tries the last update's leaf, and there the place after its key. */
static bool find_nearby(trail_t *trail, bytes_t key, bool *is_there)
{
    journal_index_t *index = trail->index;
    level_t *leaf = &trail->levels[trail->depth - 1];
    if (leaf->high && bytes_compare(key, index_key(index, leaf->high)) >= 0)
        return false;
    unsigned count = state_count(node_at(index, leaf->node)->state);
    if (bytes_compare(key, index_key(index, link_update(slot_at(index, leaf, count - 1)->link))) >
        0) {
        leaf->at = count;
        *is_there = false;
        return true;
    }
    if (bytes_compare(key, index_key(index, leaf->low)) < 0)
        return false;
    *is_there = find_in_node(index, leaf, key);
    return true;
}

/* Leads the trail to the key's place, and tells whether it is there. */
static bool find(trail_t *trail, bytes_t key)
{
    journal_index_t *index = trail->index;
    bool is_there = false;
    if (trail->depth > 0 && trail->is_repeated && find_nearby(trail, key, &is_there))
        return is_there;
    uint32_t last_leaf = trail->depth > 0 ? trail->levels[trail->depth - 1].node : 0;
    level_t next = {.node = index->head->roots[trail->table]};
    for (trail->depth = 0; next.node != 0 && trail->depth < INDEX_DEPTH_MAX;) {
        level_t *level = &trail->levels[trail->depth++];
        const index_node_t *node = node_at(index, next.node);
        if (trail->depth > 2)
            node_prefetch(node);
        *level = next;
        is_there = find_in_node(index, level, key);
        if (node->is_leaf)
            break;
        link_t link = slot_at(index, level, level->at)->link;
        next.node = link_target(link);
        next.low = level->at > 0 ? link_update(link) : next.low;
        if (level->at + 1 < state_count(node->state))
            next.high = link_update(slot_at(index, level, level->at + 1)->link);
    }
    trail->is_repeated = next.node == last_leaf;
    return is_there;
}

static void add_update(trail_t *trail, bytes_t key, uint32_t update)
{
    journal_index_t *index = trail->index;
    if (!find(trail, key)) {
        insert(trail, update);
        return;
    }
    const level_t *leaf = &trail->levels[trail->depth - 1];
    index_slot_t *slot = slot_at(index, leaf, leaf->at);
    if (link_update(slot->link) >= update)
        return; /* a dead extender got this far */
    uint32_t cell = take_cell(index);
    *(link_t *)(index->memory + cell) = slot->link;
    atomic_store_explicit(&slot->link, link_make(update, cell), memory_order_release);
}

static status_t add_record(trail_t *trails, bytes_t ops, index_grower_t grow, void *context)
{
    journal_index_t *index = trails->index;
    index_head_t *head = index->head;
    while (ops.len > 0) {
        uint32_t update = (uint32_t)(ops.ptr - index->records.ptr);
        op_t op;
        if (!ops_take(&ops, &op))
            return ST_DAMAGED;
        if (op.kind == OP_NOTE)
            continue;
        size_t needed = (size_t)head->next_node + head->gap + MOST_FOR_AN_UPDATE;
        if (needed > index->size)
            TRY(grow(context, index, needed));
        if (op.kind == OP_KILL && op.key.len < head->shortest_kill)
            head->shortest_kill = (uint32_t)op.key.len;
        add_update(&trails[op.kind == OP_KILL ? INDEX_KILLS : INDEX_VALUES], op.key, update);
    }
    return ST_OK;
}

status_t journal_index_extend(journal_index_t *index, index_grower_t grow, void *context)
{
    position_t end = index->head->end;
    if (position_offset(end) >= index->end)
        return ST_OK;
    if (index->end > index->records.len)
        return ST_DAMAGED;
    trail_t trails[INDEX_TABLES];
    for (index_table_t table = 0; table < INDEX_TABLES; table++) {
        trails[table].index = index;
        trails[table].table = table;
        trails[table].depth = 0;
    }
    bytes_t rest = bytes_after(bytes_head(index->records, index->end), position_offset(end));
    if (rest.len > JOURNAL_STRIDE)
        map_for_reading(rest);
    while (rest.len > 0) {
        bytes_t ops;
        uint32_t origin = 0;
        if (!journal_take(&rest, &ops, &origin))
            return ST_DAMAGED;
        TRY(add_record(trails, ops, grow, context));
        end += JOURNAL_RECORD_HEADER + ops.len;
        atomic_store_explicit(&index->head->end, end, memory_order_release);
    }
    return ST_OK;
}
