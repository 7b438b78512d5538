/*
 * A site is the live engine's region: all that one binary global directory maps, however many
 * regions M sees in it. It has a few connections, so that one slow request does not stall the rest.
 * Only the first is started until that happens, and only the first holds locks.
 */
#pragma once

#include "engine/engine.h"
#include "engine_live/connection.h"

enum { SITE_CONNECTIONS = 4 };

typedef struct site {
    region_t region;
    struct site *next; /* in the process's list, whose mutex guards `users` too */
    unsigned users;
    char *gld;
    installation_t installation;

    pthread_mutex_t mutex; /* for the rest */
    pthread_cond_t given_back;
    connection_t connections[SITE_CONNECTIONS];
    bool is_taken[SITE_CONNECTIONS];
    atomic_uint waiting_for_first;
    atomic_bool has_locks;
    _Atomic uint64_t updates; /* how many this process has asked for */
    _Atomic uint64_t synced;  /* how many of those a finished sync has covered */
    omap_t settings;          /* of each global that has been used, by its name */
    buf_t paths;              /* of the database files, each with its NUL; once set, it stays */
} site_t;

static inline site_t *site_of(const region_t *region)
{
    return (site_t *)region;
}

/* One handle for each global directory. It starts M, so that a wrong set-up is reported at once. */
status_t site_open(const engine_t *engine, const char *gld, site_t **site);
void site_retain(site_t *site);
void site_close(site_t *site);
void site_leave_all(void);

/* For several exchanges with one connection, which is otherwise the caller's alone. */
status_t site_take(site_t *site, size_t index, patience_t patience);
void site_give_back(site_t *site, size_t index);

/* An update goes through the process that holds the locks, so that it cannot outlive them. */
status_t site_exchange(site_t *site, exchange_t *exchange);
