/*
 * The one ordered interface under M's operations: a region as it is, a region as a transaction sees
 * it, or the locals. Keys at this level are in the source's own null collation.
 */
#pragma once

#include "db/node.h"
#include "db/rules.h"
#include "db/session_internal.h"

typedef struct {
    locals_t *locals; /* or else: */
    session_t *session;
    session_region_t *used;
    settings_t settings;
} source_t;

/* The source that holds `key`, or a region's. */
status_t source_of_key(const scope_t *scope, bytes_t key, source_t *source);
status_t source_of_region(const scope_t *scope, size_t region, source_t *source);

/* See rules_check_key(). */
status_t source_check_key(const source_t *source, bytes_t key, bytes_t checked);

/* Replaces `key` with one that the source gave out, in standard collation. */
status_t source_export(const source_t *source, bytes_t found, buf_t *key);

/* Finds the source of a key, checks the key, and collates it: how most operations begin. */
status_t source_enter(const scope_t *scope, bytes_t *key, buf_t *copy, source_t *source);

/* The entry lives until the next call on the session or the locals. */
status_t source_seek(const source_t *source, const span_t *span, entry_t *entry);
status_t source_write(const source_t *source, const op_t *op);
/* Whether the engine can add to a node by itself, as it never can inside a transaction. */
bool source_can_increment(const source_t *source);
status_t source_increment(const source_t *source, bytes_t key, bytes_t by, buf_t *sum);
/* For a region: two answers with the same result here came from one state. */
uint64_t source_version(const source_t *source);

/* The descendants of a collated key, with the node itself if `inclusive`. The root's are all. */
status_t source_subtree(bytes_t key, bool inclusive, buf_t *bounds, range_t *range);

/* locals.c */
void locals_seek(const locals_t *locals, const span_t *span, entry_t *entry);
status_t locals_get(const locals_t *locals, bytes_t key, value_t *value);
status_t locals_write(locals_t *locals, const op_t *op);
