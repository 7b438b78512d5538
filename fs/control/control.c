/*
 * The control file as a stream: it cuts what is written into lines, and hands out the answers. A
 * descriptor that has not been written to reads a report on the mount instead.
 */
#include "control/control.h"

#include <fcntl.h>

#include "calls/entry.h"
#include "control/console.h"
#include "control/views.h"
#include "inodes/open_file.h"
#include "mount/modes.h"

struct control {
    descriptor_t descriptor;
    pthread_mutex_t lock;
    console_t console;
    bool readable;
    bool begun; /* it has been read or written */
    bool written;
    bool skipping; /* the rest of a line whose start was refused */
    bool was_long; /* the last write may have been only a piece of one */
    int barred;    /* the errno that all further writes get, or 0 */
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

static status_t report(const request_t *request, buf_t *text)
{
    mount_t *mount = request->mount;
    AUTO_BUF buf_t lines = {0};
    buf_printf(text, "global directory: %s\n", gld_path(db_gld(mount->db)));
    views_describe(request, &lines);
    add_section(text, "open transactions", &lines);
    buf_clear(&lines);
    errors_describe(&mount->errors, request->uid, request->uid == 0, &lines);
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
static status_t keep_report(const request_t *request, inode_t *inode)
{
    AUTO_BUF buf_t text = {0};
    TRY(report(request, &text));
    inode->report = strdup(buf_string(&text));
    if (!inode->report)
        return error_no_memory();
    inode->size = (uint32_t)strlen(inode->report);
    return ST_OK;
}

bool control_is_named(const request_t *request, const char *name)
{
    return !request->inode->parent && strcmp(name, NAME_OF_CONTROL) == 0;
}

status_t control_lookup(request_t *request, dir_entry_t *entry)
{
    inode_t *inode;
    TRY(request_check_rights(request, BYTES(""), R_OK));
    TRY(inode_make_unlisted((slot_t){request->inode, SPELT_CONTROL, BYTES("")}, &inode));
    status_t status = request->mount->options->relaxed ? keep_report(request, inode) : ST_OK;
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

status_t control_open(request_t *request, opening_t *file)
{
    TRY(request_check_rights(request, BYTES(""), R_OK));
    control_t *control = malloc(sizeof *control);
    if (!control)
        return error_no_memory();
    *control = (control_t){
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .console.uid = request->uid,
        .readable = (file->flags & O_ACCMODE) != O_WRONLY,
    };
    if (modes_list_rights(request->mount, &request->caller, &control->console.rights) != ST_OK) {
        destroy(&control->descriptor);
        return ST_NO_MEMORY;
    }
    descriptor_add(request->tree, &control->descriptor, destroy);
    if (file_tree_is_view(request->tree)) {
        control->console.view = request->tree;
        control->console.inside = true;
        request->tree->view.users++;
    }
    file->descriptor = control;
    file->direct_io = true;
    /* A shell that could seek would read past its line, and expect to go back. */
    file->no_seek = true;
    return ST_OK;
}

static void drop_output(control_t *control)
{
    buf_free(&control->output);
    control->output_read = 0;
}

status_t control_read(request_t *request, control_t *control, off_t offset, size_t size,
                      buf_t *reply)
{
    if (!control)
        return contents_slice(reply, bytes_of_string(request->inode->report), (uint64_t)offset,
                              size);
    request_leave(request);
    GUARD(&control->lock);
    request->uid = control->console.uid;
    if (!control->begun)
        TRY(report(request, &control->output));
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
static status_t take_piece(request_t *request, control_t *control, bytes_t text, bool ends_line)
{
    if (control->skipping) {
        control->skipping = !ends_line;
        return ST_OK;
    }
    size_t len_before = control->line.len;
    TRY(console_fail(request, &control->console, add_to_line(control, text)));
    if (!ends_line)
        return ST_OK;
    status_t status =
        console_run(request, &control->console, buf_bytes(&control->line), &control->output);
    if (!control->readable)
        drop_output(control);
    control->line.len = status == ST_INTERRUPTED ? len_before : 0;
    if (control->line.len == 0)
        buf_free(&control->line);
    return status;
}

status_t control_write(request_t *request, control_t *control, bytes_t bytes, size_t *written)
{
    request_leave(request);
    GUARD(&control->lock);
    if (control->barred)
        return request_errno(request, control->barred);
    /*
     * If a later piece of a long write fails, the kernel reports a short write, and the program
     * repeats lines that have run. If the first fails, there is no telling where the write ended.
     */
    bool may_be_piece = control->was_long || bytes.len > WRITE_MAX / 2;
    control->was_long = bytes.len > WRITE_MAX / 2;
    if (!control->written)
        drop_output(control);
    control->begun = control->written = true;

    for (*written = 0; *written < bytes.len;) {
        bytes_t rest = bytes_after(bytes, *written);
        const uint8_t *newline = memchr(rest.ptr, '\n', rest.len);
        size_t len = newline ? (size_t)(newline - rest.ptr) : rest.len;
        status_t status = take_piece(request, control, bytes_head(rest, len), newline);
        if (status == ST_INTERRUPTED)
            return *written ? ST_OK : status;
        if (status != ST_OK) {
            /* The rest of this write is dropped, so the end of its last line must be too. */
            buf_free(&control->line);
            control->skipping = bytes.ptr[bytes.len - 1] != '\n';
            control->barred = may_be_piece ? request_errno_of(request, status) : 0;
            return status;
        }
        *written += len + (newline != NULL);
    }
    return ST_OK;
}

/* A shell closes a copy of the descriptor after each command, so the line may yet be finished. */
status_t control_flush(request_t *request, control_t *control)
{
    request_leave(request);
    GUARD(&control->lock);
    return control->line.len ? request_errno(request, EINVAL) : ST_OK;
}

status_t control_flock(request_t *request)
{
    return request_refuse(
        request, ENOLCK,
        error_set(ST_INVALID, ".ctl is no node, and has no lock: use flock on NAME@@/_value"));
}

status_t control_release(request_t *request, control_t *control)
{
    request_leave(request);
    request->uid = control->console.uid;
    bytes_t line = buf_bytes(&control->line);
    if (line.len)
        console_fail(request, &control->console,
                     error_set(ST_SYNTAX,
                               "an unfinished line did not run, as it had no newline: %.*s",
                               BYTES_ARGS(bytes_head(line, line.len < 200 ? line.len : 200))));
    console_leave_view(&control->console);
    /* The kernel holds the inode, and so its tree, until our reply. */
    GUARD(&request->tree->lock);
    descriptor_close(&control->descriptor);
    return ST_OK;
}
