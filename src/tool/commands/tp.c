/* ydbctl tp: runs a command as a transaction, through a mount's .ctl and .tx alone. */
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/vfs.h>

#include "base/system.h"
#include "db/command.h"
#include "db/environment.h"
#include "tool/tool.h"
#include "tool/tp/child.h"

/* Kernel headers have this only from 5.17. */
enum { FUSE_SUPER_MAGIC = 0x65735546 };

typedef struct {
    char *mount;
    int control; /* the transaction is attached to it, so ends with this process */
    char name[COMMAND_TXN_NAME_MAX + 1];
    replay_t input;
    bool is_exclusive; /* this try */
    bool lacks_holds;  /* the database has no exclusive transactions */
} txn_t;

static void txn_free(txn_t *txn)
{
    free(txn->mount);
    close_auto(&txn->control);
    replay_free(&txn->input);
}

static int open_control(const txn_t *txn, int access)
{
    char path[PATH_MAX + sizeof "/.ctl"];
    snprintf(path, sizeof path, "%s/.ctl", txn->mount);
    return open(path, access | O_CLOEXEC);
}

static status_t attach(txn_t *txn, const char *mountpoint)
{
    struct statfs filesystem;
    txn->mount = realpath(mountpoint, NULL);
    if (!txn->mount || statfs(txn->mount, &filesystem) != 0)
        return error_system(errno, "cannot use %s", mountpoint);
    bool is_fuse = filesystem.f_type == FUSE_SUPER_MAGIC;
    if (is_fuse)
        txn->control = open_control(txn, O_RDWR);
    if (txn->control >= 0)
        return ST_OK;
    if (!is_fuse || errno == ENOENT || errno == ENOTDIR)
        return error_set(ST_INVALID, "%s is not the top folder of a ydbfs mount", mountpoint);
    if (errno == EROFS)
        return error_set(ST_READ_ONLY, "%s is read-only: mount it with -o write", mountpoint);
    return error_system(errno, "cannot open %s/.ctl", mountpoint);
}

/* Writes a transaction command. Returns 0 or an errno. */
static int tell(const txn_t *txn, const char *verb, const char *words)
{
    char line[COMMAND_TXN_NAME_MAX + 64];
    int len = snprintf(line, sizeof line, "%s %s%s\n", verb, txn->name, words);
    return write(txn->control, line, (size_t)len) < 0 ? errno : 0;
}

/* An errno says little, so this reports the last error that .ctl lists for the transaction. */
static status_t explain(const txn_t *txn, const char *what, int number)
{
    status_t status = error_system(number, "%s", what);
    char report[64 << 10];
    AUTO_CLOSE int fd = open_control(txn, O_RDONLY);
    ssize_t len = fd < 0 ? -1 : read(fd, report, sizeof report - 1);
    report[len < 0 ? 0 : len] = '\0';
    char *rest = report;
    for (const char *line; (line = strsep(&rest, "\n"));) {
        if (strstr(line, txn->name))
            error_format("%s", line + strspn(line, " 0123456789-:")); /* past the time */
    }
    return status;
}

/* The answer to the line that ended the transaction. Only a conflict is worth another try. */
static bool had_conflict(const txn_t *txn)
{
    char answer[sizeof "conflict\n"];
    ssize_t len = read(txn->control, answer, sizeof answer);
    return len > 0 && bytes_equal(bytes_of(answer, (size_t)len), BYTES("conflict\n"));
}

/* ST_RESTART if the transaction had met a conflict. */
static status_t roll_back(const txn_t *txn)
{
    int failure = tell(txn, "trollback", "");
    if (failure)
        return explain(txn, "cannot roll back", failure);
    return had_conflict(txn) ? error_set(ST_RESTART, "%s", status_text(ST_RESTART)) : ST_OK;
}

static status_t commit(const txn_t *txn)
{
    int failure = tell(txn, "tcommit", "");
    if (!failure)
        return ST_OK;
    bool is_cut_off = failure == ENOTCONN || failure == ECONNABORTED;
    status_t status = explain(
        txn, is_cut_off ? "it is not known whether the commit happened" : "nothing was committed",
        failure);
    return had_conflict(txn) ? ST_RESTART : status;
}

static status_t start(txn_t *txn, unsigned retries)
{
    txn->is_exclusive = retries >= TXN_OPTIMISTIC_TRIES && !txn->lacks_holds;
    int failure = tell(txn, "tstart", txn->is_exclusive ? " exclusive attached" : " attached");
    if (failure == ENOTSUP && txn->is_exclusive) {
        txn->lacks_holds = true;
        txn->is_exclusive = false;
        failure = tell(txn, "tstart", " attached");
    }
    return failure ? explain(txn, "cannot start a transaction", failure) : ST_OK;
}

static status_t try_once(txn_t *txn, char *const argv[], unsigned retries, child_result_t *result)
{
    /* The time tells apart processes of different containers, which may have one id. */
    snprintf(txn->name, sizeof txn->name, "tp-%d-%08x", getpid(), (uint32_t)clock_monotonic());
    AUTO_BUF buf_t view = {0};
    buf_printf(&view, "%s/.tx/%s", txn->mount, txn->name);
    TRY(buf_status(&view));
    char count[16];
    snprintf(count, sizeof count, "%u", retries);
    if (setenv("ydb_tretries", count, 1) != 0)
        return error_no_memory();

    TRY(start(txn, retries));
    TRY(child_run(argv, buf_string(&view), &txn->input, result));
    /* A command that was asked to stop may exit 0 with half of its work done. */
    return result->exit_status == 0 && !result->stop_signal ? commit(txn) : roll_back(txn);
}

/* Rivals are spread out by a random pause, of up to eight times what the last try took. */
static void back_off(int64_t last_try, unsigned retries)
{
    unsigned doublings = retries - TXN_OPTIMISTIC_TRIES;
    int64_t longest = last_try << (doublings < 3 ? doublings : 3);
    uint32_t random = 0;
    (void)random_fill(&random, sizeof random);
    clock_sleep(random % ((longest < SECOND ? longest : SECOND) + 1));
}

static status_t transact(const tool_call_t *call, child_result_t *result)
{
    __attribute__((cleanup(txn_free))) txn_t txn = {.control = -1};
    replay_init(&txn.input);
    TRY(attach(&txn, call->operands[0]));
    int64_t limit = 0;
    TRY(environment_time_limit(&limit));
    int64_t began = clock_monotonic();
    for (unsigned retries = 0;; retries++) {
        int64_t tried = clock_monotonic();
        status_t status = try_once(&txn, call->operands + 1, retries, result);
        if (status != ST_RESTART || result->stop_signal || txn.is_exclusive)
            return status;
        if (!txn.lacks_holds)
            continue;
        if (clock_monotonic() - began >= (limit ? limit : TXN_RETRY_SECONDS * SECOND))
            return error_set(ST_TIMEOUT, "nothing was committed: each of %u tries met a conflict",
                             retries + 1);
        back_off(clock_monotonic() - tried, retries);
    }
}

static int run(const tool_call_t *call)
{
    child_result_t result = {0};
    status_t status = transact(call, &result);
    if (result.stop_signal) {
        raise(result.stop_signal); /* a shell stops its script only if it sees this */
        return EXIT_SIGNAL_BASE + result.stop_signal;
    }
    int outcome = tool_finish(status);
    return result.exit_status ? result.exit_status : outcome;
}

const tool_command_t tp_command = {
    .name = "tp",
    .operands = "MOUNTPOINT -- COMMAND...",
    .min_operands = 2,
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "run a command as one transaction on a mount",
    .details =
        "The command starts in a private view of the database, so it must use relative paths.\n"
        "If it exits 0, its changes are committed. If not, they are rolled back, and its status\n"
        "is passed on. After a conflict it runs again, with the same standard input and with\n"
        "the count in $ydb_tretries. The fourth try holds off other writers. On GT.M or YottaDB\n"
        "none can, and tries go on for $ydb_maxtptime seconds, or 30.\n",
    .run = run,
};
