/* Gives each descriptor its version: who shares one, and what a new one starts with. */
#include "tree/version_internal.h"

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
        version_note_cut(opener, 0, 0);
    version_release(opener->version);
}
