/* Gives a view its session and the main forest's empty directories, and takes both back. */
#include "control/transaction.h"

#include <stdio.h>

#include "cache/coherence.h"
#include "cache/follow.h"
#include "request/loop.h"

static status_t inherit_directories(forest_t *view)
{
    forest_t *main_forest = view->mount->forest;
    GUARD(&main_forest->lock);
    for (const spot_t *spot = NULL; (spot = spots_next(main_forest, BYTES(""), spot));) {
        if (spot->held) {
            TRY(spots_hold(view, buf_bytes(&spot->key)));
            TRY(omap_put(&view->view.inherited, buf_bytes(&spot->key), BYTES("")));
        }
    }
    return ST_OK;
}

status_t transaction_begin(call_t *call, const command_line_t *line, forest_t **view)
{
    AUTO(session_close) session_t *session = NULL;
    TRY(session_open(&session));
    session_set_interrupt(session, call_interrupt(call));
    TRY(session_begin(session, call->mount->db, command_txn_options(line)));
    session_set_interrupt(session, (interrupt_t){0});
    TRY(forest_open(call->mount, TAKE(session), view));

    view_t *own = &(*view)->view;
    snprintf(own->name, sizeof own->name, "%s", command_txn_name(line));
    own->uid = call->uid;
    own->exclusive = command_txn_exclusive(line);
    own->used = clock_monotonic();
    own->users = 1;
    status_t status = inherit_directories(*view);
    if (status != ST_OK)
        forest_close(TAKE(*view));
    else
        call->mount->exclusive_views += own->exclusive;
    return status;
}

static session_t *take_session(forest_t *view)
{
    view->mount->exclusive_views -= view->view.exclusive;
    view->writer.session = NULL;
    return TAKE(view->reader.session);
}

bool transaction_roll_back(forest_t *view)
{
    GUARD(&view->lock);
    AUTO(session_close) session_t *session = take_session(view);
    return session_validate(session) == ST_RESTART;
}

/* What the view did to empty directories now goes for the main forest. */
static void publish_directories(forest_t *view)
{
    forest_t *main_forest = view->mount->forest;
    forest_lock(main_forest);
    forest_lock(view);
    view->view.committed = true;
    for (omap_cursor_t at = omap_from(&view->view.inherited, BYTES("")); at.leaf; omap_next(&at)) {
        const spot_t *spot = spots_find(view, omap_key(at));
        if (!spot || !spot->held) {
            spots_let_go(main_forest, omap_key(at));
            coherence_changed(main_forest, omap_key(at), CHANGE_ZKILL, NULL);
        }
    }
    for (const spot_t *spot = NULL; (spot = spots_next(view, BYTES(""), spot));) {
        bytes_t key = buf_bytes(&spot->key);
        bytes_t nothing;
        if (spot->held && !omap_get(&view->view.inherited, key, &nothing) &&
            spots_hold(main_forest, key) == ST_OK) {
            spots_let_go_of_stored(main_forest, key);
            coherence_changed(main_forest, key, CHANGE_SET, NULL);
        }
    }
    forest_unlock(view);
    forest_unlock(main_forest);
}

/* A conflict comes first: whatever else failed may have failed because of it. */
static status_t check_committable(call_t *inside)
{
    const view_t *view = &inside->forest->view;
    TRY(session_validate(inside->forest->reader.session));
    if (view->failed)
        return error_set(ST_UNEXPECTED, "something in it failed: %s",
                         view->failure_words ? view->failure_words : "out of memory");
    return draft_commit_all(inside, false);
}

status_t transaction_commit(call_t *call, forest_t *view)
{
    call_t inside = call_enter(view, call);
    status_t status = check_committable(&inside);
    AUTO(session_close) session_t *session = take_session(view);
    call_leave(&inside);
    TRY(status);

    loop_step_aside();
    session_set_interrupt(session, call_interrupt(call));
    TRY(session_commit(session));
    publish_directories(view);
    follower_catch_up(call->mount->follower);
    return ST_OK;
}
