/*
 * ydbctl check: verifies every database file. Each is read in a child process, because LMDB
 * trusts its pages, and so damage can crash whoever reads it.
 */
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>

#include "base/url.h"
#include "engine/region.h"
#include "tool/hidden.h"
#include "tool/progress.h"
#include "tool/tool.h"

static const int crash_signals[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};

static status_t check_file(const char *path)
{
    AUTO(region_close) region_t *region = NULL;
    TRY(region_open(path, &region));
    return region_check(region);
}

/* Exits with the status of the check, after writing the words of a failure to `report`. */
_Noreturn static void run_child(const char *path, int report)
{
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
    for (size_t i = 0; i < COUNT_OF(crash_signals); i++)
        signal(crash_signals[i], SIG_DFL);
    status_t status = check_file(path);
    if (status != ST_OK)
        dprintf(report, "%s", error_text());
    _exit(status);
}

static status_t explain_signal(const char *path, int number)
{
    for (size_t i = 0; i < COUNT_OF(crash_signals); i++)
        if (number == crash_signals[i])
            return error_set(ST_DAMAGED, "%s is damaged: reading its pages ended in a crash (%s)",
                             path, strsignal(number));
    return error_set(ST_INTERRUPTED, "the check of %s was cut short (%s)", path, strsignal(number));
}

static status_t check_in_child(const char *path)
{
    int ends[2];
    if (pipe(ends) != 0)
        return error_system(errno, "cannot make a pipe");
    AUTO_CLOSE int report = ends[0];
    pid_t child = fork();
    if (child == 0)
        run_child(path, ends[1]);
    close(ends[1]);
    int outcome;
    if (child < 0 || waitpid(child, &outcome, 0) < 0)
        return error_system(errno, "cannot run a process to check %s", path);
    if (WIFSIGNALED(outcome))
        return explain_signal(path, WTERMSIG(outcome));
    if (WEXITSTATUS(outcome) == ST_OK)
        return ST_OK;
    char words[4096];
    ssize_t len = read(report, words, sizeof words);
    return error_set((status_t)WEXITSTATUS(outcome), "%.*s", len > 0 ? (int)len : 0, words);
}

static status_t check_region(const tool_call_t *call, const gld_t *gld, size_t index)
{
    (void)call;
    AUTO_BUF buf_t file = {0};
    TRY(gld_region_file(gld, index, &file));
    const char *path = buf_string(&file);
    progress_show("checking %s", SHOWN_ADDRESS(path));
    status_t status = check_in_child(path);
    progress_clear();
    bool unused = status == ST_NO_FILE && gld_region_autodb(gld, index) && access(path, F_OK) != 0;
    if (status != ST_OK && !unused)
        return status;
    printf("%s: %s: %s\n", gld_region_name(gld, index), SHOWN_ADDRESS(path),
           unused ? "not made yet" : "ok");
    fflush(stdout);
    hidden_report(gld, index, NULL);
    return ST_OK;
}

static int run(const tool_call_t *call)
{
    signal(SIGCHLD, SIG_DFL); /* if our parent ignored it, there would be no status to wait for */
    return tool_for_each_region(call, check_region);
}

const tool_command_t check_command = {
    .name = "check",
    .operands = "[REGION...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "verify every database file",
    .details = "Reads all of each file and of its journal, while others may go on writing.\n"
               "If there is damage, it names the file and the first fault in it, and exits 1.\n"
               "It also names the globals that a file holds, but the map has in another region.\n",
    .run = run,
};
