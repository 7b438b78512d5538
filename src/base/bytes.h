/* A borrowed run of bytes. Keys, subscripts and values all travel as this. */
#pragma once

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

typedef struct {
    const uint8_t *ptr; /* may be NULL when len is 0 */
    size_t len;
} bytes_t;

#define BYTES(literal) ((bytes_t){(const uint8_t *)("" literal), sizeof(literal) - 1})
/* The two arguments of printf's "%.*s". */
#define BYTES_ARGS(bytes) (int)(bytes).len, (bytes).ptr ? (const char *)(bytes).ptr : ""

#define COUNT_OF(array) (sizeof(array) / sizeof(array)[0])

static inline bytes_t bytes_of(const void *ptr, size_t len)
{
    return (bytes_t){ptr, len};
}

static inline bytes_t bytes_of_string(const char *string)
{
    return bytes_of(string, strlen(string));
}

/* The first `len` bytes, and what follows them. */
static inline bytes_t bytes_head(bytes_t bytes, size_t len)
{
    return bytes_of(bytes.ptr, len);
}

static inline bytes_t bytes_after(bytes_t bytes, size_t len)
{
    return len ? bytes_of(bytes.ptr + len, bytes.len - len) : bytes;
}

/* Byte order; a prefix comes first. */
static inline int bytes_compare(bytes_t a, bytes_t b)
{
    size_t common = a.len < b.len ? a.len : b.len;
    int order = common ? memcmp(a.ptr, b.ptr, common) : 0;
    return order ? order : (a.len > b.len) - (a.len < b.len);
}

/* The first eight bytes, padded with zeros, as a number that sorts as they do. */
static inline uint64_t bytes_first_word(bytes_t bytes)
{
    if (bytes.len >= sizeof(uint64_t)) {
        uint64_t word = 0;
        memcpy(&word, bytes.ptr, sizeof word);
        return be64toh(word);
    }
    if (bytes.len >= sizeof(uint32_t)) {
        uint32_t first = 0;
        uint32_t last = 0;
        memcpy(&first, bytes.ptr, sizeof first);
        memcpy(&last, bytes.ptr + bytes.len - sizeof last, sizeof last);
        return (uint64_t)be32toh(first) << 32 | (uint64_t)be32toh(last) << (64 - 8 * bytes.len);
    }
    uint64_t word = 0;
    for (size_t i = 0; i < bytes.len; i++)
        word |= (uint64_t)bytes.ptr[i] << (56 - 8 * i);
    return word;
}

static inline bool bytes_starts_with(bytes_t bytes, bytes_t prefix)
{
    return bytes.len >= prefix.len &&
           (prefix.len == 0 || memcmp(bytes.ptr, prefix.ptr, prefix.len) == 0);
}

static inline bool bytes_equal(bytes_t a, bytes_t b)
{
    return a.len == b.len && bytes_starts_with(a, b);
}

/* Copies `bytes` to `to`, and returns the address after them. */
static inline uint8_t *bytes_copy(void *to, bytes_t bytes)
{
    if (bytes.len)
        memcpy(to, bytes.ptr, bytes.len);
    return (uint8_t *)to + bytes.len;
}
