/* The URLs that name a PostgreSQL database, and how to show one without its password. */
#pragma once

#include <limits.h>

#include "base/buf.h"

/* Whether `text` begins with postgresql:// or postgres://. */
bool url_is_postgres(bytes_t text);

/*
 * Whether it is clear where any password begins and ends. It is not if the password has a "/" or an
 * "@" that should have been escaped, for then a part of it would be taken for a host or a port.
 */
bool url_is_well_formed(bytes_t url);

/* What follows the "?", which may be nothing. url_take_parameter() takes one NAME=VALUE off it. */
bytes_t url_parameters(bytes_t url);
bytes_t url_take_parameter(bytes_t *parameters);
/* What goes between the URL and one more parameter. */
const char *url_separator(bytes_t url);
/* Whether it has our own parameter, region=NAME. */
bool url_names_region(bytes_t url);

/* Appends a path as it is, and a URL without its password. An ill-formed one is cut short. */
void url_add_shown(buf_t *shown, bytes_t address);
/* The same as a string that lasts until the end of the block, for printf. */
#define SHOWN_ADDRESS(address) url_shown(&(shown_address_t){""}, address)
typedef struct {
    char text[PATH_MAX];
} shown_address_t;
const char *url_shown(shown_address_t *storage, const char *address);
/* Hides the password of each URL in a message, in place. */
void url_hide_passwords(char *message);
