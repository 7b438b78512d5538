/* What every request does before and after its own work. */
#include "calls/serve.h"

#include "inodes/notifier.h"

/* A request may itself hold the lock that holds a notice up, so it soon replies anyway. */
#define NOTICE_PATIENCE_UNDER_LOCK (20 * MILLISECOND)

request_t serve_begin(mount_t *mount, caller_t caller, inode_id_t id, intent_t intent)
{
    inode_t *inode = inode_of(mount, id);
    request_t request = request_enter(inode->tree, NULL);
    request.caller = caller;
    request.inode = inode;
    request.uid = caller.uid;
    request.intent = intent;
    request.by_alias = intent == INTENT_CHANGE_NAME && !inode_is_cached(inode);
    /* What it changes depends on what is there now. */
    if (intent == INTENT_CHANGE_NAME)
        request_refresh(&request);
    request.notices = notifier_queued(mount->notifier);
    return request;
}

static void await_notices(const request_t *request)
{
    uint64_t queued = notifier_queued(request->mount->notifier);
    if (queued == request->notices || (request->intent == INTENT_READ && !request->awaits_notices))
        return;
    /* By plain names, the kernel has seen for itself what became of them. */
    if (request->intent == INTENT_CHANGE_NAME && !request->by_alias)
        return;
    notifier_t *notifier = request->mount->notifier;
    bool holds_all = request->intent == INTENT_CHANGE_NAME || request->holds_pages;
    /* An entry that expires late shows no wrong bytes, as a page that is dropped late would. */
    uint64_t needed = holds_all              ? 0
                      : request->holds_inode ? notifier_last_of_pages(notifier)
                                             : queued;
    if (needed > request->notices)
        notifier_await(notifier, needed, clock_monotonic() + NOTICE_PATIENCE);
    if (needed < queued)
        notifier_await(notifier, queued,
                       clock_monotonic() + (request->hurries ? 0 : NOTICE_PATIENCE_UNDER_LOCK));
}

int serve_end(request_t *request, status_t status)
{
    request_report(request, status);
    request_leave(request);
    await_notices(request);
    mount_note_activity(request->mount);
    return status == ST_OK ? 0 : request_errno_of(request, status);
}
