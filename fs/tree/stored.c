/* Reads through the tree's session, and swaps that for a spare while it waits for a server. */
#include "tree/stored.h"

#include "text/key.h"

/* Every change is announced, so this is only a bound on the harm of a lost notice. */
#define CACHE_TIME (86400 * SECOND)
#define REUSE_TIME SECOND
/* Without a change feed, these two add up to how late another's commit can show. */
#define CACHE_TIME_WITHOUT_FEED (100 * MILLISECOND)
#define REUSE_TIME_WITHOUT_FEED (80 * MILLISECOND)
/* The kernel counts from when it reads a reply, in ticks of up to 10 ms. */
#define KERNEL_SLACK (20 * MILLISECOND)
#define UNCACHED_TIME (2 * SECOND)

status_t scope_get(const scope_t *scope, bytes_t key, value_t *value, bool *found)
{
    status_t status = node_get(scope, key, value);
    *found = status == ST_OK;
    if (!*found)
        *value = (value_t){0};
    return status == ST_UNDEFINED ? ST_OK : status;
}

typedef struct {
    question_t kind;
    bytes_t key;
    bytes_t after;
    value_t *value;
    bool *yes;
    buf_t *child;
} asking_t;

static status_t ask(const scope_t *scope, const asking_t *asking)
{
    switch (asking->kind) {
    case QUESTION_VALUE:
        return scope_get(scope, asking->key, asking->value, asking->yes);
    case QUESTION_HAS_VALUE:
        return node_has_value(scope, asking->key, asking->yes);
    case QUESTION_HAS_CHILDREN:
        return node_has_children(scope, asking->key, asking->yes);
    default:
        return node_child(scope, asking->key, asking->after, FORWARD, asking->child);
    }
}

static bool fetches(const file_tree_t *tree)
{
    return tree->mount->has_remote && !file_tree_is_view(tree);
}

static bool is_remote(const file_tree_t *tree, bytes_t key)
{
    region_t *region;
    return key.len == 0 || db_region_of(tree->mount->db, key, &region) != ST_OK || !region->path;
}

static status_t answer(file_tree_t *tree, const asking_t *asking)
{
    fetched_t *fetched = &tree->fetched;
    TRY(file_tree_check(tree));
    if (!fetches(tree))
        return ask(&tree->reader, asking);

    /* With nothing fetched, even the region's settings could cost a round trip. */
    bool is_hopeless = !fetched->since && !fetched->may_ask && is_remote(tree, asking->key);
    if (fetched->may_ask && !fetched->since)
        fetched->since = clock_monotonic();
    session_forbid_asking(tree->reader.session, !fetched->may_ask);
    status_t status = is_hopeless ? ST_INTERRUPTED : ask(&tree->reader, asking);
    if (status != ST_INTERRUPTED || fetched->may_ask)
        return status;
    TRY(buf_set(&fetched->key, asking->key));
    TRY(buf_set(&fetched->after, asking->after));
    fetched->missed = asking->kind;
    return status;
}

status_t stored_get(file_tree_t *tree, bytes_t key, value_t *value, bool *found)
{
    return answer(tree, &(asking_t){QUESTION_VALUE, key, .value = value, .yes = found});
}

status_t stored_has_value(file_tree_t *tree, bytes_t key, bool *has)
{
    return answer(tree, &(asking_t){QUESTION_HAS_VALUE, key, .yes = has});
}

status_t stored_has_children(file_tree_t *tree, bytes_t key, bool *has)
{
    return answer(tree, &(asking_t){QUESTION_HAS_CHILDREN, key, .yes = has});
}

status_t stored_next_child(file_tree_t *tree, bytes_t parent, bytes_t after, buf_t *child)
{
    return answer(tree, &(asking_t){QUESTION_NEXT_CHILD, parent, after, .child = child});
}

static void forget(file_tree_t *tree)
{
    session_refresh(tree->reader.session);
    tree->fetched.since = 0;
    tree->fetched.is_doubtful = false;
}

void stored_forget(file_tree_t *tree, bool is_own)
{
    if (!fetches(tree))
        return;
    forget(tree);
    tree->fetched.own_changes += is_own;
    tree->fetched.other_changes += !is_own;
}

void stored_forget_old(file_tree_t *tree)
{
    const fetched_t *fetched = &tree->fetched;
    int64_t limit = tree->mount->lacks_feed ? REUSE_TIME_WITHOUT_FEED : REUSE_TIME;
    if (fetched->since && (fetched->is_doubtful || clock_monotonic() - fetched->since > limit))
        forget(tree);
}

static status_t take_spare(file_tree_t *tree, session_t **session)
{
    fetched_t *fetched = &tree->fetched;
    if (fetched->spare_count == 0)
        return file_tree_open_reader(session);
    *session = fetched->spares[--fetched->spare_count];
    return ST_OK;
}

static void put_spare(fetched_t *fetched, session_t *session)
{
    session_refresh(session);
    if (fetched->spare_count < COUNT_OF(fetched->spares))
        fetched->spares[fetched->spare_count++] = session;
    else
        session_close(session);
}

status_t stored_fetch(file_tree_t *tree)
{
    fetched_t *fetched = &tree->fetched;
    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(after, KEY_BUF_SIZE);
    STACK_BUF(child, KEY_BUF_SIZE);
    TRY(buf_set(&key, buf_bytes(&fetched->key)));
    TRY(buf_set(&after, buf_bytes(&fetched->after)));
    asking_t asking = {fetched->missed, buf_bytes(&key), buf_bytes(&after),
                       &(value_t){0},   &(bool){false},  &child};
    fetched->missed = QUESTION_NONE;

    const scope_t scope = tree->reader;
    TRY(take_spare(tree, &tree->reader.session));
    const fetched_t before = *fetched;
    int64_t since = before.since ? before.since : clock_monotonic();
    forget(tree);
    file_tree_unlock(tree);
    session_forbid_asking(scope.session, false);
    status_t status = ask(&scope, &asking);
    file_tree_lock(tree);

    put_spare(fetched, tree->reader.session);
    tree->reader.session = scope.session;
    fetched->since = since;
    /* An answer that crossed another's commit is good for the request that waited, and no more. */
    fetched->is_doubtful = before.is_doubtful || fetched->other_changes != before.other_changes;
    if (status != ST_OK || fetched->own_changes != before.own_changes)
        forget(tree);
    return status;
}

double stored_cache_seconds(file_tree_t *tree)
{
    fetched_t *fetched = &tree->fetched;
    if (fetched->is_doubtful)
        return 0;
    if (!tree->mount->lacks_feed)
        return (double)CACHE_TIME / SECOND;
    int64_t now = clock_monotonic();
    if (now < fetched->uncached_until ||
        (fetched->since && now - fetched->since > REUSE_TIME_WITHOUT_FEED))
        return 0;
    fetched->cached_until = now + CACHE_TIME_WITHOUT_FEED + KERNEL_SLACK;
    return (double)CACHE_TIME_WITHOUT_FEED / SECOND;
}

int64_t stored_stop_caching(file_tree_t *tree)
{
    tree->fetched.uncached_until = clock_monotonic() + UNCACHED_TIME;
    return tree->fetched.cached_until;
}
