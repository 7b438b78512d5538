/* A map from the hash of a key to what was last seen there. Its size is bounded. */
#include "tree/seen_times.h"

#include "base/hash.h"

enum { SEEN_MAX = 200000 };

typedef struct {
    uint64_t hash;
    stamp_t stamp;
    int64_t ctime;
} seen_t;

static seen_t seen_in(bytes_t packed)
{
    seen_t seen;
    memcpy(&seen, packed.ptr, sizeof seen);
    return seen;
}

/*
 * Forgets the nodes that have not changed, and if that is not enough, some of those that have. A
 * change to one of them could no longer be noticed, so they all count as having changed now.
 */
static void make_room(file_tree_t *tree)
{
    omap_t kept = {0};
    for (omap_cursor_t at = omap_from(&tree->seen, BYTES("")); at.leaf && kept.count < SEEN_MAX / 2;
         omap_next(&at))
        if (seen_in(omap_value(at)).ctime > tree->seen_since &&
            omap_put(&kept, omap_key(at), omap_value(at)) != ST_OK)
            break;
    omap_clear(&tree->seen);
    tree->seen = kept;
    tree->seen_since = clock_read(CLOCK_REALTIME);
}

static void remember(file_tree_t *tree, bytes_t key, seen_t seen)
{
    uint64_t name = hash_bytes(key, 0);
    if (tree->seen.count >= SEEN_MAX)
        make_room(tree);
    /* Without memory, the node is as one that has not been seen. */
    omap_put(&tree->seen, bytes_of(&name, sizeof name), bytes_of(&seen, sizeof seen));
}

/* Its hash is 0 if the node has not been seen. */
static seen_t recall(const file_tree_t *tree, bytes_t key)
{
    uint64_t name = hash_bytes(key, 0);
    bytes_t packed;
    return omap_get(&tree->seen, bytes_of(&name, sizeof name), &packed) ? seen_in(packed)
                                                                        : (seen_t){0};
}

void seen_times_set(file_tree_t *tree, bytes_t key, uint64_t hash, stamp_t stamp)
{
    remember(tree, key, (seen_t){hash, stamp, clock_read(CLOCK_REALTIME)});
}

void seen_times_get(file_tree_t *tree, bytes_t key, node_state_t *state)
{
    uint64_t hash = state_hash(state);
    seen_t seen = recall(tree, key);
    if (seen.hash != hash) {
        int64_t time = seen.hash ? clock_read(CLOCK_REALTIME) : tree->seen_since;
        seen = (seen_t){hash, stamp_make(time, false), time};
        remember(tree, key, seen);
    }
    state->mtime = stamp_mtime(seen.stamp);
    state->ctime = seen.ctime;
}

bool seen_times_had_newline(const file_tree_t *tree, bytes_t key)
{
    return stamp_newline(recall(tree, key).stamp);
}

void seen_times_move(file_tree_t *tree, bytes_t from, bytes_t to)
{
    seen_t seen = recall(tree, from);
    if (seen.hash)
        seen_times_set(tree, to, seen.hash, seen.stamp);
}
