/* Matches keys against a selection, and walks the nodes that it chooses. */
#include "db/selection.h"

static bool range_has(part_range_t range, bytes_t part)
{
    return bytes_compare(range.first, part) <= 0 &&
           (range.last.len == 0 || bytes_compare(part, range.last) <= 0);
}

/* Whether the parts of `key` fit, as far as both go. `*depth` is how many were compared. */
static bool agrees(const pattern_t *pattern, bytes_t key, size_t *depth)
{
    bytes_t done = bytes_head(key, 0);
    for (*depth = 0; *depth < pattern->level_count && done.len < key.len; ++*depth) {
        bytes_t child = key_child_toward(done, key);
        if (!range_has(pattern->levels[*depth], bytes_after(child, done.len)))
            return false;
        done = child;
    }
    return true;
}

bool selection_covers(const selection_t *selection, bytes_t key)
{
    size_t depth;
    for (const pattern_t *pattern = selection->patterns; pattern; pattern = pattern->next)
        if (pattern->with_descendants && agrees(pattern, key, &depth) &&
            depth == pattern->level_count)
            return true;
    return false;
}

bool selection_meets(const selection_t *selection, bytes_t key)
{
    size_t depth;
    for (const pattern_t *pattern = selection->patterns; pattern; pattern = pattern->next)
        if (agrees(pattern, key, &depth))
            return true;
    return false;
}

bool selection_is_all(const selection_t *selection)
{
    for (const pattern_t *pattern = selection->patterns; pattern; pattern = pattern->next)
        if (pattern->level_count == 0 ||
            (pattern->level_count == 1 && pattern->levels[0].first.len == 0 &&
             pattern->levels[0].last.len == 0))
            return true;
    return false;
}

typedef struct {
    const scope_t *scope;
    node_visitor_t visit;
    void *context;
} walk_t;

/* A pattern that reaches below the node being visited, with its range for that node's children. */
typedef struct {
    const pattern_t *pattern;
    part_range_t range;
} candidate_t;

/*
 * One pass over the children of a node. The candidates are sorted by the start of their ranges.
 * Those before `ended` have been passed, and those from `started` on have not been reached.
 */
typedef struct {
    bytes_t parent;
    size_t depth; /* the number of parts in `parent` */
    candidate_t *candidates;
    size_t count, ended, started;
    /* The empty subscript may come amid the others, so no child can be skipped while it is due. */
    bool wants_null;
} sweep_t;

static status_t walk_node(const walk_t *walk, bytes_t key, size_t depth,
                          const pattern_t *const *patterns, size_t count);

static int compare_candidates(const void *a, const void *b)
{
    return bytes_compare(((const candidate_t *)a)->range.first,
                         ((const candidate_t *)b)->range.first);
}

static status_t look_for_null_child(const walk_t *walk, sweep_t *sweep)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    buf_add(&key, sweep->parent);
    key_add(&key, BYTES(""));
    TRY(buf_status(&key));
    bytes_t null = bytes_after(buf_bytes(&key), sweep->parent.len);
    if (sweep->depth == 0 || bytes_compare(sweep->candidates[0].range.first, null) > 0)
        return ST_OK;
    unsigned data = 0;
    status_t status = node_data(walk->scope, buf_bytes(&key), &data);
    sweep->wants_null = status == ST_OK && data;
    return status == ST_NULL_SUBSCRIPT || status == ST_KEY_TOO_LONG ? ST_OK : status;
}

/* Replaces `child` with the next one that may be chosen, which need not exist. Empty at the end. */
static status_t next_child(const walk_t *walk, const sweep_t *sweep, buf_t *child)
{
    STACK_BUF(previous, KEY_BUF_SIZE);
    TRY(buf_set(&previous, buf_bytes(child)));
    buf_clear(child);
    if (sweep->ended == sweep->count)
        return ST_OK;
    bytes_t jump = {0};
    if (sweep->ended == sweep->started)
        jump = sweep->candidates[sweep->started].range.first;
    if (jump.len == 0)
        return node_child(walk->scope, sweep->parent, buf_bytes(&previous), FORWARD, child);
    buf_add(child, sweep->parent);
    buf_add(child, jump);
    return buf_status(child);
}

/* Fills `matching` with the patterns that choose `part`, and returns how many there are. */
static size_t advance(sweep_t *sweep, bytes_t part, const pattern_t **matching)
{
    candidate_t *candidates = sweep->candidates;
    while (sweep->started < sweep->count &&
           bytes_compare(candidates[sweep->started].range.first, part) <= 0)
        sweep->started++;
    size_t count = 0;
    for (size_t i = sweep->ended; i < sweep->started; i++) {
        candidate_t candidate = candidates[i];
        if (range_has(candidate.range, part))
            matching[count++] = candidate.pattern;
        if (!sweep->wants_null && candidate.range.last.len &&
            bytes_compare(candidate.range.last, part) <= 0) {
            candidates[i] = candidates[sweep->ended];
            candidates[sweep->ended++] = candidate;
        }
    }
    return count;
}

static status_t walk_children(const walk_t *walk, sweep_t *sweep)
{
    AUTO_FREE const pattern_t **matching = calloc(sweep->count, sizeof(pattern_t *));
    if (!matching)
        return error_no_memory();
    qsort(sweep->candidates, sweep->count, sizeof *sweep->candidates, compare_candidates);
    TRY(look_for_null_child(walk, sweep));
    if (sweep->wants_null)
        sweep->started = sweep->count;
    STACK_BUF(child, KEY_BUF_SIZE);
    for (;;) {
        TRY(next_child(walk, sweep, &child));
        if (child.len == 0)
            return ST_OK;
        size_t count = advance(sweep, bytes_after(buf_bytes(&child), sweep->parent.len), matching);
        TRY(walk_node(walk, buf_bytes(&child), sweep->depth + 1, matching, count));
    }
}

static status_t visit_value(const walk_t *walk, bytes_t key)
{
    value_t value;
    status_t status = node_get(walk->scope, key, &value);
    if (status != ST_OK)
        return status == ST_UNDEFINED ? ST_OK : status;
    return walk->visit(walk->context, key, value);
}

/* `key` has `depth` parts, which fit each of the patterns. */
static status_t walk_node(const walk_t *walk, bytes_t key, size_t depth,
                          const pattern_t *const *patterns, size_t count)
{
    if (count == 0)
        return ST_OK;
    AUTO_FREE candidate_t *candidates = calloc(count, sizeof *candidates);
    if (!candidates)
        return error_no_memory();
    sweep_t sweep = {.parent = key, .depth = depth, .candidates = candidates};
    for (size_t i = 0; i < count; i++) {
        if (patterns[i]->level_count > depth)
            candidates[sweep.count++] = (candidate_t){patterns[i], patterns[i]->levels[depth]};
        else if (patterns[i]->with_descendants)
            return node_walk(walk->scope, key, walk->visit, walk->context);
    }
    if (sweep.count < count)
        TRY(visit_value(walk, key));
    return sweep.count ? walk_children(walk, &sweep) : ST_OK;
}

status_t selection_walk(const selection_t *selection, const scope_t *scope, node_visitor_t visit,
                        void *context)
{
    AUTO_FREE const pattern_t **patterns = calloc(selection->count + 1, sizeof(pattern_t *));
    if (!patterns)
        return error_no_memory();
    size_t count = 0;
    for (const pattern_t *pattern = selection->patterns; pattern; pattern = pattern->next)
        patterns[count++] = pattern;
    return walk_node(&(walk_t){scope, visit, context}, BYTES(""), 0, patterns, count);
}
