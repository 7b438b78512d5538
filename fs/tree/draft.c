/* Who shares a draft, and how it stands to the stored value. */
#include "tree/draft.h"

#include <fcntl.h>

#include "base/hash.h"

version_t version_of(value_t value, bool exists)
{
    return (version_t){exists, value.stamp, exists ? hash_bytes(value.bytes, 0) : 0};
}

bool version_equal(version_t a, version_t b)
{
    return a.exists == b.exists && a.stamp == b.stamp && a.hash == b.hash;
}

static status_t read_stored(const draft_t *draft, value_t *value, version_t *version)
{
    bool exists;
    TRY(file_tree_get(draft->tree, buf_bytes(&draft->node->key), value, &exists));
    *version = version_of(*value, exists);
    return ST_OK;
}

status_t draft_reset_base(draft_t *draft)
{
    value_t value;
    draft->loaded = false;
    return draft->node ? read_stored(draft, &value, &draft->base) : ST_OK;
}

status_t draft_rebase(draft_t *draft)
{
    if (!draft->node || draft->committing)
        return ST_OK;
    value_t value;
    version_t stored;
    TRY(read_stored(draft, &value, &stored));
    if (draft->loaded && version_equal(stored, draft->base))
        return ST_OK;

    AUTO_BUF buf_t contents = {0};
    newline_restore(&contents, draft->tree->mount->options->newline, value);
    buf_add(&contents, buf_bytes(&draft->tail));
    TRY(buf_status(&contents));
    buf_free(&draft->contents);
    draft->contents = contents;
    contents = (buf_t){0};
    draft->base = stored;
    draft->loaded = true;
    return ST_OK;
}

status_t draft_update(draft_t *draft)
{
    if (draft->state == DRAFT_CLEAN && !draft->whole && draft->node) {
        /* A file that another process has removed stays as it was, for those who have it open. */
        bool exists;
        TRY(file_tree_has_value(draft->tree, buf_bytes(&draft->node->key), &exists));
        return exists ? draft_rebase(draft) : draft_reset_base(draft);
    }
    if (draft->state == DRAFT_APPENDED || draft->state == DRAFT_CREATED)
        TRY(draft_rebase(draft));
    if (draft->state == DRAFT_CREATED && draft->base.exists)
        draft_settle(draft);
    return ST_OK;
}

status_t draft_update_node(file_tree_t *tree, bytes_t key)
{
    const pending_node_t *node = pending_find(tree, key);
    for (draft_t *draft = node ? node->drafts : NULL; draft; draft = draft->next)
        TRY(draft_update(draft));
    return ST_OK;
}

status_t draft_has_lapsed(const draft_t *draft, bool *lapsed)
{
    *lapsed = false;
    if (draft->state == DRAFT_CLEAN || draft->state == DRAFT_APPENDED || !draft->node ||
        draft->committing)
        return ST_OK;
    value_t value;
    version_t stored;
    TRY(read_stored(draft, &value, &stored));
    *lapsed = !version_equal(stored, draft->base);
    return ST_OK;
}

status_t draft_shown(const pending_node_t *node, draft_t **draft)
{
    for (*draft = node ? node->drafts : NULL; *draft; *draft = (*draft)->next) {
        bool lapsed;
        TRY(draft_has_lapsed(*draft, &lapsed));
        if ((*draft)->state != DRAFT_CLEAN && !lapsed)
            return draft_update(*draft);
    }
    return ST_OK;
}

static void unlink_from_node(draft_t *draft)
{
    draft_t **link = &draft->node->drafts;
    while (*link != draft)
        link = &(*link)->next;
    *link = draft->next;
}

void draft_note_change(draft_t *draft, draft_state_t state)
{
    draft->state = state;
    draft->mtime = clock_read(CLOCK_REALTIME);
    draft->edits++;
    if (draft->node) {
        unlink_from_node(draft);
        draft->next = draft->node->drafts;
        draft->node->drafts = draft;
    }
}

void draft_settle(draft_t *draft)
{
    draft->state = DRAFT_CLEAN;
    draft->touched = false;
    draft->replacing = 0;
    buf_free(&draft->tail);
    for (writer_t *writer = draft->writers; writer; writer = writer->next) {
        writer->wrote = writer->edited = false;
        writer->run = 0;
    }
    pthread_cond_broadcast(&draft->tree->changed);
}

static status_t find_shared(const pending_node_t *node, pid_t pid, bool truncates, draft_t **draft)
{
    if (!truncates) {
        TRY(draft_shown(node, draft));
        if (*draft)
            return ST_OK;
    }
    for (*draft = node->drafts; *draft; *draft = (*draft)->next)
        if (truncates ? (*draft)->pid == pid : (*draft)->state == DRAFT_CLEAN)
            break;
    if (*draft && !truncates)
        (*draft)->whole = false;
    return ST_OK;
}

static status_t join(request_t *request, pending_node_t *node, bool truncates, writer_t *writer)
{
    draft_t *draft;
    TRY(find_shared(node, request->caller.pid, truncates, &draft));
    if (!draft) {
        draft = malloc(sizeof *draft);
        if (!draft)
            return error_no_memory();
        *draft = (draft_t){
            .tree = request->tree, .node = node, .next = node->drafts, .pid = request->caller.pid};
        node->drafts = draft;
    }
    *writer = (writer_t){.draft = draft, .next = draft->writers};
    draft->writers = writer;
    draft->users++;
    return ST_OK;
}

static status_t start(writer_t *writer, int flags)
{
    draft_t *draft = writer->draft;
    if (flags & (O_TRUNC | O_EXCL))
        return draft_resize(writer, 0);
    if (!(flags & O_CREAT))
        return draft_update(draft);
    TRY(draft_rebase(draft));
    draft_note_change(draft, DRAFT_CREATED);
    return ST_OK;
}

status_t draft_open(request_t *request, bytes_t key, int flags, writer_t *writer)
{
    pending_node_t *node;
    TRY(file_tree_check(request->tree));
    TRY(pending_add(request->tree, key, &node));
    status_t status = join(request, node, flags & (O_TRUNC | O_EXCL), writer);
    if (status != ST_OK) {
        pending_tidy(request->tree, node);
        return status;
    }
    status = start(writer, flags);
    if (status != ST_OK) {
        draft_leave(writer);
        draft_release(TAKE(writer->draft));
    }
    return status;
}

void draft_leave(writer_t *writer)
{
    writer_t **link = &writer->draft->writers;
    while (*link && *link != writer)
        link = &(*link)->next;
    if (*link)
        *link = writer->next;
}

void draft_release(draft_t *draft)
{
    if (--draft->users > 0)
        return;
    if (draft->node) {
        unlink_from_node(draft);
        pending_tidy(draft->tree, draft->node);
    }
    buf_free(&draft->contents);
    buf_free(&draft->tail);
    free(draft);
}
