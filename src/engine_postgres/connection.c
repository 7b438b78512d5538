#include "engine_postgres/connection.h"

#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>

#include "base/system.h"
#include "engine_postgres/dial.h"

static pthread_mutex_t all_mutex = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, connection) all;

static void before_fork(void)
{
    pthread_mutex_lock(&all_mutex);
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&all_mutex);
}

/* If the child kept the sockets open, the parent's locks would outlive the parent. */
static void after_fork_in_child(void)
{
    for (connection_t *each = LIST_FIRST(&all); each; each = LIST_NEXT(each, in_process)) {
        if (each->address)
            close(pq.socket(each->pg));
        each->address = NULL;
    }
    pthread_mutex_unlock(&all_mutex);
}

void connection_watch_forks(void)
{
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

void connection_close(connection_t *connection)
{
    DEFER_CANCEL;
    GUARD(&all_mutex);
    LIST_REMOVE(connection, in_process);
    pq.finish(connection->pg);
    buf_free(&connection->prepared);
    free(connection);
}

static status_t lost(connection_t *connection, const char *reason)
{
    connection->is_broken = true;
    return error_set(ST_UNREACHABLE, "lost the connection to %s: %.*s", connection->address->shown,
                     (int)strcspn(reason, "\n"), reason);
}

static status_t check_sent(connection_t *connection, bool is_sent)
{
    return is_sent ? ST_OK : lost(connection, pq.errorMessage(connection->pg));
}

static const char *field(const PGresult *result, int code)
{
    const char *text = pq.resultErrorField(result, code);
    return text ? text : "";
}

/* The server's "detail" is left out, because it may quote users' data. */
static status_t explain(connection_t *connection, const PGresult *result)
{
    static const struct {
        const char *state; /* the start of an SQLSTATE */
        status_t status;
        const char *advice;
    } causes[] = {
        {"55P03", ST_LOCK_TAKEN, ""},
        {"40", ST_LOCK_TAKEN, ""},
        {"42501", ST_DENIED, "; ask its owner to GRANT this role the right"},
        {"25006", ST_READ_ONLY, "; to write, name the primary server in the URL"},
        {"42P01", ST_NO_FILE, "; `ydbctl create` makes a region's tables"},
        {"53100", ST_NO_SPACE, ""},
        {"53200", ST_NO_MEMORY, "; with many locks, raise the server's max_locks_per_transaction"},
        {"XX001", ST_DAMAGED, ""},
        {"XX002", ST_DAMAGED, ""},
        {"", ST_IO, ""},
    };
    const char *words = field(result, PG_DIAG_MESSAGE_PRIMARY);
    if (strcmp(field(result, PG_DIAG_SEVERITY_NONLOCALIZED), "ERROR") != 0)
        return lost(connection, *words ? words : pq.errorMessage(connection->pg));
    size_t cause = 0;
    while (!bytes_starts_with(bytes_of_string(field(result, PG_DIAG_SQLSTATE)),
                              bytes_of_string(causes[cause].state)))
        cause++;
    return error_set(causes[cause].status, "%s: %.*s%s", connection->address->shown,
                     (int)strcspn(words, "\n"), words, causes[cause].advice);
}

static status_t open_connection(const database_address_t *address, waiting_t *waiting,
                                bool is_probe, connection_t **opened);

/* Tells a long statement from a server that has stopped answering, over a second connection. */
static bool server_is_at_work(const connection_t *connection, waiting_t waiting)
{
    connection_t *probe = NULL;
    if (connection->is_probe || open_connection(connection->address, &waiting, true, &probe))
        return false;
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_IS_BUSY, NULL);
    pipeline_number(&pipeline, connection->number);
    bool is_busy = connection_run(probe, &pipeline, &waiting) == ST_OK &&
                   pq.ntuples(pipeline_result(&pipeline, 0)) > 0;
    connection_close(probe);
    return is_busy;
}

/* Waits until the socket is ready for `events`, and takes in what has come. */
static status_t await(connection_t *connection, short events, waiting_t *waiting)
{
    struct pollfd socket = {pq.socket(connection->pg), events, 0};
    TRY(check_sent(connection, socket.fd >= 0));
    int64_t began = clock_monotonic();
    for (int64_t last_sign = began; wait_on_socket(&socket, WAIT_SLICE) <= 0;) {
        int64_t now = clock_monotonic();
        if (now - began >= WAIT_GRACE)
            TRY(waiting_check(waiting));
        if (now - last_sign < connection->address->timeout * SECOND)
            continue;
        waiting_t troubled = *waiting;
        waiting_note_trouble(&troubled, connection->address, last_sign);
        if (!server_is_at_work(connection, troubled) && poll(&socket, 1, 0) <= 0) {
            TRY(waiting_check(waiting));
            *waiting = troubled;
            connection->went_silent = true;
            return lost(connection, "the server has stopped answering");
        }
        last_sign = clock_monotonic();
    }
    return check_sent(connection, pq.consumeInput(connection->pg));
}

static status_t flush(connection_t *connection, waiting_t *waiting)
{
    int unsent;
    while ((unsent = pq.flush(connection->pg)) > 0)
        TRY(await(connection, POLLIN | POLLOUT, waiting));
    return check_sent(connection, unsent == 0);
}

/* NULL ends the results of a statement. */
static status_t next_result(connection_t *connection, waiting_t *waiting, PGresult **result)
{
    while (pq.isBusy(connection->pg))
        TRY(await(connection, POLLIN, waiting));
    *result = pq.getResult(connection->pg);
    return *result ? ST_OK : check_sent(connection, pq.status(connection->pg) == CONNECTION_OK);
}

static size_t prepared_number(const query_t *query)
{
    return (query->tables ? query->tables->number : 0) * STATEMENT_COUNT + query->statement;
}

static status_t prepare(connection_t *connection, query_t *query, const char *name)
{
    buf_t *prepared = &connection->prepared;
    size_t number = prepared_number(query);
    while (prepared->len <= number && !prepared->failed)
        buf_add_byte(prepared, false);
    TRY(buf_status(prepared));
    query->is_preparing = !prepared->ptr[number];
    if (!query->is_preparing)
        return ST_OK;
    prepared->ptr[number] = true;
    STACK_BUF(text, 1024);
    TRY(statement_text(query->statement, query->tables ? query->tables->name : "", &text));
    return check_sent(connection, pq.sendPrepare(connection->pg, name, (char *)text.ptr, 0, NULL));
}

static status_t send_query(connection_t *connection, const pipeline_t *pipeline, query_t *query)
{
    char name[24];
    snprintf(name, sizeof name, "%zu", prepared_number(query));
    TRY(prepare(connection, query, name));
    const char *values[QUERY_PARAMETERS_MAX];
    int is_binary[QUERY_PARAMETERS_MAX];
    for (int i = 0; i < query->count; i++) {
        const char *start = query->lengths[i] > 0 ? (char *)pipeline->parameters.ptr : NULL;
        values[i] = start ? start + query->offsets[i] : query->lengths[i] == 0 ? "" : NULL;
        is_binary[i] = true;
    }
    return check_sent(connection, pq.sendQueryPrepared(connection->pg, name, query->count, values,
                                                       query->lengths, is_binary, true));
}

static status_t send_pipeline(connection_t *connection, pipeline_t *pipeline, waiting_t *waiting)
{
    for (size_t i = 0; i < pipeline_count(pipeline); i++) {
        if (i > 0 && pipeline->parameters.len > 64 << 10)
            TRY(flush(connection, waiting));
        TRY(send_query(connection, pipeline, pipeline_query(pipeline, i)));
    }
    TRY(check_sent(connection, pq.pipelineSync(connection->pg)));
    return flush(connection, waiting);
}

/* Keeps or frees a result. `*next` is the query that it is for, and `*outcome` the first error. */
static void take_result(connection_t *connection, pipeline_t *pipeline, PGresult *result,
                        size_t *next, status_t *outcome)
{
    ExecStatusType kind = pq.resultStatus(result);
    bool is_good = kind == PGRES_TUPLES_OK || kind == PGRES_COMMAND_OK;
    if (!is_good && kind != PGRES_PIPELINE_ABORTED)
        *outcome = explain(connection, result);
    query_t *query = *next < pipeline_count(pipeline) ? pipeline_query(pipeline, *next) : NULL;
    if (query && query->is_preparing) {
        connection->prepared.ptr[prepared_number(query)] = is_good;
        query->is_preparing = false;
    } else if (query) {
        query->result = is_good ? TAKE(result) : NULL;
        ++*next;
    }
    pq.clear(result);
}

static status_t take_results(connection_t *connection, pipeline_t *pipeline, waiting_t *waiting,
                             status_t *outcome)
{
    for (size_t next = 0; !connection->is_broken;) {
        PGresult *result = NULL;
        TRY(next_result(connection, waiting, &result));
        if (result && pq.resultStatus(result) == PGRES_PIPELINE_SYNC) {
            pq.clear(result);
            return ST_OK;
        }
        if (result)
            take_result(connection, pipeline, result, &next, outcome);
    }
    return ST_UNREACHABLE;
}

status_t connection_run(connection_t *connection, pipeline_t *pipeline, waiting_t *waiting)
{
    DEFER_CANCEL;
    TRY(buf_status(&pipeline->queries));
    TRY(buf_status(&pipeline->parameters));
    pipeline_forget_results(pipeline);
    if (connection->is_broken)
        return lost(connection, "it broke during an earlier call");
    connection->was_warned = false;
    status_t outcome = ST_OK;
    status_t status = send_pipeline(connection, pipeline, waiting);
    if (status == ST_OK)
        status = take_results(connection, pipeline, waiting, &outcome);
    connection->is_broken = status != ST_OK;
    connection->answered = clock_monotonic();
    return status == ST_OK ? outcome : status;
}

bool connection_has_just_answered(const connection_t *connection)
{
    return !connection->is_broken && clock_monotonic() - connection->answered < MILLISECOND / 10;
}

bool connection_is_alive(connection_t *connection)
{
    DEFER_CANCEL;
    connection->is_broken |=
        poll(&(struct pollfd){pq.socket(connection->pg), POLLRDHUP, 0}, 1, 0) > 0;
    return !connection->is_broken;
}

/* The server closes its end only after it has freed the session's locks. */
void connection_hang_up(const connection_t *connection)
{
    DEFER_CANCEL;
    struct pollfd socket = {pq.socket(connection->pg), POLLRDHUP, 0};
    if (shutdown(socket.fd, SHUT_WR) == 0)
        poll(&socket, 1, WAIT_GRACE / MILLISECOND);
}

static void roll_back(connection_t *connection)
{
    char words[ERROR_TEXT_SIZE];
    snprintf(words, sizeof words, "%s", error_text());
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_ROLLBACK, NULL);
    if (connection_run(connection, &pipeline, BRIEF_WAITING) != ST_OK)
        connection->is_broken = true;
    error_format("%s", words);
}

void connection_end_transaction(connection_t *connection)
{
    if (!connection->is_broken && pq.transactionStatus(connection->pg) != PQTRANS_IDLE)
        roll_back(connection);
}

static status_t send_rows(connection_t *connection, bytes_t rows, waiting_t *waiting)
{
    enum { PIECE = 64 << 10 };
    for (size_t len = 0; rows.len > 0; rows = bytes_after(rows, len)) {
        len = rows.len < PIECE ? rows.len : PIECE;
        TRY(check_sent(connection, pq.putCopyData(connection->pg, (char *)rows.ptr, (int)len) > 0));
        TRY(flush(connection, waiting));
    }
    TRY(check_sent(connection, pq.putCopyEnd(connection->pg, NULL) > 0));
    return flush(connection, waiting);
}

/* COPY cannot be a part of a pipeline. */
static status_t copy(connection_t *connection, const char *text, bytes_t rows, waiting_t *waiting,
                     status_t *outcome)
{
    TRY(check_sent(connection,
                   pq.exitPipelineMode(connection->pg) && pq.sendQuery(connection->pg, text)));
    TRY(flush(connection, waiting));
    while (!connection->is_broken) {
        PGresult *result = NULL;
        TRY(next_result(connection, waiting, &result));
        if (!result)
            return check_sent(connection, pq.enterPipelineMode(connection->pg));
        ExecStatusType kind = pq.resultStatus(result);
        if (kind != PGRES_COPY_IN && kind != PGRES_COMMAND_OK)
            *outcome = explain(connection, result);
        pq.clear(result);
        if (kind == PGRES_COPY_IN)
            TRY(send_rows(connection, rows, waiting));
    }
    return ST_UNREACHABLE;
}

status_t connection_copy(connection_t *connection, const tables_t *tables, bytes_t rows,
                         waiting_t *waiting)
{
    DEFER_CANCEL;
    STACK_BUF(text, 256);
    TRY(statement_text(SQL_COPY, tables->name, &text));
    status_t outcome = ST_OK;
    status_t status = copy(connection, (char *)text.ptr, rows, waiting, &outcome);
    connection->is_broken = status != ST_OK;
    return status == ST_OK ? outcome : status;
}

/* The library never prints. */
static void take_notice(void *context, const PGresult *notice)
{
    connection_t *connection = context;
    connection->was_warned |= strcmp(field(notice, PG_DIAG_SEVERITY_NONLOCALIZED), "WARNING") == 0;
}

static status_t start_session(connection_t *connection, waiting_t *waiting)
{
    pq.setNoticeReceiver(connection->pg, take_notice, connection);
    TRY(check_sent(connection, pq.setnonblocking(connection->pg, true) == 0 &&
                                   pq.enterPipelineMode(connection->pg)));
    TRY(random_fill(&connection->number, sizeof connection->number));
    connection->number &= ~INT64_C(1);
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_IDENTIFY, NULL);
    pipeline_number(&pipeline, connection->number);
    pipeline_add(&pipeline, SQL_CONFIGURE, NULL);
    TRY(connection_run(connection, &pipeline, waiting));
    const PGresult *result = pipeline_result(&pipeline, 0);
    snprintf(connection->identity, sizeof connection->identity, "%s", pq.getvalue(result, 0, 0));
    connection->next_xid = cell_number(result, 0, 1);
    connection->next_xid_time = clock_monotonic();
    return ST_OK;
}

static status_t open_connection(const database_address_t *address, waiting_t *waiting,
                                bool is_probe, connection_t **opened)
{
    DEFER_CANCEL;
    AUTO_FREE connection_t *connection = calloc(1, sizeof *connection);
    if (!connection)
        return error_no_memory();
    connection->address = address;
    connection->is_probe = is_probe;
    TRY(dial(address, waiting, &connection->pg));
    pthread_mutex_lock(&all_mutex);
    LIST_INSERT_HEAD(&all, connection, in_process);
    pthread_mutex_unlock(&all_mutex);
    status_t status = start_session(connection, waiting);
    if (status != ST_OK)
        connection_close(TAKE(connection));
    *opened = TAKE(connection);
    return status;
}

status_t connection_open(const database_address_t *address, waiting_t *waiting,
                         connection_t **connection)
{
    return open_connection(address, waiting, false, connection);
}
