/*
 * ydbfs. No database handle survives a fork, so the daemon forks first. The parent waits until the
 * folder is usable, and until then the child's errors still reach the terminal.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "daemon/daemon.h"

enum { EXIT_USAGE = 2 };

static int parent_pipe = -1;

static int fail(int exit_status)
{
    fprintf(stderr, "ydbfs: %s\n", error_text());
    return exit_status;
}

static void detach(void)
{
    if (parent_pipe < 0)
        return;
    AUTO_CLOSE int null = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int fd = STDIN_FILENO; null >= 0 && fd <= STDERR_FILENO; fd++)
        dup2(null, fd);
    setsid();
    /* Neither failure is a reason to give up a folder that works. */
    if (chdir("/") < 0 || write(parent_pipe, "", 1) < 0)
        errno = 0;
    close(parent_pipe);
}

static int await_child(pid_t child, int pipe_end)
{
    char byte;
    int outcome;
    if (read(pipe_end, &byte, 1) == 1)
        return EXIT_SUCCESS;
    if (waitpid(child, &outcome, 0) < 0 || !WIFSIGNALED(outcome))
        return EXIT_FAILURE;
    error_format("the daemon died while mounting: %s", strsignal(WTERMSIG(outcome)));
    return fail(EXIT_FAILURE);
}

/*
 * The daemon must not keep its caller's pipes and locks open, nor give the number of a closed
 * standard stream to a file of its own.
 */
static void tidy_descriptors(const options_t *options)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", O_RDWR) < 0)
            break;
#ifdef SYS_close_range
    if (!options->foreground && !options_mount_on_descriptor(options))
        syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0);
#endif
}

static int start(options_t *options)
{
    tidy_descriptors(options);
    if (!options->foreground) {
        int ends[2];
        pid_t child = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
        if (child < 0) {
            error_format_system(errno, "cannot start the daemon");
            return fail(EXIT_FAILURE);
        }
        close(ends[child ? 1 : 0]);
        if (child)
            return await_child(child, ends[0]);
        parent_pipe = ends[1];
    }
    return daemon_run(options, detach) == ST_OK ? EXIT_SUCCESS : fail(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    __attribute__((cleanup(options_free))) options_t options;
    if (options_parse(&options, argc, argv) != ST_OK)
        return fail(EXIT_USAGE);
    if (options.help)
        return fputs(options_usage(), stdout) < 0;
    if (options.version)
        return puts("ydbfs " YDBFS_VERSION) < 0;
    return start(&options);
}
