/*
 * The control file as a stream: it cuts what is written into lines, and hands out the answers. A
 * descriptor that has not been written to reads a report on the mount instead.
 */
#include "control/control.h"

#include <fcntl.h>

#include "cache/contents.h"
#include "control/console.h"
#include "control/views.h"
#include "request/entry.h"
#include "tree/modes.h"

struct control {
    descriptor_t descriptor;
    pthread_mutex_t lock;
    console_t console;
    bool readable;
    bool begun; /* it has been read or written */
    bool written;
    bool skipping; /* the rest of a line whose start was refused */
    buf_t line;
    buf_t output;
    size_t output_read;
};

static void add_section(buf_t *text, const char *title, const buf_t *lines)
{
    buf_printf(text, "%s:%s\n", title, lines->len ? "" : " none");
    buf_add(text, buf_bytes(lines));
    text->failed |= lines->failed;
}

static status_t report(const call_t *call, buf_t *text)
{
    mount_t *mount = call->mount;
    AUTO_BUF buf_t lines = {0};
    buf_printf(text, "global directory: %s\n", gld_path(db_gld(mount->db)));
    views_describe(call, &lines);
    add_section(text, "open transactions", &lines);
    buf_clear(&lines);
    errors_describe(&mount->errors, call->uid, call->uid == 0, &lines);
    add_section(text, "recent errors", &lines);
    buf_add_string(text, "commands:\n");
    for (const char *line = command_summary(); *line;) {
        size_t len = strcspn(line, "\n");
        buf_printf(text, "  %.*s\n", (int)len, line);
        line += len + (line[len] != '\0');
    }
    return buf_status(text);
}

/* With no opens the kernel reads by size, so the report is made now and kept with the inode. */
static status_t keep_report(const call_t *call, inode_t *inode)
{
    AUTO_BUF buf_t text = {0};
    TRY(report(call, &text));
    inode->report = strdup(buf_string(&text));
    if (!inode->report)
        return error_no_memory();
    inode->size = (uint32_t)strlen(inode->report);
    return ST_OK;
}

status_t control_lookup(call_t *call, slot_t slot, struct fuse_entry_param *entry)
{
    inode_t *inode;
    TRY(inode_make(slot, NULL, false, &inode));
    status_t status = call->mount->options->relaxed ? keep_report(call, inode) : ST_OK;
    if (status != ST_OK) {
        inode_release(inode, 1);
        return status;
    }
    entry_describe(inode, BYTES(""), entry);
    return ST_OK;
}

static void destroy(descriptor_t *descriptor)
{
    control_t *control = (control_t *)descriptor;
    console_free(&control->console);
    buf_free(&control->line);
    buf_free(&control->output);
    free(control);
}

status_t control_open(call_t *call, struct fuse_file_info *file)
{
    control_t *control = malloc(sizeof *control);
    if (!control)
        return error_no_memory();
    *control = (control_t){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .console.uid = call->uid,

        .readable = (file->flags & O_ACCMODE) != O_WRONLY,
    };
    if (modes_list_rights(call->mount, call->request, &control->console.rights) != ST_OK) {
        destroy(&control->descriptor);
        return ST_NO_MEMORY;
    }
    forest_add_descriptor(call->forest, &control->descriptor, destroy);
    if (forest_is_view(call->forest)) {
        control->console.view = call->forest;
        control->console.inside = true;
        call->forest->view.users++;
    }
    file->fh = (uintptr_t)control;
    file->direct_io = true;
    /* A shell that could seek would read past its line, and expect to go back. */
    file->nonseekable = true;
    return ST_OK;
}

static void drop_output(control_t *control)
{
    buf_free(&control->output);
    control->output_read = 0;
}

status_t control_read(call_t *call, control_t *control, off_t offset, size_t size, buf_t *reply)
{
    if (!control)
        return contents_slice(reply, bytes_of_string(call->inode->report), (uint64_t)offset, size);
    call_leave(call);
    GUARD(&control->lock);
    call->uid = control->console.uid;
    if (!control->begun)
        TRY(report(call, &control->output));
    control->begun = true;
    TRY(contents_slice(reply, buf_bytes(&control->output), control->output_read, size));
    control->output_read += reply->len;
    if (control->output_read == control->output.len)
        drop_output(control);
    return ST_OK;
}

static status_t add_to_line(control_t *control, bytes_t text)
{
    if (control->line.len + text.len > COMMAND_LINE_MAX)
        return error_set(ST_INVALID, "a line is longer than the limit of %d bytes",
                         COMMAND_LINE_MAX);
    if (control->output.len > COMMAND_ANSWERS_MAX)
        return error_set(ST_INVALID, "over %d bytes of answers have not been read",
                         COMMAND_ANSWERS_MAX);
    buf_add(&control->line, text);
    return buf_status(&control->line);
}

/* Takes a piece of a line. After an interrupted wait, the same piece can be written again. */
static status_t take_piece(call_t *call, control_t *control, bytes_t text, bool ends_line)
{
    if (control->skipping) {
        control->skipping = !ends_line;
        return ST_OK;
    }
    size_t len_before = control->line.len;
    TRY(console_fail(call, &control->console, add_to_line(control, text)));
    if (!ends_line)
        return ST_OK;
    status_t status =
        console_run(call, &control->console, buf_bytes(&control->line), &control->output);
    if (!control->readable)
        drop_output(control);
    control->line.len = status == ST_INTERRUPTED ? len_before : 0;
    if (control->line.len == 0)
        buf_free(&control->line);
    return status;
}

status_t control_write(call_t *call, control_t *control, bytes_t bytes, size_t *written)
{
    call_leave(call);
    GUARD(&control->lock);
    if (!control->written)
        drop_output(control);
    control->begun = control->written = true;

    for (*written = 0; *written < bytes.len;) {
        bytes_t rest = bytes_after(bytes, *written);
        const uint8_t *newline = memchr(rest.ptr, '\n', rest.len);
        size_t len = newline ? (size_t)(newline - rest.ptr) : rest.len;
        status_t status = take_piece(call, control, bytes_head(rest, len), newline);
        if (status == ST_INTERRUPTED)
            return *written ? ST_OK : status;
        if (status != ST_OK) {
            /* The rest of this write is dropped, so the end of its last line must be too. */
            buf_free(&control->line);
            control->skipping = bytes.ptr[bytes.len - 1] != '\n';
            return status;
        }
        *written += len + (newline != NULL);
    }
    return ST_OK;
}

/* A shell closes a copy of the descriptor after each command, so the line may yet be finished. */
status_t control_flush(call_t *call, control_t *control)
{
    call_leave(call);
    GUARD(&control->lock);
    return control->line.len ? call_errno(call, EINVAL) : ST_OK;
}

status_t control_flock(call_t *call)
{
    return call_refuse(
        call, ENOLCK,
        error_set(ST_INVALID, ".ctl is no node, and has no lock: use flock on NAME@@/_value"));
}

status_t control_release(call_t *call, control_t *control)
{
    call_leave(call);
    call->uid = control->console.uid;
    bytes_t line = buf_bytes(&control->line);
    if (line.len)
        console_fail(call, &control->console,
                     error_set(ST_SYNTAX,
                               "an unfinished line did not run, as it had no newline: %.*s",
                               BYTES_ARGS(bytes_head(line, line.len < 200 ? line.len : 200))));
    console_leave_view(&control->console);
    /* The kernel holds the inode, and so its forest, until our reply. */
    GUARD(&call->forest->lock);
    descriptor_close(&control->descriptor);
    return ST_OK;
}
