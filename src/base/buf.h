/*
 * A growing run of bytes. A zeroed buf_t is empty and valid. If it cannot grow, it drops what was
 * being added and remembers: add freely, then ask buf_status() once before using the contents.
 */
#pragma once

#include "base/bytes.h"
#include "base/status.h"

typedef struct {
    uint8_t *ptr;
    size_t len; /* may be lowered, to drop the end */
    size_t cap;
    bool borrowed; /* ptr is the caller's storage, not the heap */
    bool failed;
} buf_t;

/* `AUTO_BUF buf_t text = {0};` is freed at the end of its scope. */
#define AUTO_BUF __attribute__((cleanup(buf_free)))
/* Declares such a buffer, whose first `size` bytes are on the stack. */
#define STACK_BUF(name, size)     \
    uint8_t name##_storage[size]; \
    AUTO_BUF buf_t name = {.ptr = name##_storage, .cap = (size), .borrowed = true}

bool buf_grow(buf_t *buf, size_t extra);
void buf_release(buf_t *buf);

/* Leaves the buffer empty and valid. */
static inline void buf_free(buf_t *buf)
{
    if (!buf->borrowed)
        buf_release(buf);
    *buf = (buf_t){0};
}

static inline void buf_clear(buf_t *buf)
{
    buf->len = 0;
    buf->failed = false;
}

static inline bytes_t buf_bytes(const buf_t *buf)
{
    return bytes_of(buf->ptr, buf->len);
}

static inline status_t buf_status(const buf_t *buf)
{
    return buf->failed ? error_no_memory() : ST_OK;
}

/* As buf_status(), but after a failure the buffer is cut back to `len` and is usable again. */
static inline status_t buf_keep_or_undo(buf_t *buf, size_t len)
{
    if (!buf->failed)
        return ST_OK;
    buf->len = len;
    buf->failed = false;
    return error_no_memory();
}

/* Empties a buffer that will be used again, and gives its memory back if that is much. */
static inline void buf_recycle(buf_t *buf)
{
    if (buf->cap > 256 << 10)
        buf_free(buf);
    buf_clear(buf);
}

/* Makes room for `extra` bytes at ptr + len. The caller writes them and raises len. */
static inline bool buf_reserve(buf_t *buf, size_t extra)
{
    return buf->cap - buf->len >= extra || buf_grow(buf, extra);
}

/* `bytes` must not point into the buffer. */
static inline void buf_add(buf_t *buf, bytes_t bytes)
{
    if (bytes.len && buf_reserve(buf, bytes.len)) {
        memcpy(buf->ptr + buf->len, bytes.ptr, bytes.len);
        buf->len += bytes.len;
    }
}

static inline void buf_add_byte(buf_t *buf, uint8_t byte)
{
    if (buf_reserve(buf, 1))
        buf->ptr[buf->len++] = byte;
}

static inline void buf_add_string(buf_t *buf, const char *string)
{
    buf_add(buf, bytes_of_string(string));
}

/* Replaces the contents. */
static inline status_t buf_set(buf_t *buf, bytes_t bytes)
{
    buf_clear(buf);
    buf_add(buf, bytes);
    return buf_status(buf);
}

__attribute__((format(printf, 2, 3))) void buf_printf(buf_t *buf, const char *format, ...);

/* The contents with a NUL after them, which len does not count. "" if the buffer has failed. */
const char *buf_string(buf_t *buf);
