#include "tool/references.h"

#include "tool/mount_path.h"

void references_free(references_t *references)
{
    selection_free(&references->selection);
    buf_free(&references->mounted);
}

/* A bare word is a global's name even if a file has it too, so a path needs a slash or a dot. */
static bool is_path(const char *argument)
{
    size_t start = strcspn(argument, "(/");
    return argument[0] != '^' &&
           (argument[start] == '/' || strcmp(argument, ".") == 0 || strcmp(argument, "..") == 0);
}

static status_t read_path(references_t *references, const char *path, buf_t *key)
{
    AUTO_BUF buf_t database = {0};
    TRY(mount_path_resolve(path, &database, key));
    if (references->mounted.len &&
        !bytes_equal(buf_bytes(&database), buf_bytes(&references->mounted)))
        return error_set(ST_INVALID, "the paths are in mounts of different databases");
    TRY(buf_set(&references->mounted, buf_bytes(&database)));
    buf_string(&references->mounted);
    return buf_status(&references->mounted);
}

static status_t blame(const char *argument, status_t status)
{
    return status == ST_OK ? ST_OK : error_set(status, "%.200s: %s", argument, error_text());
}

status_t references_add(references_t *references, const char *argument)
{
    if (!is_path(argument))
        return blame(argument, selection_add_list(&references->selection, bytes_of_string(argument),
                                                  references->charset));
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(blame(argument, read_path(references, argument, &key)));
    return blame(argument, selection_add_key(&references->selection, buf_bytes(&key)));
}

status_t references_add_all(references_t *references, char *const arguments[])
{
    if (!arguments[0])
        return selection_add_key(&references->selection, BYTES(""));
    for (; *arguments; arguments++)
        TRY(references_add(references, *arguments));
    return ST_OK;
}

static status_t read_node(references_t *references, const char *argument, buf_t *key)
{
    if (is_path(argument)) {
        TRY(read_path(references, argument, key));
        return key->len ? ST_OK : error_set(ST_INVALID, "the top of a mount is no node");
    }
    bytes_t text = bytes_of_string(argument + (argument[0] == '^'));
    TRY(zwr_read_reference(&text, references->charset, key));
    return text.len ? zwr_expected("the end of the reference to one node", text) : ST_OK;
}

status_t references_read_node(references_t *references, const char *argument, buf_t *key)
{
    return blame(argument, read_node(references, argument, key));
}

status_t references_open_db(const references_t *references, db_t **db)
{
    const char *mounted = references->mounted.len ? (const char *)references->mounted.ptr : NULL;
    AUTO(db_close) db_t *opened = NULL;
    TRY(db_open(references->gld ? references->gld : mounted, &opened));
    if (mounted && references->gld && strcmp(mounted, gld_path(db_gld(opened))) != 0)
        return error_set(ST_INVALID, "the path is in a mount of %s, but -g names %s", mounted,
                         gld_path(db_gld(opened)));
    *db = TAKE(opened);
    return ST_OK;
}
