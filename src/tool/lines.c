/* Reads, decodes and splits text. Lines are handed out in place, from one sliding buffer. */
#include "tool/lines.h"

#include <unistd.h>

/* The fuzzer makes it small, so that short inputs take several reads. */
#ifndef CHUNK_SIZE
#define CHUNK_SIZE (256 << 10)
#endif

static status_t read_chunk(lines_t *lines, buf_t *into)
{
    if (!buf_reserve(into, CHUNK_SIZE))
        return error_no_memory();
    ssize_t got;
    do
        got = read(lines->fd, into->ptr + into->len, CHUNK_SIZE);
    while (got < 0 && errno == EINTR);
    if (got < 0)
        return error_system(errno, "cannot read");
    into->len += (size_t)got;
    lines->bytes_read += (uint64_t)got;
    lines->at_end = got == 0;
    return ST_OK;
}

static void drop_front(buf_t *buf, size_t len)
{
    if (len) {
        buf->len -= len;
        memmove(buf->ptr, buf->ptr + len, buf->len);
    }
}

static status_t decode(lines_t *lines)
{
    bytes_t rest = buf_bytes(&lines->raw);
    encoding_decode(lines->encoding, &rest, lines->at_end, &lines->text);
    drop_front(&lines->raw, lines->raw.len - rest.len);
    return buf_status(&lines->text);
}

static bool has_byte(bytes_t bytes, uint8_t byte)
{
    return bytes.ptr && memchr(bytes.ptr, byte, bytes.len);
}

static status_t start_reading(lines_t *lines, int fd, bool interactive)
{
    *lines = (lines_t){.fd = fd};
    while (lines->text.len < CHUNK_SIZE && !lines->at_end &&
           !(interactive && has_byte(lines_preview(lines), '\n')))
        TRY(read_chunk(lines, &lines->text));
    bytes_t start = lines_preview(lines);
    lines->encoding = encoding_detect(&start);
    drop_front(&lines->text, lines->text.len - start.len);
    if (lines->encoding.unit > 1) {
        lines->raw = lines->text;
        lines->text = (buf_t){0};
        TRY(decode(lines));
    }
    start = lines_preview(lines);
    bool returns_only = has_byte(start, '\r') && !has_byte(start, '\n');
    lines->terminator = returns_only ? '\r' : '\n';
    return ST_OK;
}

status_t lines_start(lines_t *lines, int fd)
{
    return start_reading(lines, fd, false);
}

status_t lines_start_interactive(lines_t *lines, int fd)
{
    return start_reading(lines, fd, true);
}

void lines_free(lines_t *lines)
{
    buf_free(&lines->raw);
    buf_free(&lines->text);
}

bytes_t lines_preview(const lines_t *lines)
{
    return bytes_after(buf_bytes(&lines->text), lines->consumed);
}

static status_t read_more(lines_t *lines)
{
    drop_front(&lines->text, lines->consumed);
    lines->consumed = 0;
    if (lines->encoding.unit == 1)
        return read_chunk(lines, &lines->text);
    TRY(read_chunk(lines, &lines->raw));
    return decode(lines);
}

/* Takes a line, or the first part of one that is too long. `*whole` tells which. */
static status_t take_line(lines_t *lines, bytes_t *line, bool *whole)
{
    for (size_t searched = 0;; searched = line->len) {
        *line = lines_preview(lines);
        bytes_t fresh = bytes_after(*line, searched);
        const uint8_t *end = fresh.len ? memchr(fresh.ptr, lines->terminator, fresh.len) : NULL;
        *whole = end || lines->at_end;
        if (*whole || line->len > LINE_SIZE_MAX) {
            lines->unterminated = !end;
            if (end)
                line->len = (size_t)(end - line->ptr);
            else if (line->len == 0)
                line->ptr = NULL;
            lines->line_start = lines->consumed;
            lines->consumed += line->len + (end != NULL);
            return ST_OK;
        }
        TRY(read_more(lines));
    }
}

status_t lines_next(lines_t *lines, bytes_t *line)
{
    bool whole;
    for (; lines->skipping; lines->skipping = !whole)
        TRY(take_line(lines, line, &whole));
    TRY(take_line(lines, line, &whole));
    lines->number += line->ptr != NULL;
    lines->skipping = !whole;
    if (line->len > LINE_SIZE_MAX)
        return error_set(ST_SYNTAX, "the line is too long: over %d MiB", LINE_SIZE_MAX >> 20);
    if (lines->encoding.unit > 1 && has_byte(*line, ENCODING_FAULT))
        return error_set(ST_SYNTAX, "the line is not valid UTF-%u", 8 * lines->encoding.unit);
    return ST_OK;
}

static status_t read_ahead(lines_t *lines, size_t len)
{
    while (lines_preview(lines).len < len && !lines->at_end)
        TRY(read_more(lines));
    return ST_OK;
}

status_t lines_put_back(lines_t *lines)
{
    enum { FEW_LINES = 16 << 10 };
    lines->consumed = lines->line_start;
    lines->number--;
    return read_ahead(lines, FEW_LINES);
}

status_t lines_take_bytes(lines_t *lines, size_t len, bytes_t *bytes)
{
    TRY(read_ahead(lines, len));
    *bytes = lines_preview(lines);
    bytes->len = len < bytes->len ? len : bytes->len;
    lines->consumed += bytes->len;
    return ST_OK;
}
