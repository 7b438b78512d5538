/* From a segment's file name to a path. */
#include "db/gld/filename.h"

#include <limits.h>
#include <stdlib.h>

#include "base/cleanup.h"
#include "base/url.h"

#define LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_"

const char *path_base(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

const char *path_extension(const char *path)
{
    const char *base = path_base(path);
    const char *dot = strrchr(base, '.');
    return dot && dot != base ? dot : base + strlen(base);
}

status_t filename_check(bytes_t name)
{
    if (name.len == 0)
        return error_set(ST_BAD_GLD, "the file name is empty");
    if (name.len >= PATH_MAX)
        return error_set(ST_BAD_GLD, "a file name has at most %d bytes", PATH_MAX - 1);
    for (size_t i = 0; i < name.len; i++) {
        if (name.ptr[i] < ' ' && name.ptr[i] != '\t')
            return error_set(ST_BAD_GLD, "a file name cannot hold a control character");
    }
    if (name.ptr[name.len - 1] == '/' && !url_is_postgres(name))
        return error_set(ST_BAD_GLD, "%.*s names a folder, not a file", BYTES_ARGS(name));
    return ST_OK;
}

status_t filename_check_local(const char *name)
{
    const char *host = name + (name[0] == '@');
    size_t len = host[0] == '[' ? strcspn(host, "]/") : strspn(host, LETTERS "0123456789.-${}");
    len += host[len] == ']';
    if (len == 0 || host[len] != ':' || strncmp(host + len, "://", 3) == 0)
        return ST_OK;
    return error_set(
        ST_BAD_GLD,
        "%.200s names a file on the GT.CM server %.*s, which ydbfs cannot reach; for a "
        "local file of that name, put ./ in front",
        name, (int)len, host);
}

void filename_escape(buf_t *name, bytes_t literal)
{
    for (size_t i = 0; i < literal.len; i++) {
        if (literal.ptr[i] == '$')
            buf_add_byte(name, '$');
        buf_add_byte(name, literal.ptr[i]);
    }
}

/* Expands what follows a dollar, and moves past it. Where that is no variable, it is a dollar. */
static status_t expand_variable(const char **text, buf_t *out)
{
    bool braced = **text == '{';
    const char *start = *text + braced;
    size_t len = strspn(start, LETTERS) ? strspn(start, LETTERS "0123456789") : 0;
    if (braced && (len == 0 || start[len] != '}'))
        return error_set(ST_BAD_GLD, "${ must be followed by a variable's name and }");
    if (len == 0) {
        buf_add_byte(out, '$');
        *text += **text == '$';
        return ST_OK;
    }
    AUTO_FREE char *variable = strndup(start, len);
    if (!variable)
        return error_no_memory();
    const char *value = getenv(variable);
    if (!value)
        return error_set(ST_NO_FILE, "$%s is not set", variable);
    buf_add_string(out, value);
    *text = start + len + braced;
    return ST_OK;
}

status_t filename_expand_variables(const char *name, buf_t *expanded)
{
    while (*name) {
        char next = *name++;
        if (next == '$')
            TRY(expand_variable(&name, expanded));
        else
            buf_add_byte(expanded, (uint8_t)next);
    }
    return buf_status(expanded);
}

status_t filename_expand(const char *name, const char *gld_path, buf_t *path)
{
    STACK_BUF(expanded, 256);
    TRY(filename_expand_variables(name, &expanded));
    const char *text = buf_string(&expanded);
    TRY(buf_status(&expanded));
    if (url_is_postgres(buf_bytes(&expanded))) {
        buf_add_string(path, text);
        return buf_status(path);
    }
    if (!*path_base(text))
        return error_set(ST_NO_FILE, "it expands to \"%s\", which names no file", text);
    if (text[0] != '/')
        buf_add(path, bytes_of(gld_path, (size_t)(path_base(gld_path) - gld_path)));
    buf_add_string(path, text);
    if (!*path_extension(text))
        buf_add_string(path, DATABASE_EXTENSION);
    buf_string(path);
    return buf_status(path);
}

/* The name without its optional parts, such as the default extension. */
static bytes_t essence(const char *name)
{
    while (name[0] == '.' && name[1] == '/')
        name += 1 + strspn(name + 1, "/");
    const char *base = path_base(name);
    const char *dot = *base ? strchr(base + 1, '.') : NULL;
    if (dot && strcmp(dot, DATABASE_EXTENSION) == 0)
        return bytes_of(name, (size_t)(dot - name));
    return bytes_of_string(name);
}

bool filename_same(const char *a, const char *b)
{
    if (url_is_postgres(bytes_of_string(a)))
        return strcmp(a, b) == 0 && url_names_region(bytes_of_string(a));
    return bytes_equal(essence(a), essence(b));
}
