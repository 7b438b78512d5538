/* Writes to a draft, and what is left of it when one is refused. */
#include "tree/draft.h"

#include "text/key.h"

static status_t check_length(const draft_t *draft, size_t len)
{
    if (draft->node)
        return db_check_set(draft->tree->mount->db, buf_bytes(&draft->node->key), len);
    return len > VALUE_MAX ? error_set(ST_VALUE_TOO_LONG, "a removed file grew too long") : ST_OK;
}

/* Puts `bytes` at `offset`, after zeros if that is past the end. A failure changes nothing. */
static status_t overwrite(buf_t *contents, size_t offset, bytes_t bytes)
{
    size_t end = offset + bytes.len;
    if (end > contents->len) {
        if (!buf_reserve(contents, end - contents->len))
            return error_no_memory();
        memset(contents->ptr + contents->len, 0, end - contents->len);
        contents->len = end;
    }
    if (bytes.len)
        bytes_copy(contents->ptr + offset, bytes);
    return ST_OK;
}

/* The same, within the limit. A file may be one byte over it, if that is a newline to strip. */
static status_t put(draft_t *draft, size_t offset, bytes_t bytes)
{
    size_t end = offset + bytes.len;
    size_t len = end > draft->contents.len ? end : draft->contents.len;
    TRY(file_tree_check(draft->tree));
    status_t status = check_length(draft, len);
    if (status == ST_VALUE_TOO_LONG && check_length(draft, len - 1) == ST_OK) {
        AUTO_BUF buf_t trial = {0};
        TRY(buf_set(&trial, buf_bytes(&draft->contents)));
        TRY(overwrite(&trial, offset, bytes));
        newline_t mode = draft->tree->mount->options->newline;
        status = check_length(draft, newline_strip(mode, buf_bytes(&trial), 0).bytes.len);
    }
    TRY(status);
    return overwrite(&draft->contents, offset, bytes);
}

/* Goes back to the stored value and the tail. Everyone who edited has lost that. */
static void drop_edits(draft_t *draft, status_t status)
{
    for (writer_t *writer = draft->writers; writer; writer = writer->next) {
        if (writer->edited) {
            writer->failure = status;
            writer->barred = true;
            writer->edited = false;
        }
    }
    draft->state = DRAFT_APPENDED;
    draft->loaded = draft->whole = false;
    draft->replacing = 0;
}

status_t draft_refuse(writer_t *writer, status_t status)
{
    draft_t *draft = writer->draft;
    draft->tail.len -= writer->run;
    draft->contents.len -= writer->run;
    writer->run = 0;
    draft->edits++;
    if (writer->edited)
        drop_edits(draft, status);
    if (draft->state == DRAFT_CREATED || (draft->state == DRAFT_APPENDED && draft->tail.len == 0))
        draft_settle(draft);
    return status;
}

static status_t prepare(writer_t *writer)
{
    draft_t *draft = writer->draft;
    if (writer->barred)
        return error_set(writer->failure, "an earlier write to %s was refused: %s",
                         draft->node ? GLOBAL_LABEL(buf_bytes(&draft->node->key))
                                     : "a removed file",
                         status_text(writer->failure));
    if (draft->state == DRAFT_CLEAN && draft->whole)
        return draft_reset_base(draft);
    return draft_update(draft);
}

void draft_end_runs(draft_t *draft, const writer_t *but)
{
    for (writer_t *writer = draft->writers; writer; writer = writer->next)
        writer->run = writer == but ? writer->run : 0;
}

static void note_edit(writer_t *writer, draft_state_t state)
{
    draft_end_runs(writer->draft, NULL);
    writer->edited = true;
    writer->wrote = state == DRAFT_EDITED;
    draft_note_change(writer->draft, state);
}

status_t draft_write(writer_t *writer, size_t offset, bytes_t bytes)
{
    TRY(prepare(writer));
    status_t status = put(writer->draft, offset, bytes);
    if (status != ST_OK) {
        /* What it writes next would lie beyond a gap, in a file that it means to replace. */
        writer->edited |= writer->draft->whole && writer->draft->state == DRAFT_CLEAN;
        return draft_refuse(writer, status);
    }
    note_edit(writer, DRAFT_EDITED);
    return ST_OK;
}

status_t draft_resize(writer_t *writer, size_t size)
{
    draft_t *draft = writer->draft;
    if (size == 0) {
        TRY(draft_reset_base(draft));
        draft->contents.len = 0;
        draft->whole = true;
        draft->replacing = clock_monotonic();
        writer->barred = false;
        writer->failure = ST_OK;
        note_edit(writer, DRAFT_TRUNCATED);
        return ST_OK;
    }
    TRY(prepare(writer));
    if (size >= draft->contents.len)
        return draft_write(writer, size, BYTES(""));
    draft->contents.len = size;
    note_edit(writer, DRAFT_EDITED);
    return ST_OK;
}

/* An append goes after the latest value, unless it is part of a replacement of that value. */
static status_t prepare_append(writer_t *writer)
{
    draft_t *draft = writer->draft;
    bool lapsed;
    TRY(draft_has_lapsed(draft, &lapsed));
    if (writer->barred || (draft->state != DRAFT_CLEAN && !(lapsed && draft_is_blank(draft))))
        return prepare(writer);
    draft->whole = false;
    draft_settle(draft);
    return draft_rebase(draft);
}

status_t draft_append(writer_t *writer, bytes_t bytes)
{
    draft_t *draft = writer->draft;
    TRY(prepare_append(writer));
    draft_end_runs(draft, writer);
    status_t status = buf_reserve(&draft->tail, bytes.len) ? put(draft, draft->contents.len, bytes)
                                                           : error_no_memory();
    if (status != ST_OK)
        return draft_refuse(writer, status);
    buf_add(&draft->tail, bytes);
    writer->run += bytes.len;
    writer->wrote = true;
    bool replaces = draft->state == DRAFT_TRUNCATED || draft->state == DRAFT_EDITED;
    draft_note_change(draft, replaces ? DRAFT_EDITED : DRAFT_APPENDED);
    return ST_OK;
}

void draft_set_mtime(draft_t *draft, int64_t mtime)
{
    draft->mtime = mtime;
    draft->touched = true;
    draft->edits++;
}
