#include "engine/watch.h"

#include "engine_file/internal.h"

/* How long to wait for a writer that is in the middle of something. */
#define BUSY_PAUSE (2 * MILLISECOND)

struct watch {
    region_t *region;
    _Atomic position_t seen;
    _Atomic bool woken;
};

typedef struct {
    void (*report)(void *context, const change_t *change);
    void *context;
} listener_t;

static position_t present(const watch_t *watch)
{
    return position_state(journal_position(&watch->region->journal));
}

status_t watch_open(region_t *region, watch_t **watch)
{
    *watch = calloc(1, sizeof **watch);
    if (!*watch)
        return error_no_memory();
    (*watch)->region = region;
    (*watch)->seen = present(*watch);
    return ST_OK;
}

void watch_close(watch_t *watch)
{
    free(watch);
}

bool watch_pending(const watch_t *watch)
{
    return present(watch) != watch->seen;
}

static bool tell(void *context, const op_t *op, uint32_t origin)
{
    static const change_kind_t kinds[] = {
        [OP_SET] = CHANGE_SET, [OP_ZKILL] = CHANGE_ZKILL, [OP_KILL] = CHANGE_KILL};
    const listener_t *listener = context;
    if (bytes_compare(op->key, NODE_KEYS.from) >= 0)
        listener->report(listener->context, &(change_t){kinds[op->kind], op->key, origin});
    return true;
}

void watch_drain(watch_t *watch, void (*report)(void *context, const change_t *change),
                 void *context)
{
    position_t now = present(watch);
    if (now == watch->seen)
        return;
    listener_t listener = {report, context};
    if (!journal_replay(&watch->region->journal, watch->seen, now, tell, &listener)) {
        now = present(watch);
        report(context, &(change_t){.kind = CHANGE_UNKNOWN});
    }
    watch->seen = now;
}

void watch_wait(watch_t *watch, int64_t deadline)
{
    region_t *region = watch->region;
    journal_shared_t *shared = region->journal.shared;
    uint32_t wakeups = shared->wakeups;
    if (atomic_exchange(&watch->woken, false) || watch_pending(watch))
        return;
    /* Under the mutex, no writer is between seeing us awake and publishing. */
    status_t status = region_lock(region, false);
    if (status == ST_OK) {
        shared->watcher_asleep = true;
        region_unlock(region);
    } else {
        int64_t soon = clock_monotonic() + (status == ST_LOCK_TAKEN ? BUSY_PAUSE : SECOND);
        deadline = soon < deadline ? soon : deadline;
    }
    if (!watch_pending(watch))
        futex_wait(&shared->wakeups, wakeups, deadline);
}

void watch_wake(watch_t *watch)
{
    journal_shared_t *shared = watch->region->journal.shared;
    watch->woken = true;
    shared->wakeups++;
    futex_wake_all(&shared->wakeups);
}
