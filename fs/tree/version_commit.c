/* Stores versions. The tree's lock is released meanwhile, so a commit works on a copy. */
#include "text/key.h"
#include "tree/seen_times.h"
#include "tree/version_internal.h"

typedef struct {
    const file_tree_t *tree; /* only for the mount's options */
    bytes_t key;
    bytes_t bytes; /* the contents, or the tail */
    int64_t mtime;
    bool keeps_newline;
    fingerprint_t base;

    /* What the commit found and left. */
    fingerprint_t before; /* not set by store_whole() */
    fingerprint_t after;
    bool stripped; /* a newline */
    buf_t *joined; /* the value that was found, and the tail */
} storing_t;

static status_t store_contents(const scope_t *scope, storing_t *storing, bytes_t contents)
{
    bool keeps_newline = storing->keeps_newline && contents.len == storing->bytes.len;
    newline_t mode = keeps_newline ? NEWLINE_RAW : storing->tree->mount->options->newline;
    value_t value = newline_strip(mode, contents, storing->mtime);
    node_state_t state = state_of_value(storing->tree, value, true);
    storing->after = fingerprint_of(&state);
    storing->stripped = stamp_newline(value.stamp);
    return node_set(scope, storing->key, value);
}

static status_t read_stored(const scope_t *scope, storing_t *storing, node_state_t *state)
{
    value_t value;
    bool exists;
    TRY(scope_get(scope, storing->key, &value, &exists));
    *state = state_of_value(storing->tree, value, exists);
    storing->before = storing->after = fingerprint_of(state);
    return ST_OK;
}

static status_t store_whole(const scope_t *scope, void *context)
{
    storing_t *storing = context;
    return store_contents(scope, storing, storing->bytes);
}

static status_t store_unless_changed(const scope_t *scope, void *context)
{
    storing_t *storing = context;
    node_state_t state;
    TRY(read_stored(scope, storing, &state));
    return storing->before == storing->base ? store_whole(scope, storing) : ST_OK;
}

static status_t store_at_end(const scope_t *scope, void *context)
{
    storing_t *storing = context;
    node_state_t state;
    TRY(read_stored(scope, storing, &state));
    TRY(state_copy(&state, storing->joined));
    buf_add(storing->joined, storing->bytes);
    TRY(buf_status(storing->joined));
    return store_contents(scope, storing, buf_bytes(storing->joined));
}

static status_t remove_unless_changed(const scope_t *scope, void *context)
{
    storing_t *storing = context;
    node_state_t state;
    TRY(read_stored(scope, storing, &state));
    return storing->before == storing->base ? node_zkill(scope, storing->key) : ST_OK;
}

/* What `other` lacks of an append, if it began from the value that the append was added to. */
static bytes_t lacked_by(const version_t *other, const storing_t *append)
{
    bytes_t joined = buf_bytes(append->joined);
    bytes_t has = buf_bytes(&other->contents);
    if (other->state == VERSION_CLEAN)
        return has.len >= joined.len - append->bytes.len && bytes_starts_with(joined, has)
                   ? bytes_after(joined, has.len)
                   : BYTES("");
    bool replaces = other->state == VERSION_TRUNCATED || other->state == VERSION_EDITED;
    return replaces && other->base == append->before ? append->bytes : BYTES("");
}

/* Rule V6. A replacement that has only just begun simply counts as coming after the append. */
static void carry_append(const request_t *request, const version_t *version,
                         const storing_t *append)
{
    for (version_t *other = version->node->versions; other; other = other->next) {
        if (other == version || !version_has_writers(other) ||
            version_is_unfinished(other, request->caller.pid))
            continue;
        bytes_t lacked = lacked_by(other, append);
        /* Growing now would send a notice that open_file_update() must avoid. */
        if (other->has_shrunk && other->state == VERSION_CLEAN) {
            if (lacked.len || (other->owed && other->owed == append->before))
                other->owed = append->after;
            continue;
        }
        if (lacked.len == 0 || !buf_reserve(&other->contents, lacked.len))
            continue;
        buf_add(&other->contents, lacked);
        version_end_runs(other, NULL);
        other->carried += version_has_replacer(other) ? lacked.len : 0;
        other->base = append->after;
        other->reserved = false;
        other->revision++;
    }
}

static void tell_writers(version_t *version, status_t status)
{
    for (opener_t *opener = version->openers; opener; opener = opener->next) {
        if (opener->wrote || opener->edited)
            opener->failure = status;
        opener->barred |= opener->edited;
    }
    version_settle(version);
    version->spoilt = true;
}

/* Others wrote to the version during its commit: keeps just their part of the tail for the next. */
static void drop_stored_tail(version_t *version, size_t stored)
{
    buf_t *tail = &version->tail;
    size_t left = tail->len > stored ? tail->len - stored : 0;
    if (left)
        memmove(tail->ptr, tail->ptr + stored, left);
    tail->len = left;
}

/* Others may have appended first. Under a reader, or without memory, its next append does this. */
static void take_in_joined(version_t *version, const storing_t *append)
{
    node_state_t joined = version_state(version);
    joined.bytes = buf_bytes(append->joined);
    bool would_mislead = version_has_reader(version) && !version_begins_with(version, &joined);
    if (!would_mislead && (version->state == VERSION_CLEAN || version->state == VERSION_APPENDED))
        version_load(version, &joined);
}

static status_t store(request_t *request, version_t *version, storing_t *storing)
{
    version_state_t state = version->state;
    uint64_t edits = version->edits;
    size_t tail = version->tail.len;
    version_end_runs(version, NULL);
    version->committing = true;
    status_t status = state == VERSION_EDITED ? request_update(request, false, store_whole, storing)
                      : state == VERSION_APPENDED
                          ? request_update(request, true, store_at_end, storing)
                          : request_update(request, true, store_unless_changed, storing);
    version->committing = false;
    if (status != ST_OK) {
        if (status != ST_INTERRUPTED)
            tell_writers(version, status);
        return status;
    }

    if (request->mount->lacks_stamps)
        seen_times_set(version->tree, storing->key, storing->after,
                       stamp_make(storing->mtime, storing->stripped));
    for (version_t *other = version->node->versions; other; other = other->next)
        if (other == version || version_is_twin(version, other))
            other->base = storing->after;
    version->reserved = false;
    if (version->edits == edits)
        version_settle(version);
    else
        drop_stored_tail(version, tail);
    if (state == VERSION_APPENDED) {
        carry_append(request, version, storing);
        take_in_joined(version, storing);
    }
    pending_drop_dirs_above(version->tree, storing->key);
    return ST_OK;
}

static bool needs_commit(const version_t *version)
{
    return version->state != VERSION_CLEAN && version_key(version).len;
}

status_t version_commit(request_t *request, version_t *version)
{
    /* The empty value that it would store is there already. */
    if (version->reserved && version->state == VERSION_TRUNCATED && !version->touched)
        version_settle(version);
    if (needs_commit(version)) {
        TRY(request_take_turn(request));
        TRY(version_await_rest(request, version));
    }
    if (!needs_commit(version))
        return ST_OK;

    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(bytes, 4096);
    STACK_BUF(joined, 4096);
    bool appends = version->state == VERSION_APPENDED;
    TRY(buf_set(&key, version_key(version)));
    TRY(buf_set(&bytes, buf_bytes(appends ? &version->tail : &version->contents)));
    storing_t storing = {.tree = version->tree,
                         .key = buf_bytes(&key),
                         .bytes = buf_bytes(&bytes),
                         .mtime = version->mtime,
                         .keeps_newline = version_keeps_newline(version),
                         .base = version->base,
                         .joined = &joined};
    return store(request, version, &storing);
}

static version_t *oldest_unstored(const pending_node_t *node)
{
    version_t *oldest = NULL;
    for (version_t *version = pending_versions(node); version; version = version->next)
        if (version->state != VERSION_CLEAN)
            oldest = version;
    return oldest;
}

/* For a version whose descriptors may all be closed meanwhile. */
static status_t hold_and_commit(request_t *request, version_t *version)
{
    version->users++;
    status_t status = version_commit(request, version);
    version_release(version);
    return status;
}

static status_t commit_and_end_turn(request_t *request, version_t *version)
{
    status_t status = hold_and_commit(request, version);
    request_end_turn(request);
    return status;
}

status_t version_commit_shown_appends(request_t *request, bytes_t key, const version_t *own,
                                      pid_t pid)
{
    for (version_t *version = version_first(request->tree, key); version; version = version->next)
        if (version != own && version->state == VERSION_APPENDED &&
            !version_is_unfinished(version, pid))
            return commit_and_end_turn(request, version);
    return ST_OK;
}

status_t version_commit_earlier_appends(request_t *request, const version_t *own)
{
    for (version_t *version = own->node->versions; version; version = version->next)
        if (version != own && version->state == VERSION_APPENDED)
            return commit_and_end_turn(request, version);
    return ST_OK;
}

status_t version_commit_node(request_t *request, bytes_t key)
{
    for (version_t *version; (version = oldest_unstored(pending_find(request->tree, key)));)
        TRY(hold_and_commit(request, version));
    return ST_OK;
}

static void drop_written(const file_tree_t *tree)
{
    for (const pending_node_t *node = NULL; (node = pending_next(tree, BYTES(""), node));)
        for (version_t *version = pending_versions(node); version; version = version->next)
            if (!version_is_blank(version))
                version_settle(version);
}

status_t version_commit_all(request_t *request, bool only_blank)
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
        TRY(version_commit_node(request, buf_bytes(&key)));
    }
}

typedef struct {
    bytes_t key;
    bool children_count;
} reservation_t;

static status_t store_if_absent(const scope_t *scope, void *context)
{
    const reservation_t *reservation = context;
    bool exists;
    TRY(node_has_value(scope, reservation->key, &exists));
    if (!exists && reservation->children_count)
        TRY(node_has_children(scope, reservation->key, &exists));
    return exists ? ST_FILE_EXISTS : node_set_now(scope, reservation->key, BYTES(""));
}

status_t version_reserve(request_t *request, bytes_t key, bool children_count)
{
    return request_update(request, true, store_if_absent, &(reservation_t){key, children_count});
}

status_t version_cancel_reservation(request_t *request, version_t *version)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(request_take_turn(request));
    TRY(buf_set(&key, version_key(version)));
    if (!version->reserved || key.len == 0 || version->base != state_hash(&(node_state_t){0}))
        return ST_OK;
    version->reserved = false;
    storing_t storing = {.tree = version->tree, .key = buf_bytes(&key), .base = version->base};
    return request_update(request, true, remove_unless_changed, &storing);
}
