/* The site's own GT.M or YottaDB, as the environment names it, and how to run it. */
#pragma once

#include "base/buf.h"

/* It is taken once, so that an M process that is started later is like the first. */
typedef struct {
    char *folder;      /* $ydb_dist or $gtm_dist */
    char *program;     /* yottadb or mumps, in that folder */
    char *utilities;   /* where M's own routines are, as a piece of $ZROUTINES */
    char *routines;    /* all of $ZROUTINES: the site's, and then the utilities */
    buf_t environment; /* NAME=VALUE strings, each with its NUL, but for the search path */
    int start_folder;  /* a descriptor: M finds relative database files from its current folder */
} installation_t;

/* For the global directory `gld`. After a failure, too, it must be freed. */
status_t installation_find(const char *gld, installation_t *installation);
void installation_free(installation_t *installation);
