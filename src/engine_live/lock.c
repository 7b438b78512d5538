/* M takes each lock once. We count, because M's own count stops at 511. */
#include "engine_live/lock.h"

#include "text/key.h"

/* How long M waits at a time. It then has a place in the queue, which a mere try does not get. */
#define TURN (50 * MILLISECOND)

/* A lock's entry in the connection's map. */
static status_t identify(lock_name_t name, buf_t *id)
{
    buf_add_byte(id, name.local);
    buf_add(id, name.key);
    return buf_status(id);
}

static uint64_t count_of(const connection_t *connection, bytes_t id)
{
    uint64_t count = 0;
    bytes_t stored;
    if (omap_get(&connection->locks, id, &stored))
        memcpy(&count, stored.ptr, sizeof count);
    return count;
}

static status_t set_count(connection_t *connection, bytes_t id, uint64_t count)
{
    if (count > 0)
        return omap_put(&connection->locks, id, bytes_of(&count, sizeof count));
    omap_remove(&connection->locks, id);
    connection->lost_locks &= connection->locks.count > 0;
    return ST_OK;
}

static status_t add_name(request_t *request, lock_name_t name)
{
    request_add_string(request, name.local ? "" : "^");
    return request_add_node(request, name.key);
}

static void unlock_in_m(connection_t *connection, lock_name_t name)
{
    AUTO_EXCHANGE exchange_t exchange = exchange_new("unlock", LOCKS, ENDLESS_PATIENCE);
    /* It fails if the process has ended, which has freed the lock. */
    if (add_name(&exchange.request, name) == ST_OK)
        (void)connection_exchange(connection, &exchange);
}

static status_t try_once(site_t *site, lock_name_t name, bytes_t id, lock_wait_t wait)
{
    connection_t *connection = &site->connections[0];
    TRY(connection_check_locks(connection));
    uint64_t count = count_of(connection, id);
    if (count > 0)
        return set_count(connection, id, count + 1);

    AUTO_EXCHANGE exchange_t exchange =
        exchange_new("lock", LOCKS, (patience_t){NO_DEADLINE, wait.interrupt});
    /* Updates and unlocks need this connection as soon as it holds a lock. */
    bool may_wait = connection->locks.count == 0 && site->waiting_for_first == 0 &&
                    wait.deadline > clock_monotonic() + TURN;
    request_add_string(&exchange.request, may_wait ? ".05" : "0");
    TRY(add_name(&exchange.request, name));
    TRY(connection_exchange(connection, &exchange));
    int64_t is_taken = 0;
    TRY(reply_take_number(&exchange.body, &is_taken));
    status_t status = is_taken ? set_count(connection, id, 1) : ST_LOCK_TAKEN;
    if (is_taken && status != ST_OK)
        unlock_in_m(connection, name);
    return status;
}

status_t live_lock(region_t *region, lock_name_t name, lock_wait_t wait)
{
    site_t *site = site_of(region);
    STACK_BUF(id, KEY_BUF_SIZE + 1);
    TRY(identify(name, &id));
    for (int64_t pause = 0;;) {
        TRY(site_take(site, 0, (patience_t){NO_DEADLINE, wait.interrupt}));
        status_t status = try_once(site, name, buf_bytes(&id), wait);
        site->has_locks = site->connections[0].locks.count > 0;
        site_give_back(site, 0);
        if (status != ST_LOCK_TAKEN)
            return status;
        TRY(lock_pause(wait, &pause));
    }
}

void live_unlock(region_t *region, lock_name_t name)
{
    site_t *site = site_of(region);
    connection_t *connection = &site->connections[0];
    if (connection->retired)
        return;
    STACK_BUF(id, KEY_BUF_SIZE + 1);
    if (identify(name, &id) != ST_OK || site_take(site, 0, ENDLESS_PATIENCE) != ST_OK)
        return;
    uint64_t count = count_of(connection, buf_bytes(&id));
    if (count == 1)
        unlock_in_m(connection, name);
    if (count > 0)
        (void)set_count(connection, buf_bytes(&id), count - 1); /* the same size needs no memory */
    site->has_locks = connection->locks.count > 0;
    site_give_back(site, 0);
}
