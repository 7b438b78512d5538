/* A map from the hash of a key to what was last seen there. Its size is bounded. */
#include "tree/seen_times.h"

#include "base/hash.h"

enum { SEEN_MAX = 200000 };

typedef struct {
    uint64_t hash;
    int64_t mtime;
} seen_t;

static seen_t seen_in(bytes_t packed)
{
    seen_t seen;
    memcpy(&seen, packed.ptr, sizeof seen);
    return seen;
}

/* Forgets the nodes that have not changed, and if that is not enough, some of those that have. */
static void make_room(file_tree_t *tree)
{
    omap_t kept = {0};
    for (omap_cursor_t at = omap_from(&tree->seen, BYTES("")); at.leaf && kept.count < SEEN_MAX / 2;
         omap_next(&at))
        if (seen_in(omap_value(at)).mtime != tree->born &&
            omap_put(&kept, omap_key(at), omap_value(at)) != ST_OK)
            break;
    omap_clear(&tree->seen);
    tree->seen = kept;
}

void seen_times_set(file_tree_t *tree, bytes_t key, uint64_t hash, int64_t mtime)
{
    uint64_t name = hash_bytes(key, 0);
    if (tree->seen.count >= SEEN_MAX)
        make_room(tree);
    /* Without memory, the node is as one that has not been seen. */
    omap_put(&tree->seen, bytes_of(&name, sizeof name),
             bytes_of(&(seen_t){hash, mtime}, sizeof(seen_t)));
}

int64_t seen_times_get(file_tree_t *tree, bytes_t key, uint64_t hash)
{
    uint64_t name = hash_bytes(key, 0);
    bytes_t packed;
    bool is_known = omap_get(&tree->seen, bytes_of(&name, sizeof name), &packed);
    if (is_known && seen_in(packed).hash == hash)
        return seen_in(packed).mtime;
    int64_t mtime = is_known ? clock_read(CLOCK_REALTIME) : tree->born;
    seen_times_set(tree, key, hash, mtime);
    return mtime;
}
