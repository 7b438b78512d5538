/*
 * Calls on random nodes among ^x(1) to ^x(NODES), for a while, as pgbench makes them.
 *
 *     bench_postgres get|set|durable NODES SECONDS
 *
 * prints the calls per second, and the most memory that it had, in KiB.
 */
#include <err.h>
#include <libyottadb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#define TEXT(string) (&(ydb_buffer_t){strlen(string), strlen(string), (char *)(string)})

static int get(void *subscript)
{
    char value[64];
    return ydb_get_s(TEXT("^x"), 1, TEXT(subscript), &(ydb_buffer_t){sizeof value, 0, value});
}

static int set(void *subscript)
{
    return ydb_set_s(TEXT("^x"), 1, TEXT(subscript), TEXT("abcdefghijklmnopqrstuvwxyz012345"));
}

static int set_durably(void *subscript)
{
    return ydb_tp_s(set, subscript, NULL, 0, NULL);
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

int main(int argc, char **argv)
{
    long nodes = argc == 4 ? strtol(argv[2], NULL, 10) : 0;
    if (nodes <= 0)
        errx(2, "usage: get|set|durable NODES SECONDS");
    ydb_tpfnptr_t call = !strcmp(argv[1], "get")   ? get
                         : !strcmp(argv[1], "set") ? set
                                                   : set_durably;
    double seconds = strtod(argv[3], NULL);
    srand48(getpid());
    /* As with pgbench, connecting is no part of the time. */
    int code = get("1");
    long count = 0;
    double began = now();
    for (; code == YDB_OK && now() - began < seconds; count++) {
        char subscript[24];
        snprintf(subscript, sizeof subscript, "%ld", 1 + lrand48() % nodes);
        code = call(subscript);
    }
    if (code != YDB_OK)
        errx(1, "%s failed with %d", argv[1], code);
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    printf("%.1f %ld\n", (double)count / (now() - began), usage.ru_maxrss);
    return 0;
}
