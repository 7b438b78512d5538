/*
 * File names and subscripts, one to one. A name is its subscript's bytes, but for the few that a
 * name cannot hold or that mean something else in a folder; docs/mount.md has the table.
 */
#pragma once

#include "base/buf.h"

#define NAME_OF_VALUE "_value"
#define NAME_ALIAS_SUFFIX "@@"

/* Appends the name of `subscript`. */
void name_encode(buf_t *name, bytes_t subscript);

/*
 * Appends the subscript that `name` stands for. ST_INVALID if it stands for none: it is empty, ".",
 * ".." or "_value", ends in "@@", or holds a slash or a control byte.
 */
status_t name_decode(buf_t *subscript, bytes_t name);

/* Whether `name` ends in "@@", and so shows the node named before that as a directory. */
bool name_is_alias(bytes_t name);
