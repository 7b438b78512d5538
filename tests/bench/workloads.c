/*
 * The library's workloads, on the database in $ydb_gbldir. workloads.m is the same for GT.M.
 *
 *     PROGRAM WORKLOAD COUNT[:STEPS] [PARTS [PART]]
 *
 * prints lines of "NAME FIGURE". It makes STEPS calls among COUNT nodes, by default one for each.
 * PARTS threads share the work, or this process does just one PART.
 */
#include <err.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "work.h"

enum { ACCOUNTS = 1000, MAX_THREADS = 64 };

static unsigned long parts = 1;
static long only_part = -1;

double now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

static void set_loop(const work_t *work)
{
    char digits[VALUE_SIZE];
    for (unsigned long i = work->from; i < work->to; i++)
        driver_set(work->variable, text_of_number(digits, node_at(work, i)), VALUE);
}

static void get_loop(const work_t *work)
{
    char digits[VALUE_SIZE], storage[VALUE_SIZE];
    text_t value = {storage, 0};
    for (unsigned long i = work->from; i < work->to; i++)
        driver_get(work->variable, text_of_number(digits, node_at(work, i)), &value);
}

void next_loop(const work_t *work)
{
    char storage[VALUE_SIZE];
    text_t subscript = {storage, 0};
    unsigned long found = 0;
    while (driver_next(work->variable, &subscript))
        found++;
    if (found != work->count)
        errx(1, "found %lu nodes, not %lu", found, work->count);
}

void expect_value(const work_t *work, unsigned long node, text_t expected)
{
    char storage[VALUE_SIZE];
    text_t value = {storage, 0};
    driver_get(work->variable, NUMBER(node), &value);
    if (value.len != expected.len || memcmp(value.ptr, expected.ptr, value.len) != 0)
        errx(1, "node %lu has the wrong value", node);
}

static void verify_loop(const work_t *work)
{
    next_loop(work);
    for (unsigned long i = 0; i < work->count; i++)
        expect_value(work, i, VALUE);
}

static void batch_loop(const work_t *work)
{
    for (unsigned long i = work->from; i < work->to; i++)
        driver_increment_both(TEXT("^a"), TEXT("^b"), NUMBER(i % ACCOUNTS), false);
}

static void durable_loop(const work_t *work)
{
    for (unsigned long i = work->from; i < work->to; i++)
        driver_increment_both(TEXT("^a"), TEXT("^b"), NUMBER(i % ACCOUNTS), true);
}

static void *run_part(void *argument)
{
    const work_t *work = argument;
    work->loop(work);
    return NULL;
}

static void run(work_t work)
{
    work_t shares[MAX_THREADS];
    pthread_t threads[MAX_THREADS];
    unsigned long count = parts;
    for (unsigned long i = 0; i < count; i++) {
        shares[i] = work;
        shares[i].from = work.steps * i / count;
        shares[i].to = work.steps * (i + 1) / count;
    }
    if (count == 1 || only_part >= 0) {
        run_part(&shares[count == 1 ? 0 : only_part]);
        return;
    }
    driver_use_threads();
    for (unsigned long i = 0; i < count; i++)
        if (pthread_create(&threads[i], NULL, run_part, &shares[i]) != 0)
            errx(1, "cannot start a thread");
    for (unsigned long i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
}

void measure(const char *name, loop_t *loop, work_t work, unsigned long stride)
{
    work.loop = loop;
    work.stride = stride;
    double start = now_ns();
    run(work);
    printf("%s %.1f\n", name, (now_ns() - start) / (double)work.steps);
}

void longest_pause(const char *name, work_t work)
{
    double longest = 0, before = now_ns();
    work.stride = STRIDE;
    for (unsigned long i = 0; i < work.steps; i++) {
        driver_set(work.variable, NUMBER(node_at(&work, i)), work.value);
        double after = now_ns();
        longest = after - before > longest ? after - before : longest;
        before = after;
    }
    printf("%s %.3f\n", name, longest / 1e6);
}

static void get_one(text_t variable)
{
    char storage[VALUE_SIZE];
    driver_get(variable, TEXT("0"), &(text_t){storage, 0});
}

static void open_accounts(void)
{
    for (unsigned long i = 0; i < ACCOUNTS; i++) {
        driver_set(TEXT("^a"), NUMBER(i), TEXT("0"));
        driver_set(TEXT("^b"), NUMBER(i), TEXT("0"));
    }
}

static void audit_accounts(text_t variable, unsigned long expected)
{
    char storage[VALUE_SIZE];
    text_t value = {storage, 0};
    unsigned long sum = 0;
    for (unsigned long i = 0; i < ACCOUNTS; i++) {
        driver_get(variable, NUMBER(i), &value);
        sum += number_of_text(value);
    }
    if (sum != expected)
        errx(1, "the accounts hold %lu, not %lu", sum, expected);
}

/* Sets `limit` more nodes at most. Says how many it set before a checkpoint wrote to the file. */
static unsigned long set_until_checkpoint(work_t *work, unsigned long limit)
{
    struct stat before, after;
    unsigned long done = 0;
    if (stat("db.dat", &before) != 0)
        err(1, "db.dat");
    for (; done < limit; done += 256) {
        work->from = work->to;
        work->to += 256;
        set_loop(work);
        if (stat("db.dat", &after) != 0)
            err(1, "db.dat");
        if (memcmp(&before.st_mtim, &after.st_mtim, sizeof after.st_mtim) != 0)
            break;
    }
    return done;
}

void stay(void)
{
    puts("ready");
    fflush(stdout);
    while (getchar() != EOF)
        continue;
}

/* Learns how many sets the journal holds, and then keeps it nearly full until input ends. */
static void hold_full_journal(work_t work)
{
    const unsigned long limit = 20000000;
    work.stride = STRIDE;
    driver_set(work.variable, TEXT("0"), VALUE);
    /* The slices of a merge follow each other closely, so the longest lull is the one that counts.
     */
    unsigned long room = 0;
    for (unsigned long lulls = 0; lulls < 2 || work.to < 600000;) {
        unsigned long lull = set_until_checkpoint(&work, limit);
        room = lull > room ? lull : room;
        lulls += lull > room / 2;
    }
    unsigned long most = room * 95 / 100;
    while (most > 0 && work.to < limit && set_until_checkpoint(&work, most) < most)
        continue;
    if (most == 0 || work.to >= limit)
        errx(1, "cannot tell when the journal is full");
    stay();
}

/* Reads and transactions, in a process whose own writes are still in the journal. */
static void work_after_sets(work_t work)
{
    open_accounts();
    work.loop = set_loop;
    work.stride = STRIDE;
    run(work);
    measure("getordered-after", get_loop, work, 1);
    work.steps = work.count / 5;
    measure("batch-after", batch_loop, work, 1);
}

/* A call before the clock starts opens the database. */
static void run_workload(const char *name, work_t work)
{
    if (!strcmp(name, "setordered") || !strcmp(name, "setscattered")) {
        driver_set(work.variable, TEXT("0"), VALUE);
        measure(name, set_loop, work, strcmp(name, "setordered") ? STRIDE : 1);
    } else if (!strcmp(name, "verify")) {
        verify_loop(&work);
    } else if (!strcmp(name, "reads")) {
        verify_loop(&work);
        measure("getordered", get_loop, work, 1);
        measure("getscattered", get_loop, work, STRIDE);
        if (parts == 1)
            measure("next", next_loop, work, 1);
    } else if (!strcmp(name, "locals")) {
        work.variable = TEXT("x");
        measure("localset", set_loop, work, STRIDE);
        verify_loop(&work);
        measure("localgetordered", get_loop, work, 1);
        measure("localgetscattered", get_loop, work, STRIDE);
    } else if (!strcmp(name, "accounts")) {
        open_accounts();
    } else if (!strcmp(name, "batch") || !strcmp(name, "durable")) {
        get_one(TEXT("^a"));
        measure(name, strcmp(name, "batch") ? durable_loop : batch_loop, work, 1);
    } else if (!strcmp(name, "audit")) {
        audit_accounts(TEXT("^a"), work.count);
        audit_accounts(TEXT("^b"), work.count);
    } else if (!strcmp(name, "pause")) {
        driver_set(work.variable, TEXT("0"), VALUE);
        longest_pause(name, work);
    } else if (!strcmp(name, "hold")) {
        hold_full_journal(work);
    } else if (!strcmp(name, "getone")) {
        get_one(work.variable);
    } else if (!strcmp(name, "aftersets")) {
        work_after_sets(work);
    } else if (!run_site_workload(name, work)) {
        errx(2, "no workload %s", name);
    }
}

int main(int argc, char **argv)
{
    char *rest = "";
    unsigned long count = argc > 2 ? strtoul(argv[2], &rest, 10) : 0;
    unsigned long steps = *rest == ':' ? strtoul(rest + 1, NULL, 10) : count;
    if (argc > 3)
        parts = strtoul(argv[3], NULL, 10);
    if (argc > 4)
        only_part = strtol(argv[4], NULL, 10);
    if (count == 0 || steps == 0 || parts == 0 || parts > MAX_THREADS || only_part >= (long)parts)
        errx(2, "usage: WORKLOAD COUNT[:STEPS] [PARTS [PART]]");
    run_workload(argv[1],
                 (work_t){.variable = TEXT("^x"), .value = VALUE, .count = count, .steps = steps});
    return 0;
}
