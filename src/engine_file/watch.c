/* The change feed, which reads the journal's records in the order of their commits. */
#include "engine_file/reader.h"

/* How long to wait for a writer that is in the middle of something. */
#define BUSY_PAUSE (2 * MILLISECOND)
/* A guest cannot ask to be woken, so it looks this often. */
#define GUEST_PAUSE (50 * MILLISECOND)

typedef struct {
    watch_t common;
    store_t *store;
    store_reader_t *reader;
    mutex_t reader_mutex;        /* a guest's is used by whoever asks what is pending */
    position_t seen;             /* the state up to which all is reported */
    _Atomic position_t position; /* as published then */
    _Atomic uint32_t is_woken;
    buf_t value;
} store_watch_t;

typedef struct {
    store_watch_t *watch;
    change_visitor_t report;
    void *context;
} listener_t;

/* A turning journal is not followed ahead: it may yet turn out that nothing has changed. */
static status_t look(store_watch_t *watch, position_t *position, position_t *state)
{
    TRY(store_reader_find_journal(watch->reader));
    *position = journal_position(watch->reader->source.journal);
    *state = position_state(*position);
    return *position & POSITION_PREPARED ? store_reader_now(watch->reader, state) : ST_OK;
}

status_t store_watch_open(region_t *region, watch_t **watch)
{
    AUTO_FREE store_watch_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(reader_open(region, &reader));
    made->store = store_of(region);
    made->reader = store_reader_of(reader);
    position_t position = POSITION_NONE;
    TRY(look(made, &position, &made->seen));
    made->position = position;
    reader = NULL;
    *watch = &TAKE(made)->common;
    return ST_OK;
}

void store_watch_close(watch_t *common)
{
    store_watch_t *watch = (store_watch_t *)common;
    reader_close(&watch->reader->common);
    buf_free(&watch->value);
    free(watch);
}

/* What cannot be found out counts as a move. */
static bool has_moved(store_watch_t *watch)
{
    if (watch->store->is_user)
        return journal_position(&watch->store->journal) != watch->position;
    if (mutex_lock(&watch->reader_mutex, NULL, NO_PATIENCE) != ST_OK)
        return true;
    bool moved = store_reader_find_journal(watch->reader) == ST_OK
                     ? journal_position(watch->reader->source.journal) != watch->position
                     : watch->position != POSITION_NONE;
    mutex_unlock(&watch->reader_mutex);
    return moved;
}

static bool is_in_doubt(position_t position)
{
    return (position & (POSITION_IN_DOUBT | POSITION_COMMITTED)) == POSITION_IN_DOUBT;
}

/* A doubt can end in the decider, with no sign here. */
bool store_watch_pending(const watch_t *common)
{
    store_watch_t *watch = (store_watch_t *)common;
    return has_moved(watch) || is_in_doubt(watch->position);
}

static bool tell(void *context, position_t at, bytes_t ops, uint32_t origin)
{
    static const change_kind_t kinds[] = {
        [OP_SET] = CHANGE_SET, [OP_ZKILL] = CHANGE_ZKILL, [OP_KILL] = CHANGE_KILL};
    const listener_t *listener = context;
    store_watch_t *watch = listener->watch;
    for (op_t op; ops_take(&ops, &op);) {
        if (op.kind == OP_NOTE || bytes_compare(op.key, NODE_KEYS.from) < 0)
            continue;
        uint8_t key[ENGINE_KEY_MAX];
        bytes_copy(key, op.key);
        bytes_t value = watch->common.wants_values ? op.value.bytes : (bytes_t){0};
        if (buf_set(&watch->value, value) != ST_OK ||
            !journal_is_intact(watch->reader->source.journal, at))
            return false;
        listener->report(listener->context, &(change_t){.kind = kinds[op.kind],
                                                        .key = bytes_of(key, op.key.len),
                                                        .value = buf_bytes(&watch->value),
                                                        .origin = origin});
    }
    return true;
}

void store_watch_drain(watch_t *common, change_visitor_t report, void *context)
{
    store_watch_t *watch = (store_watch_t *)common;
    if (!store_watch_pending(common) ||
        mutex_lock(&watch->reader_mutex, NULL, ENDLESS_PATIENCE) != ST_OK)
        return;
    listener_t listener = {watch, report, context};
    position_t position = POSITION_NONE;
    position_t now = POSITION_NONE;
    /* If it cannot look, nor can anyone read, and nothing that was read may be kept. */
    if (look(watch, &position, &now) != ST_OK ||
        (now > watch->seen && !journal_replay_records(watch->reader->source.journal, watch->seen,
                                                      now, tell, &listener))) {
        look(watch, &position, &now);
        report(context, &(change_t){.kind = CHANGE_UNKNOWN});
    }
    buf_recycle(&watch->value);
    watch->seen = now > watch->seen ? now : watch->seen;
    watch->position = position;
    mutex_unlock(&watch->reader_mutex);
}

static int64_t no_later_than(int64_t deadline, int64_t pause)
{
    int64_t soon = clock_monotonic() + pause;
    return soon < deadline ? soon : deadline;
}

static void wait_as_user(store_watch_t *watch, int64_t deadline)
{
    store_t *store = watch->store;
    journal_shared_t *shared = store->journal.shared;
    uint32_t wakeups = shared->wakeups;
    if (watch->is_woken || has_moved(watch))
        return;
    /* Under the mutex, no writer is between seeing us awake and publishing. */
    status_t status = store_lock(store, NO_PATIENCE);
    if (status == ST_OK) {
        shared->watcher_asleep = true;
        store_unlock(store);
    } else {
        deadline = no_later_than(deadline, status == ST_TIMEOUT ? BUSY_PAUSE : SECOND);
    }
    if (!has_moved(watch))
        futex_wait(&shared->wakeups, wakeups, deadline);
}

void store_watch_wait(watch_t *common, int64_t deadline)
{
    store_watch_t *watch = (store_watch_t *)common;
    if (watch->store->is_user)
        wait_as_user(watch, deadline);
    else if (!has_moved(watch))
        futex_wait(&watch->is_woken, false, no_later_than(deadline, GUEST_PAUSE));
    watch->is_woken = false;
}

void store_watch_wake(watch_t *common)
{
    store_watch_t *watch = (store_watch_t *)common;
    watch->is_woken = true;
    futex_wake_all(&watch->is_woken);
    if (watch->store->is_user) {
        watch->store->journal.shared->wakeups++;
        futex_wake_all(&watch->store->journal.shared->wakeups);
    }
}
