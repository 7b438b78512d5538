/* What the tests of both Simple APIs share: databases, other processes, and names for nodes. */
#pragma once

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "support/support.h"

/* Runs ydbctl with the arguments, which the shell reads. It must succeed. */
void ydbctl(const char *arguments);
/* Makes FILE.gld from GDE commands, and its database files. */
void make_database(const char *gld, const char *commands);

/* One region that allows empty subscripts; and two, with ^B* in the second. */
#define ONE_REGION "change -region DEFAULT -null_subscripts=always\n"
#define TWO_REGIONS                                \
    ONE_REGION "add -segment B -file_name=b.dat\n" \
               "add -region B -dynamic_segment=B\nadd -name B* -region=B\n"

/* Runs `work` in a child, which then exits with its result as a program would. */
pid_t child_start(int (*work)(void *), void *context);
int child_wait(pid_t child);
#define in_child(work, context) child_wait(child_start(work, context))

/* For where cmocka cannot be used: in a child, or in another thread. */
#define REQUIRE(condition) \
    ((condition) ? (void)0 \
                 : (fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, #condition), abort()))

/* A pipe, to make one process or thread wait for another. */
typedef struct {
    int ends[2];
} gate_t;
gate_t gate_make(void);
void gate_open(const gate_t *gate);
void gate_wait(const gate_t *gate);

enum { PATH_PARTS_MAX = 8, PATH_PART_SIZE = 64 };

/* "^x/1//a" is ^x(1,"","a"). */
typedef struct {
    int count; /* of subscripts */
    char parts[PATH_PARTS_MAX][PATH_PART_SIZE];
} path_t;
path_t path_split(const char *text);
