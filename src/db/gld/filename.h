/*
 * A segment's file name. $NAME and ${NAME} are variables of the environment, and $$ is one dollar.
 * A name that has no extension once they are expanded gets ".dat".
 */
#pragma once

#include "base/buf.h"

#define DATABASE_EXTENSION ".dat"

/* ST_BAD_GLD unless a segment can have this name. */
status_t filename_check(bytes_t name);
/* ST_BAD_GLD for host:file, which in GT.M is a file on a GT.CM server. */
status_t filename_check_local(const char *name);
/* Appends the name that expands to `literal`. */
void filename_escape(buf_t *name, bytes_t literal);
/* Appends `name` with its variables expanded, and with nothing added. */
status_t filename_expand_variables(const char *name, buf_t *expanded);
/* Appends the path that `name` means now, in a .gld whose absolute path is `gld_path`. */
status_t filename_expand(const char *name, const char *gld_path, buf_t *path);
/* Whether two names plainly mean one file, whatever the environment holds. */
bool filename_same(const char *a, const char *b);

/* The last part of a path, and that part's extension from its dot on, which may be "". */
const char *path_base(const char *path);
const char *path_extension(const char *path);
