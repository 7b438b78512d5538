#include "engine_postgres/commit_locks.h"

#include "base/hash.h"

/* The server has room for 64 locks for each connection that it allows, in one shared table. */
enum { LOCKS_MAX = 96 };

typedef struct {
    size_t depth;
    int64_t number;
} node_lock_t;

/* Nodes below `depth_limit` are not locked by themselves, but through their ancestor there. */
typedef struct {
    const pg_region_t *region;
    size_t depth_limit;
    size_t deepest;
    size_t count; /* more than LOCKS_MAX once they do not fit */
    node_lock_t locks[LOCKS_MAX];
} lock_set_t;

static int64_t lock_number(uint64_t hash)
{
    return (int64_t)(hash & ~(uint64_t)LOCK_EXCLUSIVE);
}

int64_t commit_lock_gate(const pg_region_t *region)
{
    return lock_number(hash_bytes(BYTES("gate"), region->seed));
}

int64_t commit_lock_root(const pg_region_t *region)
{
    return lock_number(region->seed);
}

/* The length of `key` up to the end of the part that starts at `len`; 0 if there is none. */
static size_t next_level(bytes_t key, size_t len)
{
    const uint8_t *end = len < key.len ? memchr(key.ptr + len, 0, key.len - len) : NULL;
    return end && end != key.ptr + len ? (size_t)(end - key.ptr) + 1 : 0;
}

bytes_t enclosing_node(range_t range)
{
    size_t len = 0;
    for (size_t next; (next = next_level(range.from, len)); len = next) {
        if (range.to.len < next || memcmp(range.to.ptr, range.from.ptr, next - 1) != 0)
            break;
        uint8_t last = range.to.ptr[next - 1];
        if (last > 1 || (last == 1 && range.to.len > next))
            break;
    }
    return bytes_head(range.from, len);
}

static void add_lock(lock_set_t *set, size_t depth, int64_t number)
{
    if (set->count > LOCKS_MAX)
        return;
    for (size_t i = 0; i < set->count; i++) {
        if ((set->locks[i].number ^ number) >> 1 == 0) {
            set->locks[i].number |= number;
            return;
        }
    }
    if (set->count < LOCKS_MAX)
        set->locks[set->count] = (node_lock_t){depth, number};
    set->count++;
    set->deepest = depth > set->deepest ? depth : set->deepest;
}

static void add_node(lock_set_t *set, bytes_t key, bool is_exclusive)
{
    uint64_t hash = set->region->seed;
    size_t depth = 0;
    for (size_t len = 0, next; (next = next_level(key, len)); len = next, depth++) {
        if (depth == set->depth_limit) {
            is_exclusive = true;
            break;
        }
        add_lock(set, depth, lock_number(hash));
        hash = hash_bytes(bytes_after(bytes_head(key, next), len), hash);
    }
    add_lock(set, depth, lock_number(hash) + is_exclusive);
}

static void add_part(lock_set_t *set, const commit_part_t *part)
{
    op_t op;
    for (bytes_t ops = part->ops; set->count <= LOCKS_MAX && ops_take(&ops, &op);)
        add_node(set, op.key, true);
    bytes_t answers = part->reader ? buf_bytes(&part->reader->answers) : BYTES("");
    while (set->count <= LOCKS_MAX && answers.len > 0) {
        range_t range = answers_take(&answers).span.range;
        bytes_t node = enclosing_node(range);
        add_node(set, node, !range_is_one_key(range) || node.len < range.from.len);
    }
}

static int compare_locks(const void *a, const void *b)
{
    const node_lock_t *first = a;
    const node_lock_t *second = b;
    if (first->depth != second->depth)
        return first->depth < second->depth ? -1 : 1;
    return (first->number > second->number) - (first->number < second->number);
}

static void add_node_locks(array_t *numbers, const commit_part_t *part)
{
    lock_set_t set;
    set.region = pg_region(part->region);
    for (set.depth_limit = SIZE_MAX;; set.depth_limit = set.deepest - 1) {
        set.count = set.deepest = 0;
        add_part(&set, part);
        if (set.count <= LOCKS_MAX)
            break;
    }
    qsort(set.locks, set.count, sizeof *set.locks, compare_locks);
    for (size_t i = 0; i < set.count; i++)
        array_add_number(numbers, set.locks[i].number);
}

void commit_locks_add(pipeline_t *pipeline, const commit_t *commit)
{
    AUTO_ARRAY array_t numbers = {0};
    /* A hold is on another connection, so its owner's commit goes past the gate. */
    for (size_t i = 0; i < commit->count; i++) {
        if (commit->parts[i].hold == NO_HOLD)
            array_add_number(&numbers, commit_lock_gate(pg_region(commit->parts[i].region)));
    }
    for (size_t i = 0; i < commit->count; i++)
        add_node_locks(&numbers, &commit->parts[i]);
    pipeline_array(pipeline, &numbers, ARRAY_OF_NUMBERS);
}

size_t commit_locks_of_set(const commit_part_t *part, bytes_t key, int64_t locks[SET_ONE_LOCKS_MAX])
{
    lock_set_t set = {.region = pg_region(part->region), .depth_limit = SIZE_MAX};
    add_node(&set, key, true);
    if (set.count >= SET_ONE_LOCKS_MAX)
        return 0;
    size_t count = 0;
    if (part->hold == NO_HOLD)
        locks[count++] = commit_lock_gate(set.region);
    for (size_t i = 0; i < set.count; i++)
        locks[count++] = set.locks[i].number & ~(int64_t)LOCK_EXCLUSIVE;
    return count;
}
