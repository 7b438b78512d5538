/*
 * Standard output, for a writer that must not wait for whoever reads it. While an extract keeps its
 * snapshot, the database cannot reuse space; so what a slow reader has not taken yet waits in
 * memory, and past a few MiB in an unnamed file in $TMPDIR, while a thread passes it on.
 */
#pragma once

#include "base/buf.h"
#include "base/cleanup.h"

typedef struct output output_t;

status_t output_open(output_t **output);
/* Fails once anything could not be passed on. */
status_t output_write(output_t *output, bytes_t bytes);
/* Waits until the reader has taken everything, and frees the output. */
status_t output_close(output_t *output);
