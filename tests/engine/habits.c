/*
 * A program that does ordinary things to itself while it waits for the database of $ydb_gbldir.
 * Its transactions keep ^a and ^b equal. See habits.sh.
 *
 *     habits cancel   cancels busy threads, and prints how many of their transactions committed
 *     habits exit N   calls exit() in a signal handler, N microseconds after its first transaction
 *     habits closed   works with the descriptors 0 to 2 closed, and fails unless they stay so
 */
#include <err.h>
#include <fcntl.h>
#include <libyottadb.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TEXT(literal) (&(ydb_buffer_t){sizeof(literal) - 1, sizeof(literal) - 1, (literal)})

static atomic_int commits;

static void require(int code)
{
    char words[2048] = "";
    if (code != YDB_OK && ydb_zstatus(words, sizeof words) == YDB_OK)
        errx(1, "%d: %s", code, words);
}

static int add_to_both(void *unused)
{
    (void)unused;
    int code = ydb_incr_s(TEXT("^a"), 0, NULL, NULL, NULL);
    return code == YDB_OK ? ydb_incr_s(TEXT("^b"), 0, NULL, NULL, NULL) : code;
}

static void work(void)
{
    require(ydb_lock_incr_s(30ULL * 1000 * 1000 * 1000, TEXT("^a"), 0, NULL));
    require(ydb_tp_s(add_to_both, NULL, NULL, 0, NULL));
    commits++;
    require(ydb_incr_s(TEXT("^c"), 0, NULL, NULL, NULL));
    require(ydb_data_s(TEXT("^c"), 0, NULL, &(unsigned){0}));
    require(ydb_lock_decr_s(TEXT("^a"), 0, NULL));
}

static void *work_for_ever(void *unused)
{
    (void)unused;
    for (;;)
        work();
    return NULL;
}

/* The first threads are cancelled while they connect. */
static int cancel_threads(void)
{
    for (unsigned round = 0; round < 40; round++) {
        pthread_t thread;
        void *result = NULL;
        if (pthread_create(&thread, NULL, work_for_ever, NULL) != 0)
            errx(1, "cannot start a thread");
        usleep(100 + round * 50);
        if (pthread_cancel(thread) || pthread_join(thread, &result) || result != PTHREAD_CANCELED)
            errx(1, "the thread was not cancelled");
    }
    work();
    printf("%d\n", commits);
    return 0;
}

static void leave(int signal)
{
    (void)signal;
    exit(0); /* NOLINT(bugprone-signal-handler,cert-sig30-c,cert-msc54-cpp): programs do it */
}

static void clean_up(void)
{
    ydb_exit();
}

static int exit_in_handler(useconds_t delay)
{
    work();
    if (atexit(clean_up) != 0 || signal(SIGALRM, leave) == SIG_ERR)
        errx(1, "cannot set the handlers");
    ualarm(delay, 0);
    work_for_ever(NULL);
    return 1;
}

static int work_with_closed_descriptors(void)
{
    for (int fd = 0; fd <= STDERR_FILENO; fd++)
        close(fd);
    work();
    for (int fd = 0; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) >= 0)
            return 10 + fd;
    }
    return 0;
}

int main(int argc, char **argv)
{
    if (argc == 2 && strcmp(argv[1], "cancel") == 0)
        return cancel_threads();
    if (argc == 3 && strcmp(argv[1], "exit") == 0)
        return exit_in_handler((useconds_t)strtoul(argv[2], NULL, 10));
    if (argc == 2 && strcmp(argv[1], "closed") == 0)
        return work_with_closed_descriptors();
    errx(2, "usage: habits cancel | exit MICROSECONDS | closed");
}
