#include "engine_live/launch.h"

#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <stdio.h>
#include <sys/wait.h>

#include "base/cleanup.h"
#include "base/descriptors.h"
#include "base/signals.h"

enum { STARTER_STACK_SIZE = 256 << 10 };

static const char *const routine_lines[] = {
#include "engine_live/ydbfs_m.h"
};

static status_t write_routine(const path_t *folder)
{
    AUTO_BUF buf_t text = {0};
    for (size_t i = 0; i < COUNT_OF(routine_lines); i++)
        buf_printf(&text, "%s\n", routine_lines[i]);
    TRY(buf_status(&text));
    path_t file;
    TRY(path_with_suffix(&file, folder->text, "/ydbfs.m"));
    AUTO_CLOSE int fd = open_file(file.text, O_WRONLY | O_CREAT | O_EXCL, 0600);
    if (fd < 0 || !write_all(fd, buf_bytes(&text)))
        return error_system(errno, "cannot write %s", file.text);
    return ST_OK;
}

status_t launch_make_folder(path_t *folder)
{
    const char *parent = getenv("TMPDIR");
    /* These characters mean something in M's search path. */
    if (!parent || parent[0] != '/' || strpbrk(parent, " \t()$*"))
        parent = "/tmp";
    TRY(path_with_suffix(folder, parent, "/ydbfs-XXXXXX"));
    if (!mkdtemp(folder->text))
        return error_system(errno, "cannot make a folder in %s; set $TMPDIR to another", parent);
    status_t status = write_routine(folder);
    if (status != ST_OK)
        launch_remove_folder(folder);
    return status;
}

void launch_remove_folder(const path_t *folder)
{
    static const char *const files[] = {"ydbfs.m", "ydbfs.o"};
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        char file[sizeof folder->text + 16];
        snprintf(file, sizeof file, "%s/%s", folder->text, files[i]);
        unlink(file);
    }
    rmdir(folder->text);
}

typedef struct {
    char *program;
    char **environment;
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    pid_t pid;
    int failure; /* an errno */
} job_t;

static int run_starter(void *context)
{
    job_t *job = context;
    char *arguments[] = {job->program, "-run", "ydbfs", NULL};
    job->failure = posix_spawn(&job->pid, job->program, &job->actions, &job->attributes, arguments,
                               job->environment);
    return 0;
}

/*
 * A starter that ends at once leaves M an orphan. Unlike a fork, this one copies no memory, runs
 * none of the program's fork handlers, and sends it no SIGCHLD.
 */
static int spawn_orphan(job_t *job)
{
    AUTO_FREE char *stack = malloc(STARTER_STACK_SIZE);
    if (!stack)
        return ENOMEM;
    DEFER_SIGNALS;
    job->failure = ECHILD;
    pid_t starter = clone(run_starter, stack + STARTER_STACK_SIZE, CLONE_VM | CLONE_VFORK, job);
    if (starter < 0)
        job->failure = errno;
    else
        waitpid(starter, NULL, __WALL);
    return job->failure;
}

/* Returns 0 or an errno. M gets no descriptor, ignored signal or blocked signal of ours. */
static int describe_process(job_t *job, int socket, int start_folder)
{
    int failure = 0;
    if (start_folder >= 0)
        failure = posix_spawn_file_actions_addfchdir_np(&job->actions, start_folder);
    for (int fd = STDIN_FILENO; !failure && fd <= STDERR_FILENO; fd++)
        failure = posix_spawn_file_actions_adddup2(&job->actions, socket, fd);
    if (!failure)
        failure = posix_spawn_file_actions_addclosefrom_np(&job->actions, STDERR_FILENO + 1);
    sigset_t signals;
    sigemptyset(&signals);
    posix_spawnattr_setsigmask(&job->attributes, &signals);
    sigfillset(&signals);
    posix_spawnattr_setsigdefault(&job->attributes, &signals);
    posix_spawnattr_setflags(&job->attributes,
                             POSIX_SPAWN_SETSID | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    return failure;
}

/* The array that exec takes, pointing into `strings`. */
static char **split_strings(const buf_t *strings)
{
    size_t count = 0;
    for (size_t i = 0; i < strings->len; i++)
        count += strings->ptr[i] == 0;
    char **array = calloc(count + 1, sizeof(char *));
    char *next = (char *)strings->ptr;
    for (size_t i = 0; array && i < count; i++, next += strlen(next) + 1)
        array[i] = next;
    return array;
}

status_t launch_m(const installation_t *installation, const path_t *folder, int socket, pid_t *pid)
{
    AUTO_BUF buf_t strings = {0};
    buf_add(&strings, buf_bytes(&installation->environment));
    buf_printf(&strings, "ydb_routines=%s %s%c", folder->text, installation->utilities, 0);
    buf_printf(&strings, "gtmroutines=%s %s%c", folder->text, installation->utilities, 0);
    TRY(buf_status(&strings));
    AUTO_FREE char **environment = split_strings(&strings);
    if (!environment)
        return error_no_memory();

    job_t job = {.program = installation->program, .environment = environment};
    posix_spawn_file_actions_init(&job.actions);
    posix_spawnattr_init(&job.attributes);
    int failure = describe_process(&job, socket, installation->start_folder);
    if (!failure)
        failure = spawn_orphan(&job);
    posix_spawn_file_actions_destroy(&job.actions);
    posix_spawnattr_destroy(&job.attributes);
    if (failure == EACCES)
        return error_set(ST_DENIED,
                         "no permission to run %s: join the group that may, or become "
                         "the user that runs the database",
                         installation->program);
    *pid = job.pid;
    return failure ? error_system(failure, "cannot run %s", installation->program) : ST_OK;
}
