#include "engine_live/site.h"

/* A request waits this long for a running process before it starts another. */
#define SPARE_AFTER (50 * MILLISECOND)
#define ANY_CONNECTION SIZE_MAX

static struct {
    pthread_mutex_t mutex;
    site_t *open;
    site_t *inherited; /* a parent's, which a forked child must leave alone */
} sites = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static void before_fork(void)
{
    pthread_mutex_lock(&sites.mutex);
    connections_before_fork();
}

static void after_fork_in_parent(void)
{
    connections_after_fork();
    pthread_mutex_unlock(&sites.mutex);
}

static void after_fork_in_child(void)
{
    while (sites.open) {
        site_t *site = sites.open;
        for (size_t i = 0; i < SITE_CONNECTIONS; i++)
            connection_disown(&site->connections[i]);
        sites.open = site->next;
        site->next = sites.inherited;
        sites.inherited = site;
    }
    after_fork_in_parent();
}

static int start_error;

__attribute__((constructor)) static void watch_forks(void)
{
    start_error = pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

static void site_free(site_t *site)
{
    for (size_t i = 0; i < SITE_CONNECTIONS; i++)
        connection_free(&site->connections[i]);
    installation_free(&site->installation);
    omap_clear(&site->settings);
    buf_free(&site->paths);
    free(site->gld);
    free(site);
}
DEFINE_AUTO(site_t, site_free)

static status_t find_or_add(const engine_t *engine, const char *gld, site_t **found)
{
    GUARD(&sites.mutex);
    for (*found = sites.open; *found; *found = (*found)->next) {
        if (strcmp((*found)->gld, gld) == 0) {
            (*found)->users++;
            return ST_OK;
        }
    }
    AUTO(site_free) site_t *site = malloc(sizeof *site);
    if (!site)
        return error_no_memory();
    *site = (site_t){.next = sites.open, .users = 1, .gld = strdup(gld)};
    site->region = (region_t){.engine = engine, .name = site->gld};
    pthread_mutex_init(&site->mutex, NULL);
    pthread_cond_init(&site->given_back, NULL);
    for (size_t i = 0; i < SITE_CONNECTIONS; i++)
        site->connections[i] = (connection_t){.installation = &site->installation, .socket = -1};
    TRY(installation_find(gld, &site->installation));
    if (!site->gld)
        return error_no_memory();
    *found = sites.open = TAKE(site);
    return ST_OK;
}

status_t site_open(const engine_t *engine, const char *gld, site_t **site)
{
    if (start_error)
        return error_system(start_error, "cannot prepare for fork()");
    TRY(find_or_add(engine, gld, site));
    AUTO_EXCHANGE exchange_t exchange = exchange_new("nothing", ONLY_READS, ENDLESS_PATIENCE);
    status_t status = site_exchange(*site, &exchange);
    if (status != ST_OK)
        site_close(TAKE(*site));
    return status;
}

void site_retain(site_t *site)
{
    GUARD(&sites.mutex);
    site->users++;
}

static bool release(site_t *site)
{
    GUARD(&sites.mutex);
    if (--site->users > 0)
        return false;
    site_t **link = &sites.open;
    while (*link != site)
        link = &(*link)->next;
    *link = site->next;
    return true;
}

void site_close(site_t *site)
{
    if (release(site))
        site_free(site);
}

/* It may run in a signal handler that has interrupted us. M ends with the program in any case. */
void site_leave_all(void)
{
    if (pthread_mutex_trylock(&sites.mutex) != 0)
        return;
    for (site_t *site = sites.open; site; site = site->next)
        for (size_t i = 0; i < SITE_CONNECTIONS; i++)
            connection_retire(&site->connections[i]);
    pthread_mutex_unlock(&sites.mutex);
}

/* With the mutex. The first connection may be started at any time, and others only as spares. */
static bool pick(const site_t *site, bool may_start_spare, size_t *index)
{
    if (*index != ANY_CONNECTION)
        return !site->is_taken[*index];
    size_t spare = ANY_CONNECTION;
    for (size_t i = 0; i < SITE_CONNECTIONS; i++) {
        const connection_t *connection = &site->connections[i];
        if (site->is_taken[i] || connection_is_behind(connection))
            continue;
        if (i == 0 || connection->socket >= 0) {
            *index = i;
            return true;
        }
        spare = spare < i ? spare : i;
    }
    *index = may_start_spare ? spare : ANY_CONNECTION;
    return *index != ANY_CONNECTION;
}

/* Takes a connection, if one is free within SPARE_AFTER. */
static bool take_soon(site_t *site, size_t *index)
{
    GUARD(&site->mutex);
    struct timespec until = clock_timespec(clock_monotonic() + SPARE_AFTER);
    for (bool is_late = false; !pick(site, is_late, index);) {
        if (is_late)
            return false;
        is_late = pthread_cond_clockwait(&site->given_back, &site->mutex, CLOCK_MONOTONIC,
                                         &until) == ETIMEDOUT;
    }
    site->is_taken[*index] = true;
    return true;
}

static status_t take(site_t *site, size_t *index, patience_t patience)
{
    while (!take_soon(site, index)) {
        if (interrupt_requested(patience.interrupt))
            return error_set(ST_INTERRUPTED, "interrupted while waiting for the M process");
        if (clock_monotonic() >= patience.deadline)
            return error_set(ST_TIMEOUT, "the M process did not answer in time");
    }
    return ST_OK;
}

status_t site_take(site_t *site, size_t index, patience_t patience)
{
    site->waiting_for_first += index == 0;
    status_t status = take(site, &index, patience);
    site->waiting_for_first -= index == 0;
    return status;
}

void site_give_back(site_t *site, size_t index)
{
    GUARD(&site->mutex);
    site->is_taken[index] = false;
    pthread_cond_broadcast(&site->given_back);
}

status_t site_exchange(site_t *site, exchange_t *exchange)
{
    size_t index = exchange->effect == UPDATES && site->has_locks ? 0 : ANY_CONNECTION;
    DEFER_CANCEL;
    TRY(take(site, &index, exchange->patience));
    status_t status = connection_exchange(&site->connections[index], exchange);
    if (exchange->effect == UPDATES)
        site->updates++;
    site_give_back(site, index);
    return status;
}
