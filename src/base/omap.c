/*
 * Full nodes are split on the way down, so an insertion that runs out of memory leaves a valid
 * tree. Nodes are not rebalanced, only freed once they are empty.
 */
#include "base/omap.h"

#include <assert.h>

#include "base/cleanup.h"

enum { FANOUT = 32, CACHE_LINE = 64 };

typedef struct {
    uint32_t key_len;
    uint32_t value_len;
    uint8_t bytes[]; /* the key, then the value */
} item_t;

typedef struct {
    uint64_t head; /* the key's first bytes: most comparisons need not visit the item */
    item_t *item;
} slot_t;

typedef struct omap_node {
    unsigned count;
    bool is_leaf;
    struct omap_node *previous, *next; /* of a leaf */
    slot_t slots[FANOUT];              /* in a branch, the least key that each child may hold */
    struct omap_node *children[];      /* of a branch */
} node_t;

typedef struct {
    uint64_t head;
    bytes_t key;
} probe_t;

static probe_t probe_of(bytes_t key)
{
    return (probe_t){bytes_first_word(key), key};
}

static bytes_t item_key(const item_t *item)
{
    return bytes_of(item->bytes, item->key_len);
}

static void *allocate(const omap_t *map, size_t size)
{
    return map->arena ? arena_take(map->arena, size) : malloc(size);
}

static void release(const omap_t *map, void *memory)
{
    if (!map->arena)
        free(memory);
}

static item_t *item_new(const omap_t *map, bytes_t key, bytes_t value)
{
    item_t *item = allocate(map, sizeof *item + key.len + value.len);
    if (item) {
        item->key_len = (uint32_t)key.len;
        item->value_len = (uint32_t)value.len;
        bytes_copy(bytes_copy(item->bytes, key), value);
    }
    return item;
}

static node_t *node_new(omap_t *map, bool is_leaf)
{
    node_t *node = is_leaf ? map->spare_leaves : NULL;
    if (node)
        map->spare_leaves = node->next;
    else
        node = allocate(map, sizeof *node + (is_leaf ? 0 : FANOUT * sizeof(node_t *)));
    if (node) {
        node->count = 0;
        node->is_leaf = is_leaf;
        node->previous = node->next = NULL;
    }
    return node;
}

static void node_free(node_t *node)
{
    for (unsigned i = 0; i < node->count; i++) {
        free(node->slots[i].item);
        if (!node->is_leaf)
            node_free(node->children[i]);
    }
    free(node);
}

static inline bool slot_is_above(const slot_t *slot, const probe_t *probe)
{
    if (slot->head != probe->head)
        return slot->head > probe->head;
    return bytes_compare(item_key(slot->item), probe->key) > 0;
}

static bool slot_matches(const slot_t *slot, const probe_t *probe)
{
    return slot->head == probe->head && bytes_equal(item_key(slot->item), probe->key);
}

/* The index of the first slot above the probe. A branch's first slot is never compared. */
static inline unsigned first_above(const node_t *node, const probe_t *probe)
{
    unsigned low = node->is_leaf ? 0 : 1;
    unsigned high = node->count;
    if (high > low && !slot_is_above(&node->slots[high - 1], probe))
        return high; /* keys often arrive in order */
    while (low < high) {
        unsigned middle = (low + high) / 2;
        if (slot_is_above(&node->slots[middle], probe))
            high = middle;
        else
            low = middle + 1;
    }
    return low;
}

/* A search visits several of a node's lines. Fetched together, they cost one wait for memory. */
static inline void prefetch_slots(const node_t *node)
{
    for (size_t at = 0; at < sizeof *node; at += CACHE_LINE)
        __builtin_prefetch((const char *)node + at);
}

static void insert_slot(node_t *node, unsigned index, slot_t slot, node_t *child)
{
    size_t moved = node->count++ - index;
    memmove(&node->slots[index + 1], &node->slots[index], moved * sizeof slot);
    node->slots[index] = slot;
    if (child) {
        memmove(&node->children[index + 1], &node->children[index], moved * sizeof(node_t *));
        node->children[index] = child;
    }
}

static void remove_slot(const omap_t *map, node_t *node, unsigned index)
{
    release(map, node->slots[index].item);
    size_t moved = --node->count - index;
    memmove(&node->slots[index], &node->slots[index + 1], moved * sizeof(slot_t));
    if (!node->is_leaf)
        memmove(&node->children[index], &node->children[index + 1], moved * sizeof(node_t *));
}

static bool split_child(omap_t *map, node_t *parent, unsigned index, const probe_t *probe)
{
    node_t *left = parent->children[index];
    bool appending = first_above(left, probe) == FANOUT;
    unsigned kept = appending ? FANOUT - 1 : FANOUT / 2;
    slot_t bound = {left->slots[kept].head,
                    item_new(map, item_key(left->slots[kept].item), BYTES(""))};
    node_t *right = node_new(map, left->is_leaf);
    if (!bound.item || !right) {
        release(map, bound.item);
        release(map, right);
        return false;
    }
    left->count = kept;
    right->count = FANOUT - kept;
    memcpy(right->slots, &left->slots[kept], right->count * sizeof(slot_t));
    if (left->is_leaf) {
        right->previous = left;
        right->next = left->next;
        if (left->next)
            left->next->previous = right;
        left->next = right;
    } else {
        memcpy(right->children, &left->children[kept], right->count * sizeof(node_t *));
    }
    insert_slot(parent, index + 1, bound, right);
    return true;
}

/* The leaf where the probe belongs, with room for one more key. */
static node_t *leaf_with_room(omap_t *map, const probe_t *probe)
{
    if (!map->root || map->root->count == FANOUT) {
        node_t *root = node_new(map, !map->root);
        if (!root)
            return NULL;
        if (map->root)
            insert_slot(root, 0, (slot_t){0}, map->root);
        map->root = root;
    }
    node_t *node = map->root;
    while (!node->is_leaf) {
        unsigned index = first_above(node, probe) - 1;
        if (node->children[index]->count < FANOUT)
            node = node->children[index];
        else if (!split_child(map, node, index, probe))
            return NULL;
    }
    return node;
}

status_t omap_put(omap_t *map, bytes_t key, bytes_t value)
{
    probe_t probe = probe_of(key);
    node_t *leaf = leaf_with_room(map, &probe);
    if (!leaf)
        return error_no_memory();
    unsigned index = first_above(leaf, &probe);
    assert(index <= leaf->count);
    slot_t *old =
        index > 0 && slot_matches(&leaf->slots[index - 1], &probe) ? &leaf->slots[index - 1] : NULL;
    if (old && old->item->value_len == value.len) {
        if (value.len > 0)
            memmove(old->item->bytes + key.len, value.ptr, value.len);
        return ST_OK;
    }
    item_t *item = item_new(map, key, value);
    if (!item) {
        if (map->count == 0)
            omap_clear(map);
        return error_no_memory();
    }
    if (old) {
        release(map, old->item);
        old->item = item;
    } else {
        insert_slot(leaf, index, (slot_t){probe.head, item}, NULL);
        map->count++;
    }
    return ST_OK;
}

static void free_empty(omap_t *map, node_t *node)
{
    if (node->previous)
        node->previous->next = node->next;
    if (node->next)
        node->next->previous = node->previous;
    if (map->arena && node->is_leaf) {
        node->next = map->spare_leaves;
        map->spare_leaves = node;
    } else {
        release(map, node);
    }
}

static bool remove_below(omap_t *map, node_t *node, const probe_t *probe)
{
    unsigned index = first_above(node, probe);
    if (node->is_leaf) {
        if (index == 0 || !slot_matches(&node->slots[index - 1], probe))
            return false;
    } else {
        node_t *child = node->children[index - 1];
        if (!remove_below(map, child, probe))
            return false;
        if (child->count > 0)
            return true;
        free_empty(map, child);
    }
    remove_slot(map, node, index - 1);
    return true;
}

void omap_remove(omap_t *map, bytes_t key)
{
    probe_t probe = probe_of(key);
    if (map->root && remove_below(map, map->root, &probe) && --map->count == 0)
        free_empty(map, TAKE(map->root));
}

void omap_remove_range(omap_t *map, bytes_t from, bytes_t to)
{
    for (;;) {
        omap_cursor_t first = omap_from(map, from);
        if (!first.leaf || bytes_compare(omap_key(first), to) >= 0)
            return;
        omap_remove(map, omap_key(first));
    }
}

void omap_clear(omap_t *map)
{
    if (map->root && !map->arena)
        node_free(map->root);
    *map = (omap_t){.arena = map->arena};
}

/* The place just above the probe, which may be one past the end of its leaf. */
static omap_cursor_t place_above(const omap_t *map, const probe_t *probe)
{
    node_t *node = map->root;
    if (!node)
        return (omap_cursor_t){0};
    while (!node->is_leaf) {
        node = node->children[first_above(node, probe) - 1];
        prefetch_slots(node);
    }
    return (omap_cursor_t){node, first_above(node, probe)};
}

/* The entry with the probe's key if there is one, else the place just above the probe. */
static omap_cursor_t place_of(const omap_t *map, bytes_t key, bool *found)
{
    probe_t probe = probe_of(key);
    omap_cursor_t place = place_above(map, &probe);
    *found = place.index > 0 && slot_matches(&place.leaf->slots[place.index - 1], &probe);
    place.index -= *found;
    return place;
}

bool omap_get(const omap_t *map, bytes_t key, bytes_t *value)
{
    bool found = false;
    omap_cursor_t place = place_of(map, key, &found);
    if (!found)
        return false;
    /* Keys are often asked for in order. */
    if (place.index + 1 < place.leaf->count)
        __builtin_prefetch(place.leaf->slots[place.index + 1].item);
    *value = omap_value(place);
    return true;
}

omap_cursor_t omap_from(const omap_t *map, bytes_t key)
{
    bool found = false;
    omap_cursor_t place = place_of(map, key, &found);
    if (place.leaf && place.index == place.leaf->count)
        return (omap_cursor_t){place.leaf->next, 0};
    return place;
}

omap_cursor_t omap_before(const omap_t *map, bytes_t key)
{
    bool found = false;
    omap_cursor_t place = place_of(map, key, &found);
    if (place.leaf)
        omap_previous(&place);
    return place;
}

omap_cursor_t omap_up_to(const omap_t *map, bytes_t key)
{
    probe_t probe = probe_of(key);
    omap_cursor_t place = place_above(map, &probe);
    if (place.leaf)
        omap_previous(&place);
    return place;
}

void omap_next(omap_cursor_t *cursor)
{
    if (++cursor->index == cursor->leaf->count)
        *cursor = (omap_cursor_t){cursor->leaf->next, 0};
}

void omap_previous(omap_cursor_t *cursor)
{
    if (cursor->index > 0) {
        cursor->index--;
        return;
    }
    node_t *leaf = cursor->leaf->previous;
    *cursor = (omap_cursor_t){leaf, leaf ? leaf->count - 1 : 0};
}

bytes_t omap_key(omap_cursor_t cursor)
{
    return item_key(cursor.leaf->slots[cursor.index].item);
}

bytes_t omap_value(omap_cursor_t cursor)
{
    const item_t *item = cursor.leaf->slots[cursor.index].item;
    return bytes_of(item->bytes + item->key_len, item->value_len);
}
