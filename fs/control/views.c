/* The list of views: who may reach one, and when one that nobody ends is given up. */
#include "control/views.h"

#include <assert.h>

#include "calls/entry.h"
#include "control/transaction.h"

/* A view that nothing has open is given up after this long unused; sooner if the list is full. */
#define ABANDONED_AFTER (3600 * SECOND)
#define DISPLACED_AFTER (60 * SECOND)

struct views {
    pthread_mutex_t lock;
    bool closed;
    size_t count;
    file_tree_t *open[VIEWS_MAX]; /* the list is one of the users of each */
    LIST_HEAD(, file_tree) all;   /* with those that have ended, but are still in use */
};

status_t views_open(views_t **views)
{
    *views = malloc(sizeof **views);
    if (!*views)
        return error_no_memory();
    **views = (views_t){.lock = PTHREAD_MUTEX_INITIALIZER};
    return ST_OK;
}

void views_close(views_t *views)
{
    for (file_tree_t *view = LIST_FIRST(&views->all), *next; view; view = next) {
        next = LIST_NEXT(view, link);
        transaction_free(view);
    }
    free(views);
}

static bool is_unused(file_tree_t *view)
{
    if (view->view.users > 0)
        return false;
    GUARD(&view->lock);
    return view->view.users == 0 && view->root->references == 0;
}

void views_free_unused(views_t *views)
{
    GUARD(&views->lock);
    for (file_tree_t *view = LIST_FIRST(&views->all), *next; view; view = next) {
        next = LIST_NEXT(view, link);
        if (is_unused(view)) {
            LIST_REMOVE(view, link);
            transaction_free(view);
        }
    }
}

static bool may_enter(const request_t *request, const file_tree_t *view)
{
    return request->uid == view->view.uid || request->uid == 0;
}

static file_tree_t **find(views_t *views, const char *name)
{
    for (size_t i = 0; i < views->count; i++)
        if (strcmp(views->open[i]->view.name, name) == 0)
            return &views->open[i];
    return NULL;
}

/* The caller inherits the list's use of it. */
static file_tree_t *take_out(views_t *views, file_tree_t **slot)
{
    file_tree_t *view = *slot;
    *slot = views->open[--views->count];
    return view;
}

static void drop_user(file_tree_t *view)
{
    file_tree_lock(view);
    view->view.users--;
    file_tree_unlock(view);
}

static void give_up(file_tree_t *view, const char *reason)
{
    if (reason) {
        error_format("rolled back, because %s", reason);
        errors_add(&view->mount->errors, view->view.uid, view->view.name);
    }
    transaction_roll_back(view);
    drop_user(view);
}

static file_tree_t **longest_unused(views_t *views)
{
    file_tree_t **oldest = NULL;
    for (file_tree_t **slot = views->open; slot < views->open + views->count; slot++)
        if ((*slot)->view.users == 1 && (!oldest || (*slot)->view.used < (*oldest)->view.used))
            oldest = slot;
    return oldest;
}

static file_tree_t *take_unused(views_t *views, int64_t time, bool only_if_full)
{
    GUARD(&views->lock);
    file_tree_t **slot = longest_unused(views);
    if (!slot || clock_monotonic() - (*slot)->view.used < time ||
        (only_if_full && views->count < VIEWS_MAX))
        return NULL;
    return take_out(views, slot);
}

int64_t views_end_abandoned(mount_t *mount)
{
    for (file_tree_t *view; (view = take_unused(mount->views, ABANDONED_AFTER, false));)
        give_up(view, "it was not used for an hour");
    GUARD(&mount->views->lock);
    file_tree_t **slot = longest_unused(mount->views);
    return slot ? (*slot)->view.used + ABANDONED_AFTER : NO_DEADLINE;
}

static file_tree_t *take_any(views_t *views)
{
    GUARD(&views->lock);
    views->closed = true;
    return views->count ? take_out(views, views->open) : NULL;
}

void views_end_all(mount_t *mount)
{
    for (file_tree_t *view; (view = take_any(mount->views));)
        give_up(view, NULL);
}

/* Without a view, only checks that there is a place for it. */
static status_t add(request_t *request, const char *name, file_tree_t *view)
{
    views_t *views = request->mount->views;
    GUARD(&views->lock);
    if (view)
        LIST_INSERT_HEAD(&views->all, view, link);
    if (find(views, name))
        return error_set(ST_FILE_EXISTS,
                         "transaction %s is already open: choose another name, or trollback it",
                         name);
    if (views->count == VIEWS_MAX || views->closed)
        return request_refuse(request, EMFILE,
                              error_set(ST_IN_USE,
                                        "transaction %s cannot start: %d are open, the limit", name,
                                        VIEWS_MAX));
    if (view) {
        view->view.users++;
        views->open[views->count++] = view;
    }
    return ST_OK;
}

status_t views_start(request_t *request, const command_line_t *line, file_tree_t **view)
{
    const char *name = command_txn_name(line);
    file_tree_t *displaced = take_unused(request->mount->views, DISPLACED_AFTER, true);
    if (displaced)
        give_up(displaced, "it was not used for a minute, and another needed its place");
    TRY(add(request, name, NULL));
    TRY(transaction_begin(request, line, view));
    assert(*view);
    status_t status = add(request, name, *view);
    if (status != ST_OK)
        give_up(TAKE(*view), NULL);
    return status;
}

static status_t take_own(request_t *request, const char *name, file_tree_t **view)
{
    views_t *views = request->mount->views;
    GUARD(&views->lock);
    file_tree_t **slot = find(views, name);
    if (!slot)
        return error_set(ST_INVALID, "there is no open transaction %s", name);
    if (!may_enter(request, *slot))
        return error_set(ST_DENIED, "transaction %s belongs to another user", name);
    *view = take_out(views, slot);
    return ST_OK;
}

status_t views_commit(request_t *request, const char *name)
{
    file_tree_t *view;
    TRY(take_own(request, name, &view));
    status_t status = transaction_commit(request, view);
    drop_user(view);
    /* The line cannot be written again, as it could after any other interruption. */
    status = status == ST_INTERRUPTED ? ST_UNEXPECTED : status;
    return status == ST_OK ? ST_OK : error_set(status, "tcommit %s failed: %s", name, error_text());
}

status_t views_roll_back(request_t *request, const char *name, bool *had_conflict)
{
    file_tree_t *view;
    TRY(take_own(request, name, &view));
    *had_conflict = transaction_roll_back(view);
    drop_user(view);
    return ST_OK;
}

static bool take_if_open(file_tree_t *view)
{
    views_t *views = view->mount->views;
    GUARD(&views->lock);
    file_tree_t **slot = find(views, view->view.name);
    return slot && *slot == view && take_out(views, slot);
}

void views_release(file_tree_t *view, bool roll_back)
{
    if (roll_back && take_if_open(view))
        give_up(view, NULL);
    view->view.used = clock_monotonic();
    drop_user(view);
}

static status_t use(request_t *request, const char *name, file_tree_t **view)
{
    GUARD(&request->mount->views->lock);
    file_tree_t **slot = find(request->mount->views, name);
    if (!slot || !may_enter(request, *slot))
        return request_errno(request, slot ? EACCES : ENOENT);
    *view = *slot;
    (*view)->view.users++;
    return ST_OK;
}

status_t views_lookup(request_t *request, const char *name, dir_entry_t *entry)
{
    file_tree_t *view;
    request_leave(request);
    TRY(use(request, name, &view));
    request_t inside = request_enter(view, request);
    view->view.users--;
    view->root->references++;
    entry_describe(view->root, BYTES(""), entry);
    request_leave(&inside);
    return ST_OK;
}

status_t views_next(const request_t *request, bytes_t after, buf_t *child)
{
    views_t *views = request->mount->views;
    GUARD(&views->lock);
    bytes_t next = BYTES("");
    for (size_t i = 0; i < views->count; i++) {
        const char *text = views->open[i]->view.name;
        bytes_t name = bytes_of(text, strlen(text) + 1);
        if (may_enter(request, views->open[i]) && bytes_compare(name, after) > 0 &&
            (next.len == 0 || bytes_compare(name, next) < 0))
            next = name;
    }
    return buf_set(child, next);
}

void views_describe(const request_t *request, buf_t *text)
{
    views_t *views = request->mount->views;
    GUARD(&views->lock);
    for (size_t i = 0; i < views->count; i++) {
        const view_t *view = &views->open[i]->view;
        if (may_enter(request, views->open[i]))
            buf_printf(text, "  %s%s, user %u, last used %d s ago\n", view->name,
                       view->exclusive ? ", exclusive" : "", (unsigned)view->uid,
                       (int)((clock_monotonic() - view->used) / SECOND));
    }
}
