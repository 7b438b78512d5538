/*
 * The list of opens that are expected to come again. Callers outside the daemon's PID namespace all
 * have the pid 0, so an entry for them stands for any number, and stays until it is old.
 */
#include "inodes/retry.h"

#include "base/hash.h"
#include "inodes/open_file.h"

#define RETRY_TIME (5 * SECOND)
/* For how long after a rename the caller may have come by a name that the inode no longer has. */
#define RENAME_TIME (2 * SECOND)

enum { ANY_KEY = 0 };

typedef struct {
    pid_t pid;
    uint32_t generation; /* of the inode that refused it */
    uint64_t key;        /* a hash, or ANY_KEY */
    int64_t when;
} retry_t;

/* Drops the entries that are old, and those of `pid` if that is not 0. */
static void drop(file_tree_t *tree, pid_t pid)
{
    retry_t *retries = (retry_t *)tree->retries.ptr;
    size_t kept = 0;
    for (size_t i = 0; i < tree->retries.len / sizeof *retries; i++)
        if ((pid == 0 || retries[i].pid != pid) && clock_monotonic() - retries[i].when < RETRY_TIME)
            retries[kept++] = retries[i];
    tree->retries.len = kept * sizeof *retries;
}

static retry_t *find(const request_t *request, bool (*matches)(const retry_t *, uint64_t),
                     uint64_t wanted)
{
    const buf_t *list = &request->tree->retries;
    retry_t *retries = (retry_t *)list->ptr;
    for (size_t i = 0; i < list->len / sizeof *retries; i++)
        if (retries[i].pid == request->caller.pid && matches(&retries[i], wanted) &&
            clock_monotonic() - retries[i].when < RETRY_TIME)
            return &retries[i];
    return NULL;
}

static bool has_key(const retry_t *retry, uint64_t key)
{
    return retry->key == key || retry->key == ANY_KEY;
}

static bool is_for(const retry_t *retry, uint64_t key)
{
    return retry->key == key;
}

static bool has_inode(const retry_t *retry, uint64_t generation)
{
    return retry->generation == generation;
}

status_t retry_make_inode(slot_t slot, const node_state_t *state, bool is_whole, inode_t **inode)
{
    AUTO_FREE snapshot_t *snapshot = is_whole ? malloc(sizeof *snapshot + state->bytes.len) : NULL;
    if (is_whole && !snapshot)
        return error_no_memory();
    if (snapshot) {
        bytes_copy(snapshot->bytes, state->bytes);
        snapshot->state = *state;
        snapshot->state.bytes.ptr = snapshot->bytes;
        snapshot->state.version = NULL;
    }
    TRY(inode_make_unlisted(slot, inode));
    (*inode)->single_use = (*inode)->outdated = true;
    (*inode)->snapshot = TAKE(snapshot);
    open_file_set_attributes(*inode, state);
    return ST_OK;
}

status_t retry_ask(request_t *request, bytes_t key)
{
    int64_t now = clock_monotonic();
    bool may_have_moved = now - request->tree->renamed_at < RENAME_TIME;
    retry_t retry = {request->caller.pid, request->inode->generation,
                     may_have_moved ? ANY_KEY : hash_bytes(key, 0), now};
    drop(request->tree, 0);
    retry_t *known = find(request, is_for, retry.key);
    if (known)
        *known = retry;
    else if (buf_reserve(&request->tree->retries, sizeof retry))
        buf_add(&request->tree->retries, bytes_of(&retry, sizeof retry));
    return request_errno(request, ESTALE);
}

bool retry_is_expected(const request_t *request, bytes_t key)
{
    return request->tree->retries.len && find(request, has_key, hash_bytes(key, 0));
}

bool retry_arrive(const request_t *request)
{
    bool again = find(request, has_inode, request->inode->generation);
    drop(request->tree, request->caller.pid);
    return again;
}
