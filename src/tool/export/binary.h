/*
 * The binary extract of GT.M and YottaDB. It is a run of records, each after its length. All
 * numbers are little-endian.
 *
 *   file      = header { collation block... } [ end ]
 *   header    = "GDS BINARY EXTRACT LEVEL 6", 14 digits of time, then in 7 digits each the largest
 *               block, value and key, and 1 for standard null collation; then a label of 32 bytes
 *   collation = 4 bytes before each global: its collation, 1 if numbers sort as strings, 2 others
 *   block     = entries: length:2, shared:2, the rest of the key (see key_to_gtm), the value
 *   shared    = how many bytes of the last key it starts with. If the first byte is below 253, that
 *               is all; else each step above 253 counts 256, and the second byte is added
 *
 * A value that fits no block is a zero byte in its own entry. Entries follow whose keys have one
 * more subscript, the byte 2 and a counter. The first has the number of pieces:2 and the value's
 * length:4, and the others have the pieces.
 *
 * Their files have no checksum and no end. Ours say so in the label, and end with a record of no
 * length, at which `mupip load` stops, and then 8 bytes of a hash of all the records.
 */
#pragma once

#include "base/hash.h"
#include "text/zwr.h"

#define BINARY_MAGIC "GDS BINARY EXTRACT LEVEL "
#define BINARY_OUR_LABEL "ydbfs EXTRACT, WITH SUM"

enum {
    BINARY_HEADER_SIZE = 100,
    BINARY_LABEL_SIZE = 32,
    BINARY_COLLATION_SIZE = 4,
    BINARY_ENTRY_HEAD = 4,
    BINARY_SHARED_SHORT = 253,
    BINARY_PIECE_TAG = 2,
    BINARY_PIECE_SUFFIX = 5, /* the tag, the counter, and the two zero bytes that end a key */
    BINARY_SPAN_SIZE = 6,    /* of the value that counts the pieces */
};

static inline bool binary_is_extract(bytes_t start)
{
    return start.len > 2 && bytes_starts_with(bytes_after(start, 2), BYTES(BINARY_MAGIC));
}

/* Turns a node's key, as GT.M has it, into the key of a piece. The count of pieces is number 0. */
static inline void binary_make_piece_key(buf_t *key, size_t number)
{
    const uint8_t suffix[BINARY_PIECE_SUFFIX] = {BINARY_PIECE_TAG, number / 255 + 1,
                                                 number % 255 + 1};
    key->len -= key->len > 0;
    buf_add(key, bytes_of(suffix, sizeof suffix));
}

/* `mupip load` counts a piece's whole key against the key size, so some nodes cannot reach it. */
bool binary_can_hold(bytes_t key, bytes_t value);

/* Zero it, and set `out`, which the caller may empty between calls. */
typedef struct {
    buf_t *out;
    bool standard_nulls;
    bool has_pieces; /* some value has been written in pieces */
    uint64_t sum;
    buf_t variable; /* the key of the last node's global */
    buf_t block;
    buf_t key, last_key; /* as GT.M has them */
} binary_writer_t;

void binary_writer_free(binary_writer_t *writer);
status_t binary_write_header(binary_writer_t *writer, zwr_charset_t charset, bool standard_nulls);
/* The nodes come in the order of that null collation. */
status_t binary_write_node(binary_writer_t *writer, bytes_t key, bytes_t value);
status_t binary_write_end(binary_writer_t *writer);
