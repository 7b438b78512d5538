#include "engine_file/tree/run.h"

enum { COUNT_BITS = 3, COUNT_FOLLOWS = 7, HAS_CTIME = 0x40, HAS_SHAPE = 0x80, WORD = 8 };

/* Most ends of keys are short, and a copy of a fixed size needs no call. */
static inline void copy_key(uint8_t *to, const uint8_t *from, size_t len, size_t readable)
{
    if (len <= WORD && readable >= WORD)
        memcpy(to, from, WORD);
    else
        bytes_copy(to, bytes_of(from, len));
}

void run_state_set(run_state_t *state, const run_node_t *node)
{
    bytes_copy(state->key, node->key);
    state->node = *node;
    state->node.key.ptr = state->key;
}

static inline size_t common_prefix(bytes_t a, bytes_t b, size_t known)
{
    size_t limit = a.len < b.len ? a.len : b.len;
    while (known < limit && a.ptr[known] == b.ptr[known])
        known++;
    return known;
}

static inline uint8_t *put_number(uint8_t *out, uint64_t number)
{
    for (; number >= 0x80; number >>= 7)
        *out++ = (uint8_t)(number | 0x80);
    *out++ = (uint8_t)number;
    return out;
}

static inline uint8_t *put_change(uint8_t *out, uint64_t change)
{
    return put_number(out, change << 1 ^ -(change >> 63));
}

static inline unsigned short_count(size_t count)
{
    return count < COUNT_FOLLOWS ? (unsigned)count : COUNT_FOLLOWS;
}

uint8_t *run_pack_head(uint8_t *out, const run_node_t *previous, const run_node_t *node)
{
    size_t kept = common_prefix(previous->key, node->key, 0);
    size_t dropped = previous->key.len - kept;
    size_t added = node->key.len - kept;
    bool has_ctime = node->ctime != previous->ctime;
    bool has_skew = node->skew != previous->skew;
    bool has_shape = has_skew || node->length != previous->length;
    *out++ = (uint8_t)(short_count(dropped) | short_count(added) << COUNT_BITS |
                       (has_ctime ? HAS_CTIME : 0) | (has_shape ? HAS_SHAPE : 0));
    if (dropped >= COUNT_FOLLOWS)
        out = put_number(out, dropped);
    if (added >= COUNT_FOLLOWS)
        out = put_number(out, added);
    out = bytes_copy(out, bytes_after(node->key, kept));
    if (has_ctime)
        out = put_change(out, (uint64_t)node->ctime - (uint64_t)previous->ctime);
    if (has_shape)
        out = put_number(out, node->length * 2 + has_skew);
    return has_skew ? put_change(out, node->skew - previous->skew) : out;
}

void run_start(run_reader_t *reader, bytes_t run, const run_node_t *base)
{
    reader->rest = run;
    reader->taken = 0;
    reader->is_malformed = false;
    run_state_set(&reader->last, base);
}

/* Stops at `end`, whatever the bytes say. */
static inline uint64_t take_number(const uint8_t **at, const uint8_t *end)
{
    uint64_t number = 0;
    for (unsigned shift = 0; *at < end && shift < 64; shift += 7) {
        uint8_t digit = *(*at)++;
        number |= (uint64_t)(digit & 0x7F) << shift;
        if (digit < 0x80)
            break;
    }
    return number;
}

static inline uint64_t take_change(const uint8_t **at, const uint8_t *end)
{
    uint64_t number = take_number(at, end);
    return number >> 1 ^ -(number & 1);
}

static bool malformed(run_reader_t *reader)
{
    reader->is_malformed = true;
    reader->rest.len = 0;
    return false;
}

__attribute__((always_inline)) static inline bool take_node(run_reader_t *reader)
{
    if (reader->rest.len == 0)
        return false;
    run_node_t *node = &reader->last.node;
    const uint8_t *at = reader->rest.ptr;
    const uint8_t *end = at + reader->rest.len;
    unsigned head = *at++;
    uint64_t dropped = head & COUNT_FOLLOWS;
    uint64_t added = head >> COUNT_BITS & COUNT_FOLLOWS;
    if (dropped == COUNT_FOLLOWS)
        dropped = take_number(&at, end);
    if (added == COUNT_FOLLOWS)
        added = take_number(&at, end);
    size_t kept = node->key.len - dropped;
    if (dropped > node->key.len || added > ENGINE_KEY_MAX - kept || added > (size_t)(end - at))
        return malformed(reader);
    copy_key(reader->last.key + kept, at, added, (size_t)(end - at));
    at += added;
    node->key.len = kept + added;
    if (head & HAS_CTIME)
        node->ctime = (int64_t)((uint64_t)node->ctime + take_change(&at, end));
    if (head & HAS_SHAPE) {
        uint64_t shape = take_number(&at, end);
        node->length = (uint32_t)(shape / 2);
        if (shape % 2)
            node->skew += take_change(&at, end);
    }
    node->stored = at;
    size_t stored = run_stored(node).len;
    if (stored > (size_t)(end - at))
        return malformed(reader);
    reader->rest = bytes_of(at + stored, (size_t)(end - at) - stored);
    reader->kept = kept;
    reader->taken++;
    return true;
}

bool run_next(run_reader_t *reader)
{
    return take_node(reader);
}

bool run_find(run_reader_t *reader, bytes_t bound)
{
    /* A key that keeps the byte at which the one before fell below the bound is below it too. */
    size_t matched = 0;
    for (bool is_first = true; take_node(reader); is_first = false) {
        if (!is_first && reader->kept > matched)
            continue;
        bytes_t key = reader->last.node.key;
        matched = common_prefix(key, bound, is_first ? 0 : reader->kept);
        if (matched == bound.len || (matched < key.len && key.ptr[matched] > bound.ptr[matched]))
            return true;
    }
    return false;
}
