/* Stores drafts. The tree's lock is let go meanwhile, so a commit works on a copy. */
#include "tree/draft.h"

#include "text/key.h"

typedef struct {
    newline_t newline;
    bytes_t key;
    bytes_t bytes; /* the contents, or the tail */
    int64_t mtime;
    version_t base;
} commit_t;

static status_t store_whole(const scope_t *scope, void *context)
{
    const commit_t *commit = context;
    return node_set(scope, commit->key,
                    newline_strip(commit->newline, commit->bytes, commit->mtime));
}

static status_t store_unless_changed(const scope_t *scope, void *context)
{
    const commit_t *commit = context;
    value_t value;
    bool exists;
    TRY(scope_get(scope, commit->key, &value, &exists));
    return version_equal(version_of(value, exists), commit->base) ? store_whole(scope, context)
                                                                  : ST_OK;
}

static status_t store_at_end(const scope_t *scope, void *context)
{
    commit_t commit = *(const commit_t *)context;
    value_t value;
    bool exists;
    TRY(scope_get(scope, commit.key, &value, &exists));
    STACK_BUF(contents, 4096);
    newline_restore(&contents, commit.newline, value);
    buf_add(&contents, commit.bytes);
    TRY(buf_status(&contents));
    commit.bytes = buf_bytes(&contents);
    return store_whole(scope, &commit);
}

static status_t store(request_t *request, draft_t *draft)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(bytes, 4096);
    bool appends = draft->state == DRAFT_APPENDED;
    TRY(buf_set(&key, buf_bytes(&draft->node->key)));
    TRY(buf_set(&bytes, buf_bytes(appends ? &draft->tail : &draft->contents)));
    commit_t commit = {request->mount->options->newline, buf_bytes(&key), buf_bytes(&bytes),
                       draft->mtime, draft->base};
    if (draft->state == DRAFT_EDITED)
        return request_update(request, false, store_whole, &commit);
    return request_update(request, true, appends ? store_at_end : store_unless_changed, &commit);
}

/* Others wrote to the draft during its commit: keep just their part for the next. */
static void keep_later_edits(draft_t *draft, size_t stored_tail)
{
    buf_t *tail = &draft->tail;
    size_t left = tail->len > stored_tail ? tail->len - stored_tail : 0;
    if (left)
        memmove(tail->ptr, tail->ptr + stored_tail, left);
    tail->len = left;

    /* Failing that, it shows as lapsed, and is stored all the same. */
    draft_reset_base(draft);
}

static void tell_writers(const draft_t *draft, status_t status)
{
    for (writer_t *writer = draft->writers; writer; writer = writer->next) {
        if (writer->wrote || writer->edited)
            writer->failure = status;
        writer->barred |= writer->edited;
    }
}

status_t draft_commit(request_t *request, draft_t *draft)
{
    if (draft->state == DRAFT_CLEAN || !draft->node)
        return ST_OK;
    TRY(request_take_turn(request));
    if (draft->state == DRAFT_CLEAN || !draft->node)
        return ST_OK;

    uint64_t edits = draft->edits;
    size_t tail = draft->tail.len;
    draft_end_runs(draft, NULL);
    draft->committing = true;
    status_t status = store(request, draft);
    draft->committing = false;
    if (status == ST_INTERRUPTED)
        return status;

    draft->loaded = false;
    if (status != ST_OK) {
        tell_writers(draft, status);
        draft_settle(draft);
        draft->whole = false;
        return status;
    }
    if (draft->edits != edits)
        keep_later_edits(draft, tail);
    else
        draft_settle(draft);
    pending_drop_dirs_above(draft->tree, buf_bytes(&draft->node->key));
    return ST_OK;
}

static draft_t *oldest_unstored(const pending_node_t *node)
{
    draft_t *oldest = NULL;
    for (draft_t *draft = node ? node->drafts : NULL; draft; draft = draft->next)
        if (draft->state != DRAFT_CLEAN)
            oldest = draft;
    return oldest;
}

status_t draft_commit_node(request_t *request, bytes_t key)
{
    for (draft_t *draft; (draft = oldest_unstored(pending_find(request->tree, key)));) {
        draft->users++;
        status_t status = draft_commit(request, draft);
        draft_release(draft);
        TRY(status);
    }
    return ST_OK;
}

static void drop_written(const file_tree_t *tree)
{
    for (const pending_node_t *node = NULL; (node = pending_next(tree, BYTES(""), node));)
        for (draft_t *draft = node->drafts; draft; draft = draft->next)
            if (!draft_is_blank(draft))
                draft_settle(draft);
}

status_t draft_commit_all(request_t *request, bool only_blank)
{
    if (only_blank)
        drop_written(request->tree);
    STACK_BUF(key, KEY_BUF_SIZE);
    for (;;) {
        const pending_node_t *node = NULL;
        do
            node = pending_next(request->tree, BYTES(""), node);
        while (node && !oldest_unstored(node));
        if (!node)
            return ST_OK;
        TRY(buf_set(&key, buf_bytes(&node->key)));
        TRY(draft_commit_node(request, buf_bytes(&key)));
    }
}
