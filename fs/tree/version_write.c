/* Writes to a version, and what is left of it when one is refused. */
#include "text/key.h"
#include "tree/version_internal.h"

static status_t check_length(const version_t *version, size_t len)
{
    bytes_t key = version_key(version);
    if (key.len)
        return db_check_set(version->tree->mount->db, key, len);
    return len > VALUE_MAX ? error_set(ST_VALUE_TOO_LONG, "a removed file grew too long") : ST_OK;
}

/*
 * Puts `bytes` at `offset`, after zeros if that is past the end. The last `kept` bytes stay at the
 * end, and do not count. A failure changes nothing.
 */
static status_t overwrite(buf_t *contents, size_t kept, size_t offset, bytes_t bytes)
{
    size_t old_end = contents->len - kept;
    size_t end = offset + bytes.len;
    if (end > old_end) {
        if (!buf_reserve(contents, end - old_end))
            return error_no_memory();
        memmove(contents->ptr + end, contents->ptr + old_end, kept);
        memset(contents->ptr + old_end, 0, end - old_end);
        contents->len = end + kept;
    }
    if (bytes.len)
        bytes_copy(contents->ptr + offset, bytes);
    return ST_OK;
}

/* Whether a write stays within the limit. One byte more may be a newline that will be stripped. */
static status_t check_write(version_t *version, size_t offset, bytes_t bytes)
{
    size_t end = offset + bytes.len + version->carried;
    size_t len = end > version->contents.len ? end : version->contents.len;
    TRY(file_tree_check(version->tree));
    status_t status = check_length(version, len);
    if (status == ST_VALUE_TOO_LONG && check_length(version, len - 1) == ST_OK) {
        STACK_BUF(trial, 4096);
        TRY(buf_set(&trial, buf_bytes(&version->contents)));
        TRY(overwrite(&trial, version->carried, offset, bytes));
        bool strips =
            newline_would_strip(version->tree->mount->options->newline, buf_bytes(&trial));
        status = check_length(version, len - strips);
    }
    return status;
}

static status_t edit(version_t *version, size_t offset, bytes_t bytes)
{
    TRY(check_write(version, offset, bytes));
    for (version_t *other = version->node->versions; other; other = other->next) {
        if (version_is_twin(version, other)) {
            TRY(overwrite(&other->contents, 0, offset, bytes));
            other->revision++;
        }
    }
    return overwrite(&version->contents, version->carried, offset, bytes);
}

/* Goes back to the stored value and the tail. Everyone who edited has lost that. */
static void drop_edits(version_t *version, status_t status)
{
    for (opener_t *opener = version->openers; opener; opener = opener->next) {
        if (opener->edited) {
            opener->failure = status;
            opener->barred = true;
            opener->edited = false;
        }
    }
    version->state = VERSION_APPENDED;
    version->spoilt = true;
}

status_t version_refuse(opener_t *opener, size_t len, status_t status)
{
    version_t *version = opener->version;
    /* It may not even hear of this: the kernel reports a long write that fails midway as short. */
    if (opener->run > len)
        opener->failure = status;
    version->tail.len -= opener->run;
    version->contents.len -= opener->run;
    opener->run = 0;
    version->edits++;
    version->revision++;
    if (opener->edited)
        drop_edits(version, status);
    if (version->state == VERSION_CREATED ||
        (version->state == VERSION_APPENDED && version->tail.len == 0))
        version_settle(version);
    return status;
}

static status_t check_not_barred(const opener_t *opener)
{
    bytes_t key = version_key(opener->version);
    if (opener->failure == ST_OK)
        return ST_OK;
    return error_set(opener->failure, "an earlier write to %s was refused: %s",
                     key.len ? GLOBAL_LABEL(key) : "a removed file", status_text(opener->failure));
}

/* An edit applies to the bytes that were read. If nobody can read, it applies to the latest. */
static status_t prepare_edit(const opener_t *opener)
{
    version_t *version = opener->version;
    TRY(check_not_barred(opener));
    TRY(version_mend(version));
    if (version->state == VERSION_TRUNCATED || version->state == VERSION_EDITED)
        return ST_OK;
    bytes_t key = version_key(version);
    bool takes_latest = key.len && !version_has_reader(version) && !version_has_replacer(version);
    /* A file that another process has removed stays as it was, for those who have it open. */
    if (takes_latest)
        TRY(stored_has_value(version->tree, key, &takes_latest));
    TRY(version_rebase(version, takes_latest));
    return version->owed && version->owed == version->base ? version_rebase(version, true) : ST_OK;
}

static bool is_opened_by(const version_t *version, pid_t pid)
{
    const opener_t *opener = version->openers;
    while (opener && opener->pid != pid)
        opener = opener->next;
    return opener;
}

/*
 * `cp` writes the same bytes for a value that ends in a newline as `echo` does for one that does
 * not. What tells them apart is that `cp` has the original open.
 */
static void note_copy(const opener_t *opener)
{
    version_t *copy = opener->version;
    const pending_node_t *node = NULL;
    while (copy->tree->own_newlines && (node = pending_next(copy->tree, BYTES(""), node))) {
        for (version_t *source = pending_versions(node); source; source = source->next) {
            node_state_t state = version_state(source);
            if (source->own_newline && is_opened_by(source, opener->pid) &&
                state_equals(&state, buf_bytes(&copy->contents)))
                copy->copied = fingerprint_of(&state);
        }
    }
}

static void note_edit(opener_t *opener)
{
    version_t *version = opener->version;
    version_end_runs(version, NULL);
    opener->edited = opener->wrote = true;
    note_copy(opener);
    if (opener->replaces || version->state == VERSION_TRUNCATED)
        version_note_unfinished(opener);
    version_note_change(version, VERSION_EDITED);
}

status_t version_write(opener_t *opener, size_t offset, bytes_t bytes)
{
    TRY(prepare_edit(opener));
    status_t status = edit(opener->version, offset, bytes);
    if (status != ST_OK) {
        /* What it writes next would lie beyond a gap, in a file that it means to replace. */
        opener->edited |= opener->replaces;
        return version_refuse(opener, 0, status);
    }
    note_edit(opener);
    return ST_OK;
}

status_t version_resize(opener_t *opener, size_t size)
{
    version_t *version = opener->version;
    if (size == 0) {
        TRY(version_rebase(version, false));
        version_truncate(opener);
        return ST_OK;
    }
    TRY(prepare_edit(opener));
    version->carried = 0;
    if (size >= version->contents.len)
        return version_write(opener, size, BYTES(""));
    version->contents.len = size;
    version->tail.len = 0;
    note_edit(opener);
    return ST_OK;
}

/* An append goes after the latest value, unless it is part of a replacement of that value. */
static status_t prepare_append(const opener_t *opener)
{
    version_t *version = opener->version;
    bool lapsed;
    TRY(check_not_barred(opener));
    TRY(version_has_lapsed(version, &lapsed));
    if (lapsed && version_is_blank(version))
        version_yield(version);
    if (version->state == VERSION_TRUNCATED || version->state == VERSION_EDITED)
        return ST_OK;
    TRY(version_rebase(version, true));
    version->superseded &= !flags_read(opener->flags);
    return ST_OK;
}

status_t version_append(opener_t *opener, bytes_t bytes)
{
    version_t *version = opener->version;
    TRY(prepare_append(opener));
    version_end_runs(version, opener);
    version->carried = 0;
    status_t status = check_write(version, version->contents.len, bytes);
    if (status == ST_OK &&
        !(buf_reserve(&version->tail, bytes.len) && buf_reserve(&version->contents, bytes.len)))
        status = error_no_memory();
    if (status != ST_OK)
        return version_refuse(opener, 0, status);
    buf_add(&version->contents, bytes);
    buf_add(&version->tail, bytes);
    opener->run += bytes.len;
    opener->wrote = true;
    bool replaces = version->state == VERSION_TRUNCATED || version->state == VERSION_EDITED;
    note_copy(opener);
    version_note_unfinished(opener);
    version_note_change(version, replaces ? VERSION_EDITED : VERSION_APPENDED);
    return ST_OK;
}

void version_note_cut(opener_t *opener, pid_t pid, int64_t patience)
{
    version_t *version = opener->version;
    if (version->cut_writer)
        pthread_cond_broadcast(&version->tree->changed);
    version->cut_writer = patience ? opener : NULL;
    version->cut_by = pid;
    version->cut_until = patience ? clock_monotonic() + patience : 0;
}

status_t version_await_rest(request_t *request, version_t *version)
{
    pid_t pid = request->caller.pid;
    /* A writer that keeps on writing does not keep others out. */
    int64_t latest = clock_monotonic() + UNFINISHED_PATIENCE;
    latest = version->cut_until > latest ? version->cut_until : latest;
    while (version->cut_writer && (pid == 0 || pid != version->cut_by)) {
        int64_t until = version->cut_until < latest ? version->cut_until : latest;
        if (clock_monotonic() >= until)
            break;
        TRY(request_wait(request, until));
    }
    return ST_OK;
}

void version_set_mtime(version_t *version, int64_t mtime)
{
    version->mtime = mtime;
    version->touched = true;
    version->edits++;
}
