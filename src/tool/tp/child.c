/* Starting the command, and waiting for its end, for signals and for its input at once. */
#include "tool/tp/child.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "tool/tool.h"

typedef struct {
    char *const *argv;
    const char *folder;
    int input;
    pid_t parent;
    sigset_t mask;
} launch_t;

/* A signal that this process was told to ignore, as by nohup, stays ignored in the child too. */
static sigset_t signals_to_watch(void)
{
    static const int passed[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGCHLD);
    for (size_t i = 0; i < COUNT_OF(passed); i++) {
        struct sigaction action;
        if (sigaction(passed[i], NULL, &action) == 0 && action.sa_handler != SIG_IGN)
            sigaddset(&set, passed[i]);
    }
    return set;
}

/* In the child. Returns an exit status if the command cannot start. */
static int launch_command(const launch_t *launch)
{
    /* The transaction ends with the parent, so the command must end then too. */
    if (prctl(PR_SET_PDEATHSIG, SIGTERM) != 0 || getppid() != launch->parent)
        return EXIT_CANNOT_RUN;
    const char *name = launch->argv[0];
    AUTO_FREE char *origin = get_current_dir_name();
    AUTO_BUF buf_t program = {0};
    if (origin && name[0] != '/' && strchr(name, '/'))
        buf_printf(&program, "%s/", origin);
    buf_add_string(&program, name);

    if ((origin && setenv("OLDPWD", origin, 1) != 0) || setenv("PWD", launch->folder, 1) != 0 ||
        chdir(launch->folder) != 0 ||
        (launch->input != STDIN_FILENO && dup2(launch->input, STDIN_FILENO) < 0)) {
        tool_finish(error_system(errno, "cannot enter %s", launch->folder));
        return EXIT_CANNOT_RUN;
    }
    sigprocmask(SIG_SETMASK, &launch->mask, NULL);
    execvp(buf_string(&program), launch->argv);
    int failure = errno;
    tool_finish(error_system(failure, "cannot run %s", name));
    return failure == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
}

/* Handles one signal. Returns whether the child has ended. */
static bool take_signal(int signals, pid_t child, child_result_t *result)
{
    struct signalfd_siginfo info;
    if (read(signals, &info, sizeof info) != sizeof info)
        return false;
    int number = (int)info.ssi_signo;
    if (number == SIGCHLD) {
        int how;
        if (waitpid(child, &how, WNOHANG) != child)
            return false;
        result->exit_status = WIFEXITED(how) ? WEXITSTATUS(how) : EXIT_SIGNAL_BASE + WTERMSIG(how);
        return true;
    }
    if (number != SIGUSR1 && number != SIGUSR2)
        result->stop_signal = number;
    /* A terminal sends these two to the child as well. */
    if (info.ssi_code != SI_KERNEL || (number != SIGINT && number != SIGQUIT))
        kill(child, number);
    return false;
}

static status_t await_child(int signals, pid_t child, replay_t *input, child_result_t *result)
{
    for (;;) {
        struct pollfd events[] = {{.fd = signals, .events = POLLIN}, replay_wanted(input)};
        if (poll(events, COUNT_OF(events), -1) < 0 && errno != EINTR)
            return error_system(errno, "cannot wait for the command");
        if (events[0].revents && take_signal(signals, child, result))
            return replay_end(input);
        if (events[1].revents)
            TRY(replay_advance(input));
    }
}

static status_t launch_and_await(const launch_t *launch, const sigset_t *watched, replay_t *input,
                                 child_result_t *result)
{
    AUTO_CLOSE int signals = signalfd(-1, watched, SFD_CLOEXEC);
    pid_t child = signals < 0 ? -1 : fork();
    if (child < 0)
        return error_system(errno, "cannot start %s", launch->argv[0]);
    if (child == 0)
        _exit(launch_command(launch));
    return await_child(signals, child, input, result);
}

status_t child_run(char *const argv[], const char *folder, replay_t *input, child_result_t *result)
{
    *result = (child_result_t){0};
    launch_t launch = {.argv = argv, .folder = folder, .parent = getpid()};
    TRY(replay_begin(input, &launch.input));
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, there would be no status to wait for */
    const sigset_t watched = signals_to_watch();
    sigprocmask(SIG_BLOCK, &watched, &launch.mask);
    status_t status = launch_and_await(&launch, &watched, input, result);
    sigprocmask(SIG_SETMASK, &launch.mask, NULL);
    return status;
}
