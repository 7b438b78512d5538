/* A request's lock, failures, waits and updates. */
#include "tree/request.h"

#include "mount/modes.h"
#include "mount/process.h"

/* Commits through this mount can keep outdating what a request has fetched. */
enum { FETCHES_MAX = 24 };
#define WAIT_SLICE (50 * MILLISECOND)
#define STOP_PATIENCE (3 * SECOND)

request_t request_enter(file_tree_t *tree, const request_t *outer)
{
    file_tree_lock(tree);
    if (file_tree_is_view(tree))
        atomic_store(&tree->view.used, clock_monotonic());
    stored_forget_old(tree);
    return (request_t){
        .caller = outer ? outer->caller : (caller_t){.uid = tree->mount->uid},
        .mount = tree->mount,
        .tree = tree,
        .inode = tree->root,
        .uid = outer ? outer->uid : tree->mount->uid,
        .intent = INTENT_WRITE,
        .locked = true,
    };
}

void request_refresh(request_t *request)
{
    if (!request->is_fresh)
        stored_forget(request->tree, false);
    request->is_fresh = true;
}

void request_end_turn(request_t *request)
{
    if (request->has_turn) {
        request->tree->turn_taken = request->has_turn = false;
        pthread_cond_broadcast(&request->tree->changed);
    }
}

void request_leave(request_t *request)
{
    if (!request->locked)
        return;
    request_end_turn(request);
    request->locked = false;
    file_tree_unlock(request->tree);
}

int request_errno_of(const request_t *request, status_t status)
{
    /* With no signal to show for it, EINTR would have the caller try again. */
    if (status == ST_INTERRUPTED && request->mount->stopped)
        return ENOTCONN;
    /* A database that has gone must not pass for a node that is missing. */
    if (status == ST_NO_FILE && !request->number && !file_tree_is_view(request->tree))
        return EIO;
    return request->number ? request->number : status_errno(status);
}

void request_report(request_t *request, status_t status)
{
    if (status == ST_OK || status == ST_INTERRUPTED || request->quiet)
        return;
    view_t *view =
        request->locked && file_tree_is_view(request->tree) ? &request->tree->view : NULL;
    errors_add(&request->mount->errors, request->uid, view ? view->name : "");
    if (view && request->intent != INTENT_READ && !view->failed) {
        view->failed = true;
        view->failure_words = strdup(error_text());
    }
    request->number = request_errno_of(request, status);
    request->quiet = true;
}

status_t request_check_rights(request_t *request, bytes_t key, int wanted)
{
    const caller_t *caller = &request->caller;
    if (!request->mount->options->allow_other)
        return ST_OK;
    bool is_view = file_tree_is_view(request->tree);
    if (is_view && caller->uid != request->tree->view.uid && caller->uid != 0)
        return request_errno(request, EACCES);
    /* The root of a view is its owner's, whatever the region of "*" allows. */
    if ((is_view && key.len == 0) || (modes_rights(request->mount, caller, key) & wanted) == wanted)
        return ST_OK;
    return request_errno(request, EACCES);
}

bool request_has_given_way(const request_t *request)
{
    return request->gives_way && request->mount->exclusive_views &&
           clock_monotonic() >= request->gives_way;
}

/* Programs do not expect EINTR from a file, so a harmless signal waits until the call is done. */
static bool is_told_to_end(const request_t *request)
{
    if (!request->caller.message || !request->mount->kernel.is_signalled(&request->caller))
        return false;
    if (request->any_signal_ends_wait)
        return true;
    signals_t signals = process_pending_signals(request->caller.pid);
    return signals == SIGNALS_ENDING || (signals == SIGNALS_UNKNOWN && !request->is_close);
}

static bool is_interrupted(void *context)
{
    const request_t *request = context;
    request->mount->kernel.step_aside();
    int64_t stopped = request->mount->stopped;
    if (stopped && (!request->outlasts_stop || clock_monotonic() > stopped + STOP_PATIENCE))
        return true;
    return request_has_given_way(request) || is_told_to_end(request);
}

interrupt_t request_interrupt(request_t *request)
{
    return (interrupt_t){is_interrupted, request};
}

request_run_t request_begin_run(request_t *request)
{
    return (request_run_t){.outer = file_tree_swap_interrupt(request_interrupt(request))};
}

bool request_runs_again(request_t *request, request_run_t *run)
{
    file_tree_t *tree = request->tree;
    if (request->locked && stored_has_missed(tree, run->status)) {
        run->status = stored_fetch(tree);
        tree->fetched.may_ask = run->status == ST_OK && ++run->fetches >= FETCHES_MAX;
        if (run->status == ST_OK)
            return true;
    }
    file_tree_swap_interrupt(run->outer);
    return false;
}

status_t request_wait(request_t *request, int64_t deadline)
{
    if (is_interrupted(request))
        return error_set(ST_INTERRUPTED, "%s", status_text(ST_INTERRUPTED));
    int64_t slice = clock_monotonic() + WAIT_SLICE;
    file_tree_wait(request->tree, slice < deadline ? slice : deadline);
    stored_forget_old(request->tree);
    return ST_OK;
}

status_t request_take_turn(request_t *request)
{
    if (request->has_turn)
        return ST_OK;
    while (request->tree->turn_taken)
        TRY(request_wait(request, NO_DEADLINE));
    request->tree->turn_taken = request->has_turn = true;
    return ST_OK;
}

typedef struct {
    const scope_t *scope;
    update_t body;
    void *context;
} steps_t;

static status_t run_steps(void *context)
{
    const steps_t *steps = context;
    return steps->body(steps->scope, steps->context);
}

status_t request_update(request_t *request, bool several_steps, update_t body, void *context)
{
    file_tree_t *tree = request->tree;
    TRY(file_tree_check(tree));
    if (request->mount->options->read_only)
        return error_set(ST_READ_ONLY, "the mount is read-only");
    if (!file_tree_is_view(tree))
        file_tree_unlock(tree);

    steps_t steps = {&tree->writer, body, context};
    session_t *session = tree->writer.session;
    interrupt_t outer = file_tree_swap_interrupt(request_interrupt(request));
    status_t status = several_steps ? session_transact(session, request->mount->db,
                                                       (txn_options_t){0}, run_steps, &steps)
                                    : run_steps(&steps);
    file_tree_swap_interrupt(outer);

    if (!file_tree_is_view(tree))
        file_tree_lock(tree);
    stored_forget(tree, true);
    return status;
}

status_t request_sync(request_t *request)
{
    if (file_tree_is_view(request->tree))
        return ST_OK;
    request_leave(request);
    request->mount->kernel.step_aside();
    return db_sync_on_request(request->mount->db, request_interrupt(request));
}
