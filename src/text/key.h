/*
 * A key names one node, and memcmp puts keys in M's order. It is the variable's name (without "^")
 * and then each encoded subscript. Each of these parts ends with a zero byte and holds no other,
 * so:
 *
 *   1. A node's descendants are exactly the keys that begin with its key.
 *   2. A key with its last byte raised to 1 is no key, and sorts after the node's descendants and
 *      before its next sibling.
 *   3. A key is one byte shorter than what GT.M counts against a region's key size.
 *
 * The empty key is the root, whose children are the variables. key.c has the encoding.
 *
 * Keys use standard null collation everywhere but inside a region of the other kind. The functions
 * that take keys apart expect well-formed ones, and accept both collations.
 */
#pragma once

#include "base/buf.h"

enum {
    KEY_NAME_MAX = 31,
    KEY_SUBSCRIPTS_MAX = 31,
    KEY_SIZE_MAX = 1019, /* the largest key size of a region, as GT.M counts it */
    KEY_BUF_SIZE = 1024, /* a STACK_BUF of this size holds any global's key */
    VALUE_MAX = 1 << 20, /* and the longest subscript of a local */
};

/* ST_BAD_NAME or ST_NAME_TOO_LONG, unless `name` is a variable's name without "^". */
status_t key_check_name(bytes_t name);

/* Replaces `key` with the key of the variable `name`, after key_check_name(). */
status_t key_start(buf_t *key, bytes_t name);
/* Appends a subscript; a canonical number becomes a number. src/db checks the limits. */
void key_add(buf_t *key, bytes_t subscript);

bytes_t key_name(bytes_t key);
size_t key_subscript_count(bytes_t key);
/* The key without its last part: the root, for a variable. */
bytes_t key_parent(bytes_t key);
/* The child of `parent` that `key` is, or descends from. A prefix of `key`. */
bytes_t key_child_toward(bytes_t parent, bytes_t key);

/*
 * Appends the text of the subscript that starts at `offset`, and returns the offset of the next.
 * The first is at key_name(key).len + 1, the last at key_parent(key).len, and key.len is the end.
 */
size_t key_read_subscript(bytes_t key, size_t offset, buf_t *text);
bool key_subscript_is_number(bytes_t key, size_t offset);
bool key_subscript_is_null(bytes_t key, size_t offset);

bool key_has_null_subscript(bytes_t key);
/* Rewrites the empty subscripts for standard null collation, or for the other. Keeps the length. */
void key_collate(buf_t *key, bool standard);

/*
 * GT.M's keys differ from these in the first byte of a number, in one null collation, and in a
 * second zero byte at the end. Both functions replace the contents of their first argument.
 */
status_t key_to_gtm(buf_t *theirs, bytes_t key, bool standard_nulls);
/* `theirs` is untrusted, in either collation. ST_DAMAGED if it is the key of no node. */
status_t key_from_gtm(buf_t *key, bytes_t theirs);

/* Whether untrusted bytes are a key that these functions could have built. */
bool key_is_valid(bytes_t key);
