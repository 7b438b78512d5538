/* Who shares a version, which one the mount shows, and how it stands to the stored value. */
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

node_state_t version_shown_state(version_t *version)
{
    node_state_t state = version_state(version);
    if (version->joined.len && version->state == VERSION_APPENDED)
        state.bytes = buf_bytes(&version->joined);
    return state;
}

bool version_is_current(const version_t *version, const node_state_t *state)
{
    if (state->version == version)
        return state->bytes.ptr == version->contents.ptr;
    return version->state == VERSION_CLEAN && !version->superseded &&
           state_equals(state, buf_bytes(&version->contents));
}

/* What a version's openers do, as a set of bits. */
enum { READS = 1, WRITES = 2, REPLACES = 4, APPENDS = 8, DOES_NOT_APPEND = 16 };

static int uses_of(const version_t *version)
{
    int uses = 0;
    for (const opener_t *opener = version->openers; opener; opener = opener->next) {
        uses |= flags_read(opener->flags) ? READS : 0;
        uses |= flags_write(opener->flags) && !opener->closing ? WRITES : 0;
        uses |= opener->replaces ? REPLACES : 0;
        uses |= flags_append(opener->flags) ? APPENDS : DOES_NOT_APPEND;
    }
    return uses;
}

bool version_has_reader(const version_t *version)
{
    return uses_of(version) & READS;
}

bool version_has_writers(const version_t *version)
{
    return uses_of(version) & WRITES;
}

bool version_has_replacer(const version_t *version)
{
    return uses_of(version) & REPLACES;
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
    if (version->state != VERSION_CLEAN || state->type != NODE_FILE ||
        version_has_replacer(version))
        return ST_OK;
    version->has_shrunk |= state_size(state) < version->contents.len;
    TRY(version_load(version, state));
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
    for (version_t *other = version->next; other; other = other->next)
        other->superseded |= other->contents.len > 0;
    opener->replaces = !flags_read(opener->flags) && !flags_append(opener->flags);
    opener->edited = true;
    opener->wrote = opener->barred = false;
    opener->failure = ST_OK;
}

static bool is_open_only_in(const version_t *version, pid_t pid)
{
    const opener_t *opener = version->openers;
    while (opener && opener->pid == pid)
        opener = opener->next;
    return pid != 0 && !opener;
}

/* The rules V2, V3 and V4. */
static bool may_share(const version_t *version, const node_state_t *state, int flags, pid_t pid)
{
    int uses = uses_of(version);
    bool own = is_open_only_in(version, pid);
    bool being_replaced = version->state == VERSION_TRUNCATED || version->state == VERSION_EDITED;
    if (!version->openers || version->spoilt)
        return false;
    if (flags & O_TRUNC)
        return own && (uses & READS) && !(uses & REPLACES) && version_is_current(version, state);
    if (flags_append(flags) && !flags_read(flags) && !(uses & (DOES_NOT_APPEND | READS)) &&
        !being_replaced)
        return true;
    if (flags_append(flags))
        return own && !(uses & REPLACES) && version_is_current(version, state);
    /* A newcomer's edits would send the notices that open_file_update() must avoid. */
    return (own || !(version->has_shrunk || (uses & (REPLACES | APPENDS)))) &&
           version_is_current(version, state);
}

version_t *version_to_share(const file_tree_t *tree, bytes_t key, const node_state_t *state,
                            int flags, pid_t pid)
{
    if (state->version && may_share(state->version, state, flags, pid))
        return state->version;
    version_t *version = version_first(tree, key);
    while (version && !may_share(version, state, flags, pid))
        version = version->next;
    return version;
}

static status_t make_version(file_tree_t *tree, bytes_t key, version_t **version)
{
    AUTO_FREE version_t *made = malloc(sizeof *made);
    if (!made)
        return error_no_memory();
    open_node_t *node;
    TRY(pending_open(tree, key, &node));
    int64_t now = clock_read(CLOCK_REALTIME);
    *made =
        (version_t){.tree = tree, .node = node, .next = node->versions, .mtime = now, .ctime = now};
    *version = node->versions = TAKE(made);
    return ST_OK;
}

static status_t start(opener_t *opener, const node_state_t *state, bool is_new)
{
    version_t *version = opener->version;
    if (opener->flags & O_TRUNC) {
        version->base = fingerprint_of(state);
        if (state->version)
            TRY(version_rebase(version, false));
        version_truncate(opener);
        return ST_OK;
    }
    bool only_appends = flags_append(opener->flags) && !version_has_reader(version);
    if (is_new && state->type == NODE_FILE)
        return only_appends && state->version ? version_rebase(version, true)
                                              : version_load(version, state);
    if (only_appends && version->state == VERSION_CLEAN)
        TRY(version_rebase(version, true));
    if (state->type == NODE_ABSENT && flags_write(opener->flags) && version_key(version).len) {
        version->base = fingerprint_of(state);
        if (flags_append(opener->flags))
            version_note_unfinished(opener);
        version_note_change(version, VERSION_CREATED);
    }
    return ST_OK;
}

status_t version_open(file_tree_t *tree, bytes_t key, const node_state_t *state, version_t *shared,
                      opener_t *opener)
{
    version_t *version = shared;
    if (!version)
        TRY(make_version(tree, key, &version));
    opener->version = version;
    opener->next = version->openers;
    version->openers = opener;
    version->users++;
    status_t status = start(opener, state, !shared);
    if (status != ST_OK)
        version_close(opener);
    return status;
}

void version_close(opener_t *opener)
{
    opener_t **link = &opener->version->openers;
    while (*link != opener)
        link = &(*link)->next;
    *link = opener->next;
    if (opener->version->cut_writer == opener)
        version_note_cut(opener, 0, false);
    version_release(opener->version);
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
