/*
 * What we and ydbfs.m send each other. We send one request, and M sends one reply.
 *
 *   request   the number of fields in 9 digits; then each field's length in 7 digits, and its bytes
 *   reply     MARK + body MARK .     or, after an error,     MARK - $ZSTATUS MARK .
 *
 * MARK is random text that the first request gives. Whatever comes before a reply is not ours: a
 * trigger's WRITE, or M's last words. A body is made of texts, each a decimal length,
 * a space and the bytes. The first field of a request names what is wanted:
 *
 *   request    more fields                                       body
 *   hello      MARK, $ZROUTINES                                  the first region's name
 *   regions                                                      for each: name, file, update count
 *   settings   a global's name                                   see regions.c
 *   fetch      see span.h
 *   commit     see commit.c
 *   increment  see commit.c
 *   call       see commit.c
 *   sync
 *   nothing                                                      (it shows that M is there)
 *   lock       seconds to wait, "^" or nothing, a node           1 or 0
 *   unlock     "^" or nothing, a node
 *
 * A node is the number of its parts, its name, and the text of each subscript.
 */
#pragma once

#include "base/buf.h"

typedef struct {
    buf_t text;
    size_t count;
} request_t;

/* Like a buffer, a request remembers that it could not grow, until request_finish(). */
request_t request_new(const char *verb);
void request_free(request_t *request);
void request_add(request_t *request, bytes_t field);
void request_add_string(request_t *request, const char *field);
void request_add_number(request_t *request, int64_t number);
/* M compiles the name, so this refuses a key that is not well-formed. The root has no parts. */
status_t request_add_node(request_t *request, bytes_t key);
status_t request_finish(request_t *request, bytes_t *bytes);

/* These take the next text off a body. */
status_t reply_take(bytes_t *body, bytes_t *text);
status_t reply_take_number(bytes_t *body, int64_t *number);
status_t reply_malformed(void);
