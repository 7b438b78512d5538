/* Decides where a line runs, and whether its author may run it. */
#include "control/console.h"

#include <ctype.h>

#include "control/views.h"
#include "inodes/follower.h"
#include "mount/modes.h"

status_t console_fail(request_t *request, const console_t *console, status_t status)
{
    if (status == ST_OK || !console->view) {
        request_report(request, status);
        return status;
    }
    request_t inside = request_enter(console->view, request);
    inside.number = request->number;
    inside.quiet = request->quiet;
    request_report(&inside, status);
    request_leave(&inside);
    request->number = inside.number;
    request->quiet = true;
    return status;
}

void console_leave_view(console_t *console)
{
    if (console->view)
        views_release(TAKE(console->view), console->attached);
    console->attached = false;
}

void console_free(console_t *console)
{
    session_close_auto(&console->session);
    buf_free(&console->rights);
}

/*
 * Leaves a view that was ended through another descriptor. Unless it committed, only a transaction
 * command does that: the rest of a failed transaction must not run outside it.
 */
static void leave_ended_view(console_t *console, bool however_it_ended)
{
    if (!console->view || console->inside)
        return;
    file_tree_lock(console->view);
    bool leaves = console->view->view.committed ||
                  (however_it_ended && file_tree_check(console->view) != ST_OK);
    file_tree_unlock(console->view);
    if (leaves)
        console_leave_view(console);
}

typedef struct {
    const mount_t *mount;
    const console_t *console;
} author_t;

static status_t check_region(const author_t *author, size_t region, bool writes)
{
    int wanted = writes ? R_OK | W_OK : R_OK;
    if (writes && author->mount->options->read_only)
        return error_set(ST_READ_ONLY, "the mount is read-only");
    if ((author->console->rights.ptr[region] & wanted) != wanted)
        return error_set(ST_DENIED, "no permission to %s the file of region %s",
                         writes ? "write" : "read",
                         gld_region_name(db_gld(author->mount->db), region));
    return ST_OK;
}

static status_t check_key(void *context, bytes_t key, bool writes)
{
    const author_t *author = context;
    for (size_t i = 0; key.len == 0 && i < gld_region_count(db_gld(author->mount->db)); i++)
        TRY(check_region(author, i, writes));
    return key.len == 0 ? ST_OK
                        : check_region(author, modes_region_of(author->mount->modes, key), writes);
}

static status_t run_in_view(request_t *request, file_tree_t *view, const command_line_t *line,
                            buf_t *answers)
{
    request_t inside = request_enter(view, request);
    status_t status = file_tree_check(view) == ST_OK
                          ? command_run(line, &view->writer, answers)
                          : error_set(ST_RESTART, "it has ended, so this line did not run");
    /* Under the same lock, so that no commit can come between the failure and its record. */
    request_report(&inside, status);
    request_leave(&inside);
    request->quiet = inside.quiet;
    return status;
}

static status_t run_nodes(request_t *request, console_t *console, const command_line_t *line,
                          buf_t *answers)
{
    if (console->stranded)
        return error_set(ST_RESTART, "a line did not run, because the tstart before it had failed");
    TRY(command_check_keys(line, check_key, &(author_t){request->mount, console}));
    if (console->view)
        return run_in_view(request, console->view, line, answers);
    if (!console->session)
        TRY(session_open(&console->session));
    session_set_interrupt(console->session, request_interrupt(request));
    TRY(command_run(line, &(scope_t){.session = console->session, .db = request->mount->db},
                    answers));
    if (command_writes(line))
        follower_refresh(request->mount->follower, request);
    return ST_OK;
}

static status_t start(request_t *request, console_t *console, const command_line_t *line)
{
    if (console->view)
        return error_set(ST_INVALID, "tstart %s: transactions do not nest here",
                         command_txn_name(line));
    console->stranded = true;
    /* To hold off a region's writers is to do as much as write to it. */
    for (size_t i = 0; command_txn_exclusive(line) && i < console->rights.len; i++)
        TRY(check_region(&(author_t){request->mount, console}, i, true));
    TRY(views_start(request, line, &console->view));
    console->stranded = false;
    console->attached = command_txn_attached(line);
    return ST_OK;
}

static status_t finish(request_t *request, console_t *console, const command_line_t *line,
                       buf_t *answers)
{
    const char *name = command_txn_name(line);
    bool had_conflict = false;
    status_t status = command_kind(line) == LINE_TCOMMIT
                          ? views_commit(request, name)
                          : views_roll_back(request, name, &had_conflict);
    request_report(request, status);
    had_conflict |= status == ST_RESTART && console->attached;
    console->stranded = false;
    leave_ended_view(console, true);
    if (had_conflict)
        buf_add_string(answers, "conflict\n");
    return status;
}

static bool mentions_tstart(bytes_t text)
{
    while (text.len && !isalpha(text.ptr[0]))
        text = bytes_after(text, 1);
    size_t len = strlen("tstart");
    return text.len >= len && strncasecmp((const char *)text.ptr, "tstart", len) == 0;
}

static status_t run(request_t *request, console_t *console, bytes_t text, buf_t *answers)
{
    AUTO(command_free) command_line_t *line = NULL;
    status_t status = command_parse(text, &line);
    if (status != ST_OK) {
        console->stranded |= !console->view && mentions_tstart(text);
        return status;
    }
    leave_ended_view(console, command_kind(line) != LINE_NODES);
    if (command_kind(line) == LINE_NODES)
        return run_nodes(request, console, line, answers);
    if (command_kind(line) == LINE_TSTART)
        return start(request, console, line);
    return finish(request, console, line, answers);
}

status_t console_run(request_t *request, console_t *console, bytes_t text, buf_t *answers)
{
    request->uid = console->uid;
    return console_fail(request, console, run(request, console, text, answers));
}
