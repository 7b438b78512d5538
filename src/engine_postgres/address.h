/* A region's address: one of libpq's URLs, which may have one parameter of ours, region=NAME. */
#pragma once

#include "base/buf.h"

enum { REGION_NAME_MAX = 31 };

typedef struct {
    char *url;                /* for libpq */
    char *shown;              /* the same without its password */
    int timeout;              /* in seconds: connect_timeout, or our default */
    int longest_wait;         /* in seconds: how long one call tries to reach a server */
    bool leaves_timeout_open; /* neither it nor the environment gives libpq a connect_timeout */
} database_address_t;

typedef struct {
    database_address_t database;
    char region[REGION_NAME_MAX + 1]; /* in lower case, and safe as a part of an SQL name */
} address_t;

/* Loads libpq too. */
status_t address_parse(const char *text, address_t *address);
void address_free(database_address_t *address);
