/* Which version the mount shows, and how each stands to the stored value. */
#include "tree/version_internal.h"

fingerprint_t fingerprint_of(const node_state_t *state)
{
    return state->type == NODE_FILE ? state_hash(state) : 0;
}

version_t *version_first(const file_tree_t *tree, bytes_t key)
{
    return pending_versions(pending_find(tree, key));
}

node_state_t version_state(version_t *version)
{
    return (node_state_t){.type = NODE_FILE,
                          .bytes = buf_bytes(&version->contents),
                          .mtime = version->mtime,
                          .ctime = version->ctime,
                          .version = version};
}

static bool is_shown_joined(const version_t *version)
{
    return version->joined.len && version->state == VERSION_APPENDED;
}

node_state_t version_shown_state(version_t *version)
{
    node_state_t state = version_state(version);
    if (is_shown_joined(version))
        state.bytes = buf_bytes(&version->joined);
    return state;
}

bool version_is_current(const version_t *version, const node_state_t *state)
{
    if (state->version == version)
        return !is_shown_joined(version);
    return version->state == VERSION_CLEAN && !version->superseded &&
           state_equals(state, buf_bytes(&version->contents));
}

static bool may_have_twin(const version_t *version)
{
    return version->ranges && !version->spoilt && version->tail.len + version->carried == 0;
}

bool version_is_twin(const version_t *version, const version_t *other)
{
    return other != version && may_have_twin(version) && may_have_twin(other) &&
           bytes_equal(buf_bytes(&version->contents), buf_bytes(&other->contents));
}

static void set_own_newline(version_t *version, bool own)
{
    version->tree->own_newlines += own - version->own_newline;
    version->own_newline = own;
}

bool version_keeps_newline(version_t *version)
{
    node_state_t state = version_state(version);
    if (!newline_would_strip(version->tree->mount->options->newline, state.bytes))
        return false;
    fingerprint_t kept = fingerprint_of(&state);
    return version->own_newline || kept == version->base || kept == version->copied;
}

static bytes_t before_tail_of(const version_t *version)
{
    return bytes_head(buf_bytes(&version->contents), version->contents.len - version->tail.len);
}

bool version_begins_with(const version_t *version, const node_state_t *state)
{
    bytes_t before_tail = before_tail_of(version);
    return state->type == NODE_FILE ? state_equals(state, before_tail) : before_tail.len == 0;
}

status_t version_load(version_t *version, const node_state_t *state)
{
    buf_t *contents = &version->contents;
    bytes_t tail = buf_bytes(&version->tail);
    bytes_t before_tail = before_tail_of(version);
    if (version->spoilt || !version_begins_with(version, state)) {
        AUTO_BUF buf_t loaded = {0};
        TRY(state_copy(state, &loaded));
        buf_add(&loaded, tail);
        TRY(buf_status(&loaded));
        version->superseded |=
            !version->spoilt && before_tail.len && !state_extends(state, before_tail);
        buf_free(contents);
        *contents = loaded;
        loaded = (buf_t){0};
        version->revision++;
    }
    version->spoilt = false;
    version->carried = version->owed = 0;
    buf_free(&version->joined);
    set_own_newline(version, state->own_newline && tail.len == 0);
    if (version->state == VERSION_CLEAN && state->type == NODE_FILE) {
        version->mtime = state->mtime;
        version->ctime = state->ctime;
    }
    return ST_OK;
}

status_t version_rebase(version_t *version, bool with_contents)
{
    bytes_t key = version_key(version);
    if (key.len == 0 || version->committing)
        return ST_OK;
    node_state_t stored;
    TRY(state_of_stored(version->tree, key, &stored));
    if (with_contents)
        TRY(version_load(version, &stored));
    version->base = fingerprint_of(&stored);
    return ST_OK;
}

status_t version_mend(version_t *version)
{
    return version->spoilt ? version_rebase(version, true) : ST_OK;
}

status_t version_has_lapsed(const version_t *version, bool *lapsed)
{
    *lapsed = false;
    bytes_t key = version_key(version);
    if (version->state == VERSION_CLEAN || version->state == VERSION_APPENDED || key.len == 0 ||
        version->committing)
        return ST_OK;
    node_state_t stored;
    TRY(state_of_stored(version->tree, key, &stored));
    *lapsed = fingerprint_of(&stored) != version->base;
    return ST_OK;
}

/* Puts the tail after the latest value, but not under a reader (V1). */
static status_t rejoin(version_t *version)
{
    if (!version_has_reader(version) || version->spoilt)
        return version_rebase(version, true);
    if (version->committing)
        return ST_OK;
    node_state_t stored;
    TRY(state_of_stored(version->tree, version_key(version), &stored));
    buf_clear(&version->joined);
    if (version_begins_with(version, &stored))
        return ST_OK;
    TRY(state_copy(&stored, &version->joined));
    buf_add(&version->joined, buf_bytes(&version->tail));
    return buf_status(&version->joined);
}

status_t version_shown(const pending_node_t *node, version_t **version)
{
    *version = pending_versions(node);
    for (; *version; *version = (*version)->next) {
        bool lapsed;
        TRY(version_has_lapsed(*version, &lapsed));
        if ((*version)->state == VERSION_APPENDED)
            return rejoin(*version);
        if (lapsed && version_is_blank(*version))
            version_yield(*version);
        if ((*version)->state != VERSION_CLEAN && !lapsed)
            break;
    }
    return ST_OK;
}

static int64_t overdue_at(const version_t *version)
{
    return version->unfinished_since +
           (version_is_blank(version) ? BLANK_PATIENCE : UNFINISHED_PATIENCE);
}

bool version_is_unfinished(const version_t *version, pid_t pid)
{
    return version && version->unfinished_since && (pid == 0 || pid != version->unfinished_by) &&
           clock_monotonic() < overdue_at(version);
}

status_t version_await(request_t *request, version_t *version)
{
    status_t status = ST_OK;
    uint64_t settled = version->settled;
    int64_t latest = clock_monotonic() + BLANK_PATIENCE + UNFINISHED_PATIENCE;
    version->users++;
    while (status == ST_OK && version->settled == settled && clock_monotonic() < latest &&
           version_is_unfinished(version, 0))
        status = request_wait(request, overdue_at(version));
    version_release(version);
    return status;
}

status_t version_latest(request_t *request, const version_t *version, node_state_t *state)
{
    *state = (node_state_t){.type = NODE_ABSENT};
    for (bool waited = false; version_key(version).len; waited = true) {
        version_t *shown;
        TRY(file_tree_check(version->tree));
        TRY(version_shown(version->node->pending, &shown));
        bool is_whole = shown == version || !version_is_unfinished(shown, request->caller.pid);
        if (!shown || (!is_whole && waited))
            return state_of_stored(version->tree, version_key(version), state);
        if (is_whole) {
            *state = version_shown_state(shown);
            break;
        }
        TRY(version_await(request, shown));
    }
    return ST_OK;
}

void version_note_state(const file_tree_t *tree, bytes_t key, const node_state_t *state)
{
    for (version_t *version = version_first(tree, key); version; version = version->next) {
        bool has_bytes = version->contents.len > 0;
        if (version->state == VERSION_CLEAN && state->type != NODE_DIR && !version->spoilt)
            version->superseded |=
                has_bytes && !state_extends(state, buf_bytes(&version->contents));
    }
}

static bool may_grow(const version_t *version, const opener_t *reader)
{
    for (const opener_t *opener = version->openers; opener; opener = opener->next)
        if (opener != reader && flags_write(opener->flags) && !flags_append(opener->flags))
            return false;
    return true;
}

status_t version_follow(version_t *version, const node_state_t *state, const opener_t *reader)
{
    if (version->state != VERSION_CLEAN || version->superseded ||
        !state_extends(state, buf_bytes(&version->contents)))
        return ST_OK;
    bool has_grown = state_size(state) != version->contents.len;
    return has_grown && !may_grow(version, reader) ? ST_OK : version_load(version, state);
}

status_t version_renew(version_t *version, const node_state_t *state)
{
    bool appends = version->state == VERSION_APPENDED;
    if ((version->state != VERSION_CLEAN && !appends) || state->type != NODE_FILE ||
        version_has_replacer(version))
        return ST_OK;
    size_t len = version->contents.len;
    TRY(appends ? version_rebase(version, true) : version_load(version, state));
    version->has_shrunk |= version->contents.len < len;
    version->superseded = false;
    return ST_OK;
}

static void unlink_from_node(version_t *version)
{
    version_t **link = &version->node->versions;
    while (*link != version)
        link = &(*link)->next;
    *link = version->next;
}

void version_note_change(version_t *version, version_state_t state)
{
    version->state = state;
    version->mtime = version->ctime = clock_read(CLOCK_REALTIME);
    version->edits++;
    version->revision++;
    unlink_from_node(version);
    version->next = version->node->versions;
    version->node->versions = version;
}

void version_note_unfinished(const opener_t *opener)
{
    version_t *version = opener->version;
    /* The first write starts the shorter wait, unless readers have given up already. */
    if (!version->unfinished_since ||
        (version_is_blank(version) && version_is_unfinished(version, 0))) {
        version->unfinished_since = clock_monotonic();
        version->unfinished_by = opener->pid;
    }
}

void version_end_runs(version_t *version, const opener_t *but)
{
    for (opener_t *opener = version->openers; opener; opener = opener->next)
        opener->run = opener == but ? opener->run : 0;
}

void version_settle(version_t *version)
{
    version->state = VERSION_CLEAN;
    version->touched = false;
    version->owed = 0;
    version->settled++;
    version->unfinished_since = 0;
    buf_free(&version->tail);
    buf_free(&version->joined);
    for (opener_t *opener = version->openers; opener; opener = opener->next) {
        opener->wrote = opener->edited = false;
        opener->run = 0;
    }
    pthread_cond_broadcast(&version->tree->changed);
}

void version_yield(version_t *version)
{
    int64_t since = version->unfinished_since;
    version_settle(version);
    version->unfinished_since = since;
}

void version_truncate(opener_t *opener)
{
    version_t *version = opener->version;
    version_end_runs(version, NULL);
    version->contents.len = version->tail.len = version->carried = 0;
    version->superseded = version->spoilt = false;
    set_own_newline(version, false);
    version->unfinished_since = 0;
    version_note_unfinished(opener);
    version_note_change(version, VERSION_TRUNCATED);
    for (version_t *other = version->next; other; other = other->next) {
        other->superseded |= other->contents.len > 0;
        other->overwritten = true;
    }
    opener->replaces = !flags_read(opener->flags) && !flags_append(opener->flags);
    opener->edited = true;
    opener->wrote = opener->barred = false;
    opener->failure = ST_OK;
}

void version_release(version_t *version)
{
    if (--version->users > 0)
        return;
    set_own_newline(version, false);
    unlink_from_node(version);
    if (!version->node->versions)
        pending_close(version->tree, version->node);
    buf_free(&version->contents);
    buf_free(&version->tail);
    buf_free(&version->joined);
    free(version);
}
