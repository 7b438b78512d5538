/* ydb_string_t: what its macros call, lists of names, and the words for a code. */
#include <limits.h>

#include "api/yottadb/arguments.h"

static ydb_string_t *describe(const void *address, size_t used, size_t alloc)
{
    ydb_string_t *string = used > UINT_MAX || alloc > UINT_MAX ? NULL : ydb_malloc(sizeof *string);
    if (string)
        *string = (ydb_string_t){.alloc = alloc, .used = used, .address = (unsigned char *)address};
    return string;
}

ydb_string_t *ydbfs_alloc_string(const void *string, size_t actalloc)
{
    size_t len = string ? strlen(string) : 0;
    return describe(string, len, actalloc == YDBFS_NO_SIZE ? len : actalloc);
}

ydb_string_t *ydbfs_new_string(const void *string, size_t minalloc)
{
    bytes_t text = bytes_of_string(string ? string : "");
    size_t size = text.len > minalloc ? text.len : minalloc;
    AUTO_FREE void *address = size > UINT_MAX ? NULL : ydb_malloc(size);
    ydb_string_t *made = address ? describe(address, text.len, size) : NULL;
    if (made)
        bytes_copy(TAKE(address), text);
    return made;
}

void ydbfs_free_string(ydb_string_t *x)
{
    if (x)
        ydb_free(x->address);
    ydb_free(x);
}

static int replace(ydb_string_t *x, const void *address, size_t len)
{
    if (!x || (len && !address))
        return YDB_ERR_PARAMINVALID;
    if (len > x->alloc)
        return YDB_ERR_INVSTRLEN;
    if (len && !x->address)
        return YDB_ERR_PARAMINVALID;
    if (len)
        memmove(x->address, address, len);
    x->used = len;
    return YDB_OK;
}

int ydbfs_set_string(ydb_string_t *x, const void *string)
{
    return string ? replace(x, string, strlen(string)) : YDB_ERR_PARAMINVALID;
}

int ydbfs_copy_string(ydb_string_t *x, const ydb_string_t *source)
{
    if (!source)
        return YDB_ERR_PARAMINVALID;
    /* After a short read, `used` counts bytes that are not there. */
    return source->used > source->alloc ? YDB_ERR_INVSTRLEN
                                        : replace(x, source->address, source->used);
}

status_t string_read_names(call_t *call, const ydb_string_t *list, bool may_be_all,
                           name_set_t *names)
{
    bytes_t rest = {0};
    if (list)
        TRY(string_read(call, list, "the list of names", &rest));
    names->all = may_be_all && bytes_equal(rest, BYTES("*"));
    if (names->all || rest.len == 0)
        return ST_OK;
    for (const uint8_t *comma = NULL; (comma = memchr(rest.ptr, ',', rest.len));) {
        bytes_t name = bytes_head(rest, (size_t)(comma - rest.ptr));
        TRY(call_add_name(call, names, name));
        rest = bytes_after(rest, name.len + 1);
    }
    return call_add_name(call, names, rest);
}

/* This does not go through call_end(), so that $zstatus keeps the error that is being explained. */
int ydbfs_message(ydb_string_t *msgtext, int status)
{
    if (!msgtext)
        return YDB_ERR_PARAMINVALID;
    const char *text = code_message(status);
    if (!text)
        return YDB_ERR_UNKNOWN;
    *msgtext = (ydb_string_t){strlen(text), strlen(text), (unsigned char *)text};
    return YDB_OK;
}
