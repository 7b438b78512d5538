/* The workloads of a busy site: updates among many nodes, and reads mixed with writes. */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "work.h"

#define UPDATED TEXT("ABCDEFGHIJKLMNOPQRSTUVWXYZ012345")
#define MIXED TEXT("543210zyxwvutsrqponmlkjihgfedcba")
#define LENGTHS TEXT("^c")

enum { SET_EVERY = 5, LONGEST_SEQUENCE = 2000 };

static void mixed_loop(const work_t *work)
{
    char digits[VALUE_SIZE], storage[VALUE_SIZE];
    for (unsigned long i = work->from; i < work->to; i++) {
        text_t subscript = text_of_number(digits, node_at(work, i));
        if (i % SET_EVERY == 0)
            driver_set(work->variable, subscript, MIXED);
        else
            driver_get(work->variable, subscript, &(text_t){storage, 0});
    }
}

static void expect_every(work_t work, unsigned long every, text_t value)
{
    work.stride = STRIDE;
    for (unsigned long i = 0; i < work.steps; i += every)
        expect_value(&work, node_at(&work, i), value);
}

static unsigned long collatz_next(unsigned long number)
{
    return number % 2 ? 3 * number + 1 : number / 2;
}

/* Follows each number down to one whose length is known, and stores the lengths on the way back. */
static void collatz_loop(const work_t *work)
{
    char digits[VALUE_SIZE], storage[VALUE_SIZE];
    unsigned long path[LONGEST_SEQUENCE];
    for (unsigned long start = work->from + 1; start <= work->to; start++) {
        text_t known = {storage, 0};
        unsigned long depth = 0, number = start;
        for (; number != 1 && !driver_find(LENGTHS, text_of_number(digits, number), &known);
             number = collatz_next(number))
            path[depth++] = number;
        unsigned long length = number == 1 ? 0 : number_of_text(known);
        while (depth > 0)
            driver_set(LENGTHS, text_of_number(digits, path[--depth]),
                       text_of_number(storage, ++length));
    }
}

static void check_lengths(unsigned long count)
{
    work_t work = {.variable = LENGTHS};
    for (unsigned long start = 2; start <= count; start += 97) {
        unsigned long length = 0;
        for (unsigned long number = start; number != 1; number = collatz_next(number))
            length++;
        expect_value(&work, start, NUMBER(length));
    }
}

/* The first half of the gets brings in the pages that lead to the nodes. */
static void cold_gets(work_t work)
{
    struct rusage before = {0}, after = {0};
    int fd = open("db.dat", O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fdatasync(fd) != 0 || posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED) != 0)
        err(1, "db.dat");
    close(fd);
    work.stride = STRIDE;
    for (unsigned long i = 0; i < 2 * work.steps; i++) {
        if (i == work.steps)
            getrusage(RUSAGE_SELF, &before);
        expect_value(&work, node_at(&work, i), VALUE);
    }
    getrusage(RUSAGE_SELF, &after);
    printf("cold %.2f\n", (double)(after.ru_inblock - before.ru_inblock) / 2 / (double)work.steps);
}

static void sets_after_kill(work_t work)
{
    double start = now_ns();
    driver_kill(work.variable);
    printf("kill %.3f\n", (now_ns() - start) / 1e6);
    longest_pause("pause-killed", work);
}

bool run_site_workload(const char *name, work_t work)
{
    work.value = UPDATED;
    if (!strcmp(name, "warm")) {
        next_loop(&work);
        stay();
    } else if (!strcmp(name, "update")) {
        expect_value(&work, 0, VALUE);
        longest_pause("pause-update", work);
    } else if (!strcmp(name, "updated")) {
        expect_every(work, 1, UPDATED);
    } else if (!strcmp(name, "mix")) {
        measure(name, mixed_loop, work, STRIDE);
    } else if (!strcmp(name, "mixed")) {
        expect_every(work, SET_EVERY, MIXED);
    } else if (!strcmp(name, "collatz")) {
        measure(name, collatz_loop, work, 1);
    } else if (!strcmp(name, "lengths")) {
        check_lengths(work.count);
    } else if (!strcmp(name, "cold")) {
        cold_gets(work);
    } else if (!strcmp(name, "killed")) {
        sets_after_kill(work);
    } else if (!strcmp(name, "count")) {
        next_loop(&work);
    } else {
        return false;
    }
    return true;
}
