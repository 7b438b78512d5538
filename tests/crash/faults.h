/*
 * Makes this process die, or its syncs fail, on cue. It defines fault_hook() and stands in for the
 * C library's syncs, for LMDB too. A "point" is a fault_step() or the start of a sync.
 */
#pragma once

#include <stdbool.h>

/* Zeroed, it does nothing. */
typedef struct {
    unsigned die_at;        /* SIGKILL at this point, counted from 1 */
    const char *count_from; /* if set, counting begins at this step */
    unsigned passes;        /* after it has come this many times */
    const char *omit_after; /* the sync that follows this step is taken out */
    unsigned fail_at;       /* this sync, counted from 1, fails with EIO */
    unsigned fail_count;    /* and so do this many after it */
    int signal;             /* in place of SIGKILL */
} plan_t;

extern plan_t fault_plan;

/* Syncs take no time: they mean nothing to a kill. */
extern bool syncs_are_free;

/* Shared with the children that are started after the first call. */
typedef struct {
    char died_at[64]; /* the step, or "sync" */
    unsigned failed_syncs;
} fault_report_t;

fault_report_t *fault_report(void);
