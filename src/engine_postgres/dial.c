/*
 * libpq moves on from a host that does not answer only in its blocking call, which cannot be
 * interrupted. So a thread makes that call, and cleans up if nobody waits for it any more.
 */
#include "engine_postgres/dial.h"

#include <stdio.h>

#include "base/descriptors.h"

enum { OLDEST_SERVER = 140000 };

typedef struct {
    pthread_mutex_t mutex;
    pthread_cond_t ended;
    bool has_ended, is_abandoned;
    PGconn *pg;
    char timeout[16]; /* empty, to leave it to libpq */
    char url[];
} dialing_t;

static PGconn *connect_to(const dialing_t *dialing, const char *kind_of_server)
{
    const char *const names[] = {"fallback_application_name", "connect_timeout",
                                 "target_session_attrs", "dbname", NULL};
    const char *const values[] = {"ydbfs", dialing->timeout, kind_of_server, dialing->url, NULL};
    return pq.connectdbParams(names, values, true);
}

static bool is_unwanted_standby(PGconn *pg)
{
    const char *standby = pq.parameterStatus(pg, "in_hot_standby");
    if (pq.status(pg) != CONNECTION_OK || !standby || strcmp(standby, "on") != 0)
        return false;
    bool has_several_hosts = false;
    bool takes_any = true;
    PQconninfoOption *options = pq.conninfo(pg);
    for (const PQconninfoOption *option = options; option && option->keyword; option++) {
        if (option->val && bytes_starts_with(bytes_of_string(option->keyword), BYTES("host")))
            has_several_hosts |= strchr(option->val, ',') != NULL;
        if (option->val && strcmp(option->keyword, "target_session_attrs") == 0)
            takes_any = strcmp(option->val, "any") == 0;
    }
    pq.conninfoFree(options);
    return has_several_hosts && takes_any;
}

/* Whichever of the two threads comes here last frees the dialing. */
static void leave(dialing_t *dialing, bool *has_left)
{
    pthread_mutex_lock(&dialing->mutex);
    *has_left = true;
    bool is_last = dialing->has_ended && dialing->is_abandoned;
    pthread_cond_signal(&dialing->ended);
    pthread_mutex_unlock(&dialing->mutex);
    if (is_last) {
        pq.finish(dialing->pg);
        free(dialing);
    }
}

static void *run_dialing(void *argument)
{
    dialing_t *dialing = argument;
    AVOID_STANDARD_DESCRIPTORS;
    dialing->pg = connect_to(dialing, NULL);
    if (is_unwanted_standby(dialing->pg)) {
        pq.finish(dialing->pg);
        dialing->pg = connect_to(dialing, "primary");
    }
    leave(dialing, &dialing->has_ended);
    return NULL;
}

static status_t await_dialing(dialing_t *dialing, const database_address_t *address,
                              const waiting_t *waiting, PGconn **pg)
{
    GUARD(&dialing->mutex);
    for (int64_t began = clock_monotonic(); !dialing->has_ended;) {
        if (clock_monotonic() - began >= WAIT_GRACE) {
            TRY(waiting_check(waiting));
            if (waiting_has_given_up(waiting))
                return error_set(ST_UNREACHABLE, "%s has not answered for %d seconds",
                                 address->shown, address->longest_wait);
        }
        wait_on_condition(&dialing->ended, &dialing->mutex, clock_monotonic() + WAIT_SLICE);
    }
    *pg = TAKE(dialing->pg);
    return *pg ? ST_OK : error_no_memory();
}

/* libpq gives no error code here, only words: a line for each try, and indented hints. */
static status_t explain(const database_address_t *address, const char *complaint)
{
    static const struct {
        const char *words;
        status_t status;
        const char *advice;
    } causes[] = {
        {"password", ST_DENIED, "put the right password in ~/.pgpass or $PGPASSWORD"},
        {"FATAL:  database \"", ST_NO_GLD, "make it with `createdb`, or correct the URL"},
        {"FATAL:  role \"", ST_DENIED, "make it with `createuser`, or name another user"},
        {"pg_hba.conf", ST_DENIED, "allow this user and machine in the server's pg_hba.conf"},
        {"authentication failed", ST_DENIED, "check the user's name, and the server's pg_hba.conf"},
        {"permission denied for", ST_DENIED, "have the database's owner GRANT CONNECT on it"},
        {"hot standby mode", ST_UNREACHABLE, "promote a standby, or name it alone to read it"},
        {"too many", ST_UNREACHABLE, "raise the server's max_connections"},
        {"", ST_UNREACHABLE, "check the URL, and that the server is running"},
    };
    size_t cause = 0;
    while (!strstr(complaint, causes[cause].words))
        cause++;
    STACK_BUF(words, ERROR_TEXT_SIZE);
    for (size_t len = 0; *complaint; complaint += len + (complaint[len] == '\n')) {
        len = strcspn(complaint, "\n");
        bool is_relevant = memmem(complaint, len, causes[cause].words, strlen(causes[cause].words));
        if (*complaint != '\t' && is_relevant && !memmem(words.ptr, words.len, complaint, len))
            buf_printf(&words, "%.*s; ", (int)len, complaint);
    }
    return error_set(causes[cause].status, "cannot connect to %s: %s%s", address->shown,
                     buf_string(&words), causes[cause].advice);
}

static status_t check_connected(const database_address_t *address, PGconn *pg)
{
    if (pq.status(pg) != CONNECTION_OK)
        return explain(address, pq.errorMessage(pg));
    if (pq.serverVersion(pg) < OLDEST_SERVER)
        return error_set(ST_UNSUPPORTED, "%s runs PostgreSQL %d; upgrade it to %d or later",
                         address->shown, pq.serverVersion(pg) / 10000, OLDEST_SERVER / 10000);
    return ST_OK;
}

status_t dial(const database_address_t *address, const waiting_t *waiting, PGconn **pg)
{
    AUTO_FREE dialing_t *dialing = calloc(1, sizeof *dialing + strlen(address->url) + 1);
    if (!dialing)
        return error_no_memory();
    pthread_mutex_init(&dialing->mutex, NULL);
    pthread_cond_init(&dialing->ended, NULL);
    bytes_copy(dialing->url, bytes_of_string(address->url));
    if (address->leaves_timeout_open)
        snprintf(dialing->timeout, sizeof dialing->timeout, "%d", address->timeout);
    pthread_t thread;
    TRY(thread_start_quiet(&thread, run_dialing, dialing));
    dialing_t *shared = TAKE(dialing);

    *pg = NULL;
    status_t status = await_dialing(shared, address, waiting, pg);
    leave(shared, &shared->is_abandoned);
    if (status == ST_OK) {
        pthread_join(thread, NULL);
        status = check_connected(address, *pg);
    } else {
        pthread_detach(thread);
    }
    if (status != ST_OK)
        pq.finish(TAKE(*pg));
    return status;
}
