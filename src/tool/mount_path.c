#include "tool/mount_path.h"

#include <stdio.h>

#include "base/cleanup.h"
#include "text/file_name.h"
#include "text/key.h"

DEFINE_AUTO(FILE, fclose)

/* The fields of a line of /proc/self/mountinfo that matter here. */
typedef struct {
    char *root; /* the folder of the filesystem that is mounted: "/", but for a bind mount */
    char *point;
    char *type;
    char *source;
} mount_line_t;

/* As realpath(), but the last parts of the path may be missing. */
static status_t make_absolute(const char *path, buf_t *absolute)
{
    AUTO_FREE char *head = strdup(path);
    if (!head)
        return error_no_memory();
    for (size_t len = strlen(path);; head[len] = '\0') {
        AUTO_FREE char *real = realpath(len ? head : ".", NULL);
        if (real) {
            buf_printf(absolute, "%s/%s", strcmp(real, "/") == 0 ? "" : real, path + len);
            return buf_status(absolute);
        }
        if (len == 0 || (errno != ENOENT && errno != ENOTDIR))
            return error_system(errno, "cannot follow the path");
        do
            len--;
        while (len && path[len] != '/');
        len += len == 0 && path[0] == '/';
    }
}

/* Takes a field off the line. The kernel writes a space, for example, as \040. */
static char *take_field(char **rest)
{
    char *field = *rest ? strsep(rest, " \n") : NULL;
    if (!field)
        return NULL;
    char *out = field;
    for (const char *in = field; *in; in++) {
        bool is_escape = *in == '\\' && strspn(in + 1, "01234567") >= 3;
        *out++ = (char)(is_escape ? (in[1] - '0') * 64 + (in[2] - '0') * 8 + in[3] - '0' : *in);
        in += is_escape ? 3 : 0;
    }
    *out = '\0';
    return field;
}

static bool read_mount_line(char *text, mount_line_t *line)
{
    enum { FIELDS_BEFORE_ROOT = 3 };
    for (int i = 0; i < FIELDS_BEFORE_ROOT; i++)
        take_field(&text);
    line->root = take_field(&text);
    line->point = take_field(&text);
    for (const char *field; (field = take_field(&text)) && strcmp(field, "-") != 0;)
        continue;
    line->type = take_field(&text);
    line->source = take_field(&text);
    return line->source;
}

/* Of the mounts above the path, the last is the one that shows. */
static status_t find_mount(const char *path, buf_t *database, buf_t *inner_path)
{
    AUTO(fclose) FILE *table = fopen("/proc/self/mountinfo", "re");
    if (!table)
        return error_system(errno, "cannot read the table of mounts");
    AUTO_FREE char *text = NULL;
    size_t longest = 0;
    buf_clear(database);
    for (size_t size = 0; getline(&text, &size, table) > 0;) {
        mount_line_t line;
        if (!read_mount_line(text, &line))
            continue;
        size_t len = strlen(line.point);
        if (len < longest || strncmp(path, line.point, len) != 0 || path[len] != '/')
            continue;
        longest = len;
        buf_clear(database);
        buf_clear(inner_path);
        if (strcmp(line.type, "fuse.ydbfs") == 0)
            buf_add_string(database, line.source);
        buf_printf(inner_path, "%s%s", line.root, path + len);
    }
    TRY(buf_status(database));
    TRY(buf_status(inner_path));
    if (database->len == 0)
        return error_set(ST_INVALID, "the path is in no ydbfs mount");
    if (database->ptr[0] != '/' && !strstr(buf_string(database), "://"))
        return error_set(ST_INVALID, "the mount's fsname hides which database it shows; name the "
                                     "node by its reference");
    return ST_OK;
}

static status_t add_name(buf_t *key, bytes_t name)
{
    if (name_is_alias(name))
        name.len -= strlen(NAME_ALIAS_SUFFIX);
    if (key->len == 0)
        return bytes_starts_with(name, BYTES("."))
                   ? error_set(ST_INVALID, "%.*s is not a global", BYTES_ARGS(name))
                   : key_start(key, name);
    STACK_BUF(subscript, KEY_BUF_SIZE);
    TRY(name_decode(&subscript, name));
    key_add(key, buf_bytes(&subscript));
    return buf_status(key);
}

status_t mount_path_resolve(const char *path, buf_t *database, buf_t *key)
{
    AUTO_BUF buf_t absolute = {0};
    AUTO_BUF buf_t inner_path = {0};
    TRY(make_absolute(path, &absolute));
    TRY(find_mount(buf_string(&absolute), database, &inner_path));
    buf_clear(key);
    const char *rest = buf_string(&inner_path);
    while (*(rest += strspn(rest, "/"))) {
        bytes_t name = bytes_of(rest, strcspn(rest, "/"));
        rest += name.len;
        if (bytes_equal(name, BYTES(NAME_OF_VALUE)))
            return error_set(ST_INVALID, NAME_OF_VALUE " is the value of its folder's node; name "
                                                       "the folder");
        TRY(add_name(key, name));
    }
    return ST_OK;
}
