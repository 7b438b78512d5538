/*
 * Spans as M can walk them. M knows no encoded keys, so each end of a span becomes a cut: a node,
 * and which of its ancestors' values, its own value and its descendants lie inside the span.
 *
 * The fields of a span are its direction (1 or -1); the depth of the children that a listing wants,
 * or -1; the depth above which the two cuts are the same; and the cuts where the walk starts and
 * ends. A cut is some of the letters "a", "o" and "u", and a node. The root stands for no cut.
 *
 * A fetch sends how many entries it wants, whether with values, and a span. The body of its reply
 * is a list of these, each of which changes one part of the node that came before:
 *
 *   byte 128 + depth, text        the walk passes through this node
 *   byte 64 + depth, text, text   an entry, and its value
 *   ~   this global has the older null collation
 *   ?   this global has descendants, in a collation of its own
 *   >   the rest of this child is passed over
 *   .   the span has no more
 */
#pragma once

#include "engine_live/site.h"
#include "engine_remote/read_ahead.h"

status_t span_add_to_request(request_t *request, const span_t *span, bool skips);
/* The engine's fetch_t. */
status_t span_fetch(reader_t *reader, batch_t *batch);

status_t refuse_collation(bytes_t name);
