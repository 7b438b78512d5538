/* The change feed, which reads the journal and copies none of it. */
#include "engine_file/store.h"

/* How long to wait for a writer that is in the middle of something. */
#define BUSY_PAUSE (2 * MILLISECOND)

typedef struct {
    watch_t common;
    store_t *store;
    _Atomic position_t seen;
    _Atomic bool woken;
} store_watch_t;

typedef struct {
    change_visitor_t report;
    void *context;
} listener_t;

static position_t present(const store_watch_t *watch)
{
    return position_state(journal_position(&watch->store->journal));
}

status_t store_watch_open(region_t *region, watch_t **watch)
{
    store_watch_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    made->store = store_of(region);
    made->seen = present(made);
    *watch = &made->common;
    return ST_OK;
}

void store_watch_close(watch_t *watch)
{
    free(watch);
}

bool store_watch_pending(const watch_t *common)
{
    const store_watch_t *watch = (const store_watch_t *)common;
    return present(watch) != watch->seen;
}

static bool tell(void *context, const op_t *op, uint32_t origin)
{
    static const change_kind_t kinds[] = {
        [OP_SET] = CHANGE_SET, [OP_ZKILL] = CHANGE_ZKILL, [OP_KILL] = CHANGE_KILL};
    const listener_t *listener = context;
    if (bytes_compare(op->key, NODE_KEYS.from) >= 0)
        listener->report(listener->context,
                         &(change_t){kinds[op->kind], op->key, origin, op->value.bytes});
    return true;
}

void store_watch_drain(watch_t *common, change_visitor_t report, void *context)
{
    store_watch_t *watch = (store_watch_t *)common;
    position_t now = present(watch);
    if (now == watch->seen)
        return;
    listener_t listener = {report, context};
    if (!journal_replay(&watch->store->journal, watch->seen, now, tell, &listener)) {
        now = present(watch);
        report(context, &(change_t){.kind = CHANGE_UNKNOWN});
    }
    watch->seen = now;
}

void store_watch_wait(watch_t *common, int64_t deadline)
{
    store_watch_t *watch = (store_watch_t *)common;
    store_t *store = watch->store;
    journal_shared_t *shared = store->journal.shared;
    uint32_t wakeups = shared->wakeups;
    if (atomic_exchange(&watch->woken, false) || store_watch_pending(common))
        return;
    /* Under the mutex, no writer is between seeing us awake and publishing. */
    status_t status = store_lock(store, false);
    if (status == ST_OK) {
        shared->watcher_asleep = true;
        store_unlock(store);
    } else {
        int64_t soon = clock_monotonic() + (status == ST_LOCK_TAKEN ? BUSY_PAUSE : SECOND);
        deadline = soon < deadline ? soon : deadline;
    }
    if (!store_watch_pending(common))
        futex_wait(&shared->wakeups, wakeups, deadline);
}

void store_watch_wake(watch_t *common)
{
    store_watch_t *watch = (store_watch_t *)common;
    journal_shared_t *shared = watch->store->journal.shared;
    watch->woken = true;
    shared->wakeups++;
    futex_wake_all(&shared->wakeups);
}
