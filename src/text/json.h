/*
 * Nodes as JSON, in the way of YottaDB's ydb_encode_s() and ydb_decode_s():
 *
 *   {"a":[10,true],"c":{"":"own","d":1.50,"e":"7"}}
 *   ("a",0)=10  ("a",1)=$C(0)_"true"  ("c")="own"  ("c","d")=1.5  ("c","e")=$C(0)_"7"
 *
 * A zero byte in front marks what M has no type for: true, false, null, and a string that M would
 * take for a number. Below the root, the keys are names of globals with their "^".
 */
#pragma once

#include "base/cleanup.h"
#include "text/key.h"

/* Whether `value` is a zero byte and then true, false or null; or then a canonical number. */
bool json_is_marked_word(bytes_t value);
bool json_is_marked_number(bytes_t value);

/* ST_INVALID, naming the node, if JSON cannot hold its value or a subscript past `root_len`. */
status_t json_check_node(bytes_t key, size_t root_len, bytes_t value, bool global);
/* Appends a value or a string that has passed that check. */
void json_add_value(buf_t *out, bytes_t value);
void json_add_string(buf_t *out, bytes_t text);

typedef struct json_reader json_reader_t;
/* What it is given is borrowed. A failure ends the reading. */
typedef status_t (*json_visitor_t)(void *context, bytes_t key, bytes_t value);

/* Nodes go at and below `root`. Below the empty key, several documents may follow one another. */
status_t json_reader_open(bytes_t root, json_visitor_t visit, void *context,
                          json_reader_t **reader);
void json_reader_close(json_reader_t *reader);
DEFINE_AUTO(json_reader_t, json_reader_close)

/* Reads the next piece of UTF-8, of any size. After a failure the reader can only be closed. */
status_t json_read(json_reader_t *reader, bytes_t piece);
status_t json_read_end(json_reader_t *reader);

/* The line that the reader has reached, from 1. */
uint64_t json_reader_line(json_reader_t *reader);
/* How many {} and [] it has met below the top. They make no node. */
uint64_t json_reader_empty_count(const json_reader_t *reader);
