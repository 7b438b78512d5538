/* Reads and checks the arguments of libyottadb.h: buffers, nodes, names and times. */
#pragma once

#include "api/libyottadb/entry.h"

static inline bool buffer_is_sound(const ydb_buffer_t *buffer)
{
    return buffer && buffer->len_used <= buffer->len_alloc &&
           (buffer->buf_addr || !buffer->len_used);
}

static inline bytes_t buffer_bytes(const ydb_buffer_t *buffer)
{
    return bytes_of(buffer->buf_addr, buffer->len_used);
}

/* The error for a buffer that fails buffer_is_sound(). `what` is the name of the argument. */
#define buffer_blame(status, what) \
    error_set(status, "%s is NULL, or has no buf_addr, or a len_used above its len_alloc", what)

static inline status_t buffer_read(call_t *call, const ydb_buffer_t *buffer, const char *what,
                                   bytes_t *bytes)
{
    if (!buffer || !buffer_is_sound(buffer))
        return buffer_blame(ST_INVALID, what);
    if (buffer->len_used > YDB_MAX_STR)
        return call_fail(call, YDB_ERR_INVSTRLEN, "%s has %u bytes, and the limit is %d", what,
                         buffer->len_used, YDB_MAX_STR);
    *bytes = buffer_bytes(buffer);
    return ST_OK;
}

/* Copies an answer to `buffer`, which is not NULL. If it does not fit, only len_used is set. */
static inline status_t buffer_write(call_t *call, ydb_buffer_t *buffer, bytes_t bytes)
{
    if (bytes.len > buffer->len_alloc) {
        buffer->len_used = bytes.len;
        return call_fail(call, YDB_ERR_INVSTRLEN,
                         "the answer has %zu bytes, and there is room for %u", bytes.len,
                         buffer->len_alloc);
    }
    if (bytes.len && !buffer->buf_addr)
        return error_set(ST_INVALID, "the buffer for the answer has no buf_addr");
    if (bytes.len)
        memcpy(buffer->buf_addr, bytes.ptr, bytes.len);
    buffer->len_used = bytes.len;
    return ST_OK;
}

/* A node, as the caller names it. */
typedef struct {
    const ydb_buffer_t *varname;
    int subs_used;
    const ydb_buffer_t *subsarray;
} reference_t;

/*
 * The node that the parameters varname, subs_used and subsarray name, in a function that has them.
 */
#define REFERENCE (&(const reference_t){varname, subs_used, subsarray})

static inline status_t reference_read(call_t *call, const reference_t *reference)
{
    if (!buffer_is_sound(reference->varname))
        return buffer_blame(reference->varname && !call->stands_in ? ST_BAD_NAME : ST_INVALID,
                            "varname");
    TRY(call_variable(call, buffer_bytes(reference->varname), reference->subs_used));
    if (reference->subs_used && !reference->subsarray && !call->special)
        return call_fail(call, YDB_ERR_SUBSARRAYNULL, "subs_used is %d, but subsarray is NULL",
                         reference->subs_used);
    for (int i = 0; i < reference->subs_used; i++) {
        bytes_t subscript = {0};
        if (!call->special)
            TRY(buffer_read(call, &reference->subsarray[i], "a subscript", &subscript));
        key_add(&call->key, subscript);
    }
    return ST_OK;
}

status_t check_namecount(call_t *call, int namecount);
status_t check_time(call_t *call, unsigned long long nanoseconds);
/* Reads an array of the names of locals. If `may_be_all`, a lone "*" stands for every local. */
status_t buffer_read_names(call_t *call, int namecount, const ydb_buffer_t *varnames,
                           bool may_be_all, name_set_t *names);
