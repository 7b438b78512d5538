/* What the workloads of workloads.c and site.c share. workloads.m has them all for GT.M. */
#pragma once

#include "driver.h"

enum { STRIDE = 611953 };

#define TEXT(literal) ((text_t){literal, sizeof(literal) - 1})
#define VALUE TEXT("abcdefghijklmnopqrstuvwxyz012345")
#define NUMBER(number) text_of_number((char[VALUE_SIZE]){0}, number)

typedef struct work work_t;
typedef void loop_t(const work_t *work);

/* The steps `from` up to `to`, of `steps` in all. Step i is on node i * stride % count. */
struct work {
    loop_t *loop;
    text_t variable, value;
    unsigned long count, steps, stride, from, to;
};

static inline unsigned long node_at(const work_t *work, unsigned long step)
{
    return work->stride == 1 ? step : step * work->stride % work->count;
}

double now_ns(void);
/* Does all the steps, or this process's share, and prints the nanoseconds of each. */
void measure(const char *name, loop_t *loop, work_t work, unsigned long stride);
void expect_value(const work_t *work, unsigned long node, text_t expected);
void next_loop(const work_t *work);
/* Scattered sets. It prints the milliseconds of the slowest. */
void longest_pause(const char *name, work_t work);
/* Says "ready", and keeps the database open until the input ends. */
void stay(void);

/* site.c. False if it has no workload of that name. */
bool run_site_workload(const char *name, work_t work);
