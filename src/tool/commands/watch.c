/*
 * ydbctl watch: prints changes as they are committed. Each region has a thread that drains its feed
 * into a queue, and the main thread writes the queue out. So a slow reader stalls no feed.
 */
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>

#include "db/command.h"
#include "engine/watch.h"
#include "tool/references.h"
#include "tool/tool.h"

enum { QUEUE_MAX = 32 << 20 };

/* Waking a watcher costs a writer a system call, so it rests after each drain. */
#define REST (2 * MILLISECOND)

typedef struct follower follower_t;

typedef struct {
    db_t *db;
    const references_t *references;
    follower_t *followers; /* one for each region */
    _Atomic bool stopping;
    int doorbell; /* an eventfd: the queue has lines */

    pthread_mutex_t mutex; /* for the rest */
    buf_t queue;
    bool overflowed; /* changes are being dropped, and the queue's last line says so */
} watcher_t;

struct follower {
    watcher_t *watcher;
    size_t region;
    watch_t *watch; /* NULL if the region is not watched */
    pthread_t thread;
    bool is_running;
};

static bool is_chosen(const follower_t *follower, change_kind_t kind, bytes_t key)
{
    const watcher_t *watcher = follower->watcher;
    const selection_t *selection = &watcher->references->selection;
    if (gld_region_of(db_gld(watcher->db), key_name(key)) != follower->region)
        return false; /* written through another map, and hidden by this one */
    return kind == CHANGE_KILL ? selection_meets(selection, key) : selection_covers(selection, key);
}

static void describe(const follower_t *follower, const change_t *change, bytes_t key, buf_t *out)
{
    zwr_charset_t charset = follower->watcher->references->charset;
    if (change->kind == CHANGE_UNKNOWN) {
        buf_printf(out, "# missed changes in region %s: there was a load, or the watch fell behind",
                   gld_region_name(db_gld(follower->watcher->db), follower->region));
    } else if (change->kind == CHANGE_SET) {
        buf_add_string(out, "set ");
        command_add_node(out, key, change->value, charset);
    } else {
        buf_add_string(out, change->kind == CHANGE_KILL ? "kill ^" : "zkill ^");
        zwr_add_reference(out, key, charset);
    }
    buf_add_byte(out, '\n');
}

static void enqueue(void *context, const change_t *change)
{
    const follower_t *follower = context;
    watcher_t *watcher = follower->watcher;
    if (change->kind == CHANGE_LATE)
        return;
    STACK_BUF(key, KEY_BUF_SIZE);
    buf_add(&key, change->key);
    key_collate(&key, true);
    if (change->kind != CHANGE_UNKNOWN && !is_chosen(follower, change->kind, buf_bytes(&key)))
        return;
    GUARD(&watcher->mutex);
    if (watcher->overflowed)
        return;
    watcher->overflowed = watcher->queue.len > QUEUE_MAX;
    if (watcher->overflowed)
        buf_add_string(&watcher->queue, "# missed changes: the watch fell behind, since its output "
                                        "was not read in time\n");
    else
        describe(follower, change, buf_bytes(&key), &watcher->queue);
}

static void *follow(void *context)
{
    follower_t *follower = context;
    for (bool is_last = false; !is_last;) {
        watch_wait(follower->watch, NO_DEADLINE);
        is_last = follower->watcher->stopping;
        if (is_last)
            watch_refresh(follower->watch);
        if (!watch_pending(follower->watch))
            continue;
        watch_drain(follower->watch, enqueue, follower);
        eventfd_write(follower->watcher->doorbell, 1);
        struct timespec rest = clock_timespec(REST);
        nanosleep(&rest, NULL);
    }
    return NULL;
}

/* A pattern with more than one name may reach any region. */
static bool needs_region(const watcher_t *watcher, size_t region)
{
    for (const pattern_t *pattern = watcher->references->selection.patterns; pattern;
         pattern = pattern->next) {
        part_range_t names = pattern->level_count ? pattern->levels[0] : (part_range_t){0};
        if (names.first.len == 0 || !bytes_equal(names.first, names.last) ||
            gld_region_of(db_gld(watcher->db), key_name(names.first)) == region)
            return true;
    }
    return false;
}

static status_t start_following(watcher_t *watcher, size_t index)
{
    follower_t *follower = &watcher->followers[index];
    *follower = (follower_t){.watcher = watcher, .region = index};
    region_t *region = NULL;
    TRY(db_region(watcher->db, index, &region));
    TRY(watch_open(region, &follower->watch));
    follower->watch->wants_values = true;
    int failure = pthread_create(&follower->thread, NULL, follow, follower);
    follower->is_running = failure == 0;
    return failure ? error_system(failure, "cannot start a thread") : ST_OK;
}

static void stop_following(watcher_t *watcher)
{
    watcher->stopping = true;
    for (size_t i = 0; i < gld_region_count(db_gld(watcher->db)); i++) {
        follower_t *follower = &watcher->followers[i];
        if (follower->is_running) {
            watch_wake(follower->watch);
            pthread_join(follower->thread, NULL);
        }
        if (follower->watch)
            watch_close(follower->watch);
        *follower = (follower_t){0};
    }
}

/* Swaps the queue for `lines`, which have been written. */
static status_t take_queue(watcher_t *watcher, buf_t *lines)
{
    buf_recycle(lines);
    GUARD(&watcher->mutex);
    buf_t empty = *lines;
    *lines = watcher->queue;
    watcher->queue = empty;
    watcher->overflowed = false;
    return buf_status(lines);
}

/* Writes as much as a pipe that has room takes at once, and whole lines if any fits. */
static status_t write_some(bytes_t *unwritten)
{
    size_t len = unwritten->len < PIPE_BUF ? unwritten->len : PIPE_BUF;
    const uint8_t *newline = memrchr(unwritten->ptr, '\n', len);
    len = newline ? (size_t)(newline - unwritten->ptr) + 1 : len;
    ssize_t written = write(STDOUT_FILENO, unwritten->ptr, len);
    if (written < 0 && errno != EINTR && errno != EAGAIN && errno != EPIPE)
        return error_system(errno, "cannot write to standard output");
    *unwritten = bytes_after(*unwritten, written < 0 ? 0 : (size_t)written);
    return ST_OK;
}

/*
 * Returns when nobody reads the output any more, or after a signal. What the feeds had by the
 * signal is still written, for as long as the reader keeps up.
 */
static status_t print_changes(watcher_t *watcher, int signals, int *signal_number)
{
    enum { OUTPUT, DOORBELL, SIGNALS, LAST_WAIT_MS = 500 };
    AUTO_BUF buf_t lines = {0};
    bytes_t unwritten = BYTES("# watching\n");
    for (;;) {
        if (unwritten.len == 0) {
            TRY(take_queue(watcher, &lines));
            unwritten = buf_bytes(&lines);
        }
        struct pollfd events[] = {
            [OUTPUT] = {STDOUT_FILENO, unwritten.len ? POLLOUT : 0, 0},
            [DOORBELL] = {watcher->doorbell, POLLIN, 0},
            [SIGNALS] = {signals, POLLIN, 0},
        };
        if ((*signal_number && unwritten.len == 0) ||
            poll(events, COUNT_OF(events), *signal_number ? LAST_WAIT_MS : -1) == 0 ||
            events[OUTPUT].revents & (POLLERR | POLLHUP))
            return ST_OK;
        if (events[DOORBELL].revents)
            eventfd_read(watcher->doorbell, &(eventfd_t){0});
        if (events[OUTPUT].revents && unwritten.len)
            TRY(write_some(&unwritten));
        struct signalfd_siginfo info;
        if (events[SIGNALS].revents && read(signals, &info, sizeof info) > 0) {
            if (*signal_number)
                return ST_OK;
            *signal_number = (int)info.ssi_signo;
            stop_following(watcher);
        }
    }
}

static status_t watch_database(const references_t *references, const sigset_t *ending,
                               int *signal_number)
{
    AUTO(db_close) db_t *db = NULL;
    TRY(references_open_db(references, &db));
    size_t count = gld_region_count(db_gld(db));
    AUTO_FREE follower_t *followers = calloc(count, sizeof *followers);
    if (!followers)
        return error_no_memory();
    AUTO_CLOSE int doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    AUTO_CLOSE int signals = signalfd(-1, ending, SFD_CLOEXEC);
    if (doorbell < 0 || signals < 0)
        return error_system(errno, "cannot wait for events");
    watcher_t watcher = {.db = db,
                         .references = references,
                         .followers = followers,
                         .doorbell = doorbell,
                         .mutex = PTHREAD_MUTEX_INITIALIZER};
    /* Opening may wait for a server, and Ctrl-C must end that, so it comes before the blocking. */
    for (size_t i = 0; i < count; i++)
        if (needs_region(&watcher, i))
            TRY(db_region(db, i, &(region_t *){NULL}));
    pthread_sigmask(SIG_BLOCK, ending, NULL);
    status_t status = ST_OK;
    for (size_t i = 0; i < count && status == ST_OK; i++)
        status = needs_region(&watcher, i) ? start_following(&watcher, i) : ST_OK;
    if (status == ST_OK)
        status = print_changes(&watcher, signals, signal_number);
    stop_following(&watcher);
    buf_free(&watcher.queue);
    return status;
}

/* Those that this process was told to ignore, as by nohup, stay ignored. */
static sigset_t ending_signals(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    sigset_t set;
    sigemptyset(&set);
    for (size_t i = 0; i < COUNT_OF(numbers); i++) {
        struct sigaction action;
        if (sigaction(numbers[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&set, numbers[i]);
    }
    return set;
}

static int run(const tool_call_t *call)
{
    AUTO_REFERENCES references_t references = {.gld = call->gld, .charset = command_charset()};
    if (references_add_all(&references, call->operands) != ST_OK)
        return tool_usage(call, "%s", error_text());
    signal(SIGPIPE, SIG_IGN);
    sigset_t ending = ending_signals();
    int signal_number = 0;
    status_t status = watch_database(&references, &ending, &signal_number);
    if (status == ST_OK && signal_number) {
        /* The database is closed in order; now end as the signal would have ended us. */
        pthread_sigmask(SIG_UNBLOCK, &ending, NULL);
        raise(signal_number);
    }
    return tool_finish(status);
}

const tool_command_t watch_command = {
    .name = "watch",
    .operands = "[REF...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "print each change as it is committed",
    .details =
        "Prints set, kill and zkill lines that `ydbctl run` takes, until it is interrupted.\n"
        "Any other line starts with #: \"# watching\" once it is ready, and \"# missed\"\n"
        "where changes are left out. It never makes a writer wait.\n\n" REFERENCES_HELP,
    .run = run,
};
