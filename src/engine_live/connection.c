#include "engine_live/connection.h"

#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "base/descriptors.h"
#include "engine_live/launch.h"
#include "engine_live/m_error.h"

enum {
    READ_STEP = 64 << 10,
    POLL_MILLISECONDS = 100,
    /* Giving up on an update leaves its outcome unknown, so it gets this long in any case. */
    UPDATE_GRACE_POLLS = 10,
    EXIT_MILLISECONDS = 10000,
};

/* Held while a socket exists that a forked child would not know to close. */
static pthread_mutex_t launching = PTHREAD_MUTEX_INITIALIZER;

exchange_t exchange_new(const char *verb, effect_t effect, patience_t patience)
{
    return (exchange_t){.request = request_new(verb), .effect = effect, .patience = patience};
}

void exchange_free(exchange_t *exchange)
{
    request_free(&exchange->request);
    buf_free(&exchange->reply);
}

/* While it is false the process lives, so its pid is no other's. */
static bool has_hung_up(int socket)
{
    return poll(&(struct pollfd){.fd = socket, .events = POLLRDHUP}, 1, 0) != 0;
}

static void drop(connection_t *connection)
{
    GUARD(&launching);
    int socket = atomic_exchange(&connection->socket, -1);
    close_auto(&socket);
    connection->owes_reply = false;
    connection->lost_locks = connection->locks.count > 0;
    buf_free(&connection->unread);
}

/* This is what `mupip stop` sends: M ends when it safely can, and rolls its transaction back. */
static void stop_and_drop(connection_t *connection)
{
    if (!has_hung_up(connection->socket))
        kill(connection->pid, SIGTERM);
    drop(connection);
}

static status_t wait_for(int socket, short events, const exchange_t *exchange)
{
    unsigned grace = exchange->effect == ONLY_READS ? 0 : UPDATE_GRACE_POLLS;
    for (unsigned polls = 0;; polls++) {
        if (poll(&(struct pollfd){.fd = socket, .events = events}, 1, POLL_MILLISECONDS) > 0)
            return ST_OK;
        if (polls < grace)
            continue;
        if (interrupt_requested(exchange->patience.interrupt))
            return error_set(ST_INTERRUPTED, "interrupted while waiting for the M process");
        if (clock_monotonic() >= exchange->patience.deadline)
            return error_set(ST_TIMEOUT, "the M process did not answer in time");
    }
}

static status_t send_request(connection_t *connection, exchange_t *exchange)
{
    bytes_t rest;
    TRY(request_finish(&exchange->request, &rest));
    while (rest.len > 0) {
        ssize_t sent = send(connection->socket, rest.ptr, rest.len, MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent >= 0)
            rest = bytes_after(rest, (size_t)sent);
        else if (errno == EAGAIN || errno == EINTR)
            TRY(wait_for(connection->socket, POLLOUT, exchange));
        else
            return error_set(ST_UNREACHABLE, "the M process has ended");
    }
    return ST_OK;
}

/* The first place, from `from` on, where the mark is followed by `sign`. */
static const uint8_t *find_mark(const connection_t *connection, bytes_t text, size_t from,
                                char sign)
{
    char wanted[MARK_LEN + 1];
    memcpy(wanted, connection->mark, MARK_LEN);
    wanted[MARK_LEN] = sign;
    return text.len > from ? memmem(text.ptr + from, text.len - from, wanted, sizeof wanted) : NULL;
}

static status_t explain_end(const connection_t *connection, bytes_t received)
{
    enum { LAST_WORDS_MAX = 1000 };
    size_t len = received.len < LAST_WORDS_MAX ? received.len : LAST_WORDS_MAX;
    bytes_t tail = bytes_after(received, received.len - len);
    const uint8_t *words = len ? memmem(tail.ptr, len, "%GTM-", 5) : NULL;
    if (!words && len)
        words = memmem(tail.ptr, len, "%YDB-", 5);
    /* What follows a mark may be a node's value, which no message should show. */
    if (!words && !find_mark(connection, received, 0, '+'))
        words = tail.ptr;
    if (!words || len == 0)
        return error_set(ST_UNREACHABLE, "the M process has ended");
    (void)m_error(bytes_after(tail, (size_t)(words - tail.ptr)), connection->installation, ST_IO);
    return error_set(ST_UNREACHABLE, "the M process has ended: %s", error_text());
}

/* Reads until `input` ends a reply, and cuts it off there. `*was_read` is about the request. */
static status_t receive(connection_t *connection, const exchange_t *exchange, buf_t *input,
                        bool *was_read)
{
    for (;;) {
        size_t searched = input->len > MARK_LEN ? input->len - MARK_LEN : 0;
        if (!buf_reserve(input, input->len ? READ_STEP : 1024))
            return error_no_memory();
        TRY(wait_for(connection->socket, POLLIN, exchange));
        ssize_t got = recv(connection->socket, input->ptr + input->len, input->cap - input->len,
                           MSG_DONTWAIT);
        if (got < 0 && (errno == EAGAIN || errno == EINTR))
            continue;
        if (got <= 0) {
            /* The kernel says ECONNRESET if the other end closed with some of our bytes unread. */
            *was_read = got == 0 || errno != ECONNRESET;
            return explain_end(connection, buf_bytes(input));
        }
        input->len += (size_t)got;
        const uint8_t *end = find_mark(connection, buf_bytes(input), searched, '.');
        if (end) {
            input->len = (size_t)(end - input->ptr);
            return ST_OK;
        }
    }
}

static status_t read_reply(const connection_t *connection, exchange_t *exchange)
{
    bytes_t reply = buf_bytes(&exchange->reply);
    const uint8_t *error = find_mark(connection, reply, 0, '-');
    const uint8_t *start = error ? error : find_mark(connection, reply, 0, '+');
    if (!start)
        return reply_malformed();
    exchange->body = bytes_after(reply, (size_t)(start - reply.ptr) + MARK_LEN + 1);
    return error ? m_error(exchange->body, connection->installation, ST_IO) : ST_OK;
}

/* One request to a running process. If it fails, `*may_have_run` tells whether M can have acted. */
static status_t converse(connection_t *connection, exchange_t *exchange, bool *may_have_run)
{
    buf_clear(&exchange->reply);
    status_t status = send_request(connection, exchange);
    *may_have_run = status == ST_OK;
    if (status == ST_OK)
        status = receive(connection, exchange, &exchange->reply, may_have_run);
    if (status == ST_OK)
        return ST_OK;
    if (*may_have_run && exchange->effect == ONLY_READS &&
        (status == ST_INTERRUPTED || status == ST_TIMEOUT)) {
        /* Stopping the process for the sake of a read would take the locks with it. */
        connection->owes_reply = true;
        connection->unread = exchange->reply;
        exchange->reply = (buf_t){0};
    } else {
        stop_and_drop(connection);
    }
    return status;
}

static status_t launch(connection_t *connection, const path_t *folder)
{
    GUARD(&launching);
    AVOID_STANDARD_DESCRIPTORS;
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return error_system(errno, "cannot make a socket for the M process");
    AUTO_CLOSE int ours = ends[0];
    AUTO_CLOSE int theirs = ends[1];
    TRY(launch_m(connection->installation, folder, theirs, &connection->pid));
    connection->socket = ours;
    ours = -1;
    return ST_OK;
}

static status_t greet(connection_t *connection, patience_t patience)
{
    uint8_t random[MARK_LEN / 2];
    TRY(random_fill(random, sizeof random));
    for (size_t i = 0; i < sizeof random; i++)
        snprintf(connection->mark + 2 * i, 3, "%02x", random[i]);
    AUTO_EXCHANGE exchange_t hello = exchange_new("hello", LOCKS, patience);
    request_add_string(&hello.request, connection->mark);
    request_add_string(&hello.request, connection->installation->routines);
    /* If M has failed already, the request cannot be sent, and its words are there to read. */
    bool was_read = false;
    status_t status = send_request(connection, &hello);
    if (status == ST_OK || status == ST_UNREACHABLE)
        status = receive(connection, &hello, &hello.reply, &was_read);
    return status == ST_OK ? read_reply(connection, &hello) : status;
}

static status_t start(connection_t *connection, patience_t patience)
{
    if (connection->retired)
        return error_set(ST_UNREACHABLE, "the program is exiting");
    path_t folder;
    TRY(launch_make_folder(&folder));
    status_t status = launch(connection, &folder);
    if (status == ST_OK && (status = greet(connection, patience)) != ST_OK)
        drop(connection);
    launch_remove_folder(&folder);
    return status;
}

static status_t catch_up(connection_t *connection, const exchange_t *exchange)
{
    bool was_read = false;
    status_t status = receive(connection, exchange, &connection->unread, &was_read);
    if (status == ST_UNREACHABLE)
        drop(connection);
    else
        TRY(status);
    connection->owes_reply = false;
    buf_free(&connection->unread);
    return ST_OK;
}

status_t connection_check_locks(const connection_t *connection)
{
    if (connection->lost_locks)
        return error_set(ST_LOCKS_LOST, "the M process that held this program's locks has ended: "
                                        "release them all, and take them again");
    return ST_OK;
}

status_t connection_exchange(connection_t *connection, exchange_t *exchange)
{
    if (connection->owes_reply)
        TRY(catch_up(connection, exchange));
    for (;;) {
        if (exchange->effect != ONLY_READS)
            TRY(connection_check_locks(connection));
        bool is_new = connection->socket < 0;
        if (is_new)
            TRY(start(connection, exchange->patience));
        bool may_have_run = false;
        status_t status = converse(connection, exchange, &may_have_run);
        if (status == ST_OK)
            return read_reply(connection, exchange);
        if (may_have_run && exchange->effect == UPDATES)
            return error_set(ST_OUTCOME_UNKNOWN, "it is not known whether the commit happened: %s",
                             error_text());
        /* An old process may have been stopped long ago, which need not trouble this caller. */
        if (is_new || status != ST_UNREACHABLE)
            return status;
    }
}

bool connection_is_behind(const connection_t *connection)
{
    return connection->owes_reply &&
           poll(&(struct pollfd){.fd = connection->socket, .events = POLLIN}, 1, 0) == 0;
}

static int open_process(pid_t pid)
{
    AVOID_STANDARD_DESCRIPTORS;
    return (int)syscall(SYS_pidfd_open, pid, 0);
}

void connection_retire(connection_t *connection)
{
    DEFER_CANCEL;
    connection->retired = true;
    int socket = connection->socket;
    if (socket < 0 || has_hung_up(socket))
        return;
    AUTO_CLOSE int process = open_process(connection->pid);
    shutdown(socket, SHUT_RDWR);
    /* Then whatever the user runs next, such as `mupip integ -file`, has the database to itself. */
    while (process >= 0 &&
           poll(&(struct pollfd){.fd = process, .events = POLLIN}, 1, EXIT_MILLISECONDS) < 0 &&
           errno == EINTR)
        continue;
}

void connection_free(connection_t *connection)
{
    connection_retire(connection);
    drop(connection);
    omap_clear(&connection->locks);
}

void connections_before_fork(void)
{
    pthread_mutex_lock(&launching);
}

void connections_after_fork(void)
{
    pthread_mutex_unlock(&launching);
}

void connection_disown(connection_t *connection)
{
    int socket = atomic_exchange(&connection->socket, -1);
    close_auto(&socket);
    connection->retired = true;
}
