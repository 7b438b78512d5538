#include "engine_file/tree/run.h"

#include <endian.h>

enum { COUNT_BITS = 3, COUNT_FOLLOWS = 7, HAS_CTIME = 0x40, HAS_SHAPE = 0x80, WORD = 8 };

#define MALFORMED SIZE_MAX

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

/* The same without a branch for each digit, for a number whose length is hard to guess. */
static inline uint64_t take_long_number(const uint8_t **at, const uint8_t *end)
{
    const uint64_t tops = 0x8080808080808080;
    uint64_t word = tops;
    if (end - *at >= WORD)
        memcpy(&word, *at, WORD);
    word = le64toh(word);
    uint64_t lasts = ~word & tops;
    if (lasts == 0)
        return take_number(at, end);
    *at += __builtin_ctzll(lasts) / 8 + 1;
    word &= lasts ^ (lasts - 1);
    word = (word & 0x007F007F007F007F) | (word & 0x7F007F007F007F00) >> 1;
    word = (word & 0x00003FFF00003FFF) | (word & 0x3FFF00003FFF0000) >> 2;
    return (word & 0x0FFFFFFF) | (word >> 32) << 28;
}

static inline uint64_t take_change(const uint8_t **at, const uint8_t *end)
{
    uint64_t number = take_long_number(at, end);
    return number >> 1 ^ -(number & 1);
}

/*
 * Takes the node at `*at` as a change to `node`, whose key is `key`. Returns how much of that was
 * kept, or MALFORMED.
 */
__attribute__((always_inline)) static inline size_t
take_node(const uint8_t **at, const uint8_t *end, run_node_t *node, uint8_t *key)
{
    unsigned head = *(*at)++;
    uint64_t dropped = head & COUNT_FOLLOWS;
    uint64_t added = head >> COUNT_BITS & COUNT_FOLLOWS;
    if (dropped == COUNT_FOLLOWS)
        dropped = take_number(at, end);
    if (added == COUNT_FOLLOWS)
        added = take_number(at, end);
    size_t kept = node->key.len - dropped;
    if (dropped > node->key.len || added > ENGINE_KEY_MAX - kept || added > (size_t)(end - *at))
        return MALFORMED;
    copy_key(key + kept, *at, added, (size_t)(end - *at));
    *at += added;
    node->key.len = kept + added;
    if (head & HAS_CTIME)
        node->ctime = (int64_t)((uint64_t)node->ctime + take_change(at, end));
    if (head & HAS_SHAPE) {
        uint64_t shape = take_number(at, end);
        node->length = (uint32_t)(shape / 2);
        if (shape % 2)
            node->skew += take_change(at, end);
    }
    node->stored = *at;
    size_t stored = run_stored(node).len;
    if (stored > (size_t)(end - *at))
        return MALFORMED;
    *at += stored;
    return kept;
}

static bool malformed(run_reader_t *reader)
{
    reader->is_malformed = true;
    reader->rest.len = 0;
    return false;
}

bool run_next(run_reader_t *reader)
{
    if (reader->rest.len == 0)
        return false;
    const uint8_t *at = reader->rest.ptr;
    const uint8_t *end = at + reader->rest.len;
    if (take_node(&at, end, &reader->last.node, reader->last.key) == MALFORMED)
        return malformed(reader);
    reader->rest = bytes_of(at, (size_t)(end - at));
    reader->taken++;
    return true;
}

__attribute__((always_inline)) static inline bool find(run_reader_t *reader, bytes_t bound,
                                                       size_t *sum)
{
    if (reader->rest.len == 0)
        return false;
    run_node_t node = reader->last.node;
    const uint8_t *at = reader->rest.ptr;
    const uint8_t *end = at + reader->rest.len;
    size_t matched = 0; /* how much of the bound the last key began with */
    size_t total = 0;
    unsigned taken = 0;
    bool is_found = false;
    while (!is_found && at < end) {
        size_t kept = take_node(&at, end, &node, reader->last.key);
        if (kept == MALFORMED || (sum && node.length != RUN_SUMMED_LENGTH))
            return malformed(reader);
        if (sum) {
            uint16_t last_two = 0;
            memcpy(&last_two, at - sizeof last_two, sizeof last_two);
            total += last_two;
        }
        /* A key that keeps the byte at which the one before fell below the bound is below it too.
         */
        if (taken++ > 0 && kept > matched)
            continue;
        matched = common_prefix(node.key, bound, kept < matched ? kept : matched);
        is_found = matched == bound.len ||
                   (matched < node.key.len && node.key.ptr[matched] > bound.ptr[matched]);
    }
    reader->last.node = node;
    reader->rest = bytes_of(at, (size_t)(end - at));
    reader->taken += taken;
    if (sum)
        *sum += total;
    return is_found;
}

bool run_find(run_reader_t *reader, bytes_t bound)
{
    return find(reader, bound, NULL);
}

__attribute__((nonnull)) bool run_find_and_sum(run_reader_t *reader, bytes_t bound, size_t *sum)
{
    return find(reader, bound, sum);
}
