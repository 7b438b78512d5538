/* Gives a view its session and the main tree's empty directories, and takes both back. */
#include "control/transaction.h"

#include <stdio.h>

#include "inodes/follower.h"
#include "inodes/invalidate.h"

static status_t inherit_directories(file_tree_t *view)
{
    file_tree_t *main_tree = view->mount->tree;
    GUARD(&main_tree->lock);
    for (const pending_node_t *node = NULL; (node = pending_next(main_tree, BYTES(""), node));) {
        if (node->kept_dir) {
            TRY(pending_keep_dir(view, buf_bytes(&node->key)));
            TRY(omap_put(&view->view.inherited, buf_bytes(&node->key), BYTES("")));
        }
    }
    return ST_OK;
}

void transaction_free(file_tree_t *view)
{
    inode_free_all(view);
    file_tree_close(view);
}

status_t transaction_begin(request_t *request, const command_line_t *line, file_tree_t **view)
{
    AUTO(session_close) session_t *session = NULL;
    TRY(session_open(&session));
    session_set_interrupt(session, request_interrupt(request));
    TRY(session_begin(session, request->mount->db, command_txn_options(line)));
    session_set_interrupt(session, (interrupt_t){0});
    TRY(file_tree_open(request->mount, TAKE(session), view));

    view_t *own = &(*view)->view;
    snprintf(own->name, sizeof own->name, "%s", command_txn_name(line));
    own->uid = request->uid;
    own->exclusive = command_txn_exclusive(line);
    own->used = clock_monotonic();
    own->users = 1;
    status_t status = inode_make_root(*view);
    if (status == ST_OK)
        status = inherit_directories(*view);
    if (status != ST_OK)
        transaction_free(TAKE(*view));
    else
        request->mount->exclusive_views += own->exclusive;
    return status;
}

static session_t *take_session(file_tree_t *view)
{
    view->mount->exclusive_views -= view->view.exclusive;
    view->writer.session = NULL;
    return TAKE(view->reader.session);
}

bool transaction_roll_back(file_tree_t *view)
{
    GUARD(&view->lock);
    AUTO(session_close) session_t *session = take_session(view);
    return session_validate(session) == ST_RESTART;
}

/* What the view did to empty directories now goes for the main tree. */
static void publish_directories(file_tree_t *view)
{
    file_tree_t *main_tree = view->mount->tree;
    file_tree_lock(main_tree);
    file_tree_lock(view);
    view->view.committed = true;
    for (omap_cursor_t at = omap_from(&view->view.inherited, BYTES("")); at.leaf; omap_next(&at)) {
        const pending_node_t *node = pending_find(view, omap_key(at));
        if (!node || !node->kept_dir) {
            pending_drop_dir(main_tree, omap_key(at));
            invalidate_node(main_tree, omap_key(at), CHANGE_ZKILL, NULL);
        }
    }
    for (const pending_node_t *node = NULL; (node = pending_next(view, BYTES(""), node));) {
        bytes_t key = buf_bytes(&node->key);
        bytes_t nothing;
        if (node->kept_dir && !omap_get(&view->view.inherited, key, &nothing) &&
            pending_keep_dir(main_tree, key) == ST_OK) {
            pending_drop_stored_dirs(main_tree, key);
            invalidate_node(main_tree, key, CHANGE_SET, NULL);
        }
    }
    file_tree_unlock(view);
    file_tree_unlock(main_tree);
}

/* A conflict comes first: whatever else failed may have failed because of it. */
static status_t check_committable(request_t *inside)
{
    const view_t *view = &inside->tree->view;
    TRY(session_validate(inside->tree->reader.session));
    if (view->failed)
        return error_set(ST_UNEXPECTED, "something in it failed: %s",
                         view->failure_words ? view->failure_words : "out of memory");
    return version_commit_all(inside, false);
}

status_t transaction_commit(request_t *request, file_tree_t *view)
{
    request_t inside = request_enter(view, request);
    status_t status = check_committable(&inside);
    AUTO(session_close) session_t *session = take_session(view);
    request_leave(&inside);
    TRY(status);

    request->mount->kernel.step_aside();
    session_set_interrupt(session, request_interrupt(request));
    TRY(session_commit(session));
    publish_directories(view);
    follower_refresh(request->mount->follower, request);
    return ST_OK;
}
