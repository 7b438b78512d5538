/* Parses names, once, at the edge. */
#include "calls/resolve.h"

#include "text/file_name.h"

static spelling_t spelling_of(const inode_t *parent, bytes_t name)
{
    if (parent->parent && bytes_equal(name, BYTES(NAME_OF_VALUE)))
        return SPELT_VALUE;
    if (!parent->parent && bytes_equal(name, BYTES(NAME_OF_CONTROL)))
        return SPELT_CONTROL;
    if (!parent->parent && bytes_equal(name, BYTES(NAME_OF_VIEWS)) &&
        !file_tree_is_view(parent->tree))
        return SPELT_VIEWS;
    return name_is_alias(name) ? SPELT_ALIAS : SPELT_PLAIN;
}

static status_t add_part(buf_t *key, bytes_t name)
{
    if (key->len == 0) {
        status_t status = key_start(key, name);
        return status == ST_BAD_NAME
                   ? error_set(status, "%.*s is not a variable: %s", BYTES_ARGS(name), error_text())
                   : status;
    }
    STACK_BUF(subscript, KEY_BUF_SIZE);
    TRY(name_decode(&subscript, name));
    key_add(key, buf_bytes(&subscript));
    return buf_status(key);
}

static status_t check_rights(request_t *request, const resolved_name_t *target, int wanted)
{
    if (!target->slot.parent->parent)
        TRY(request_check_rights(request, BYTES(""), wanted));
    return request_check_rights(request, target->key, wanted);
}

status_t resolve_name(request_t *request, inode_t *parent, const char *name,
                      resolved_name_t *target)
{
    if (inode_is_removed(parent))
        return request_errno(request, ENOENT);
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(inode_key(parent, &key));
    size_t parent_len = key.len;

    bytes_t text = bytes_of_string(name);
    spelling_t spelling = spelling_of(parent, text);
    if (spelling == SPELT_ALIAS)
        text.len -= strlen(NAME_ALIAS_SUFFIX);
    if (spelling == SPELT_PLAIN || spelling == SPELT_ALIAS)
        TRY(add_part(&key, text));
    if (key.len > sizeof target->storage)
        return error_set(ST_KEY_TOO_LONG, "the key of %s is longer than any region allows",
                         GLOBAL_LABEL(buf_bytes(&key)));

    bytes_copy(target->storage, buf_bytes(&key));
    target->key = bytes_of(target->storage, key.len);
    target->slot = (slot_t){parent, spelling, bytes_after(target->key, parent_len)};
    return check_rights(request, target, R_OK);
}

status_t resolve_name_to_change(request_t *request, inode_t *parent, const char *name,
                                resolved_name_t *target)
{
    if (parent->spelling == SPELT_VIEWS)
        return request_refuse(
            request, EPERM, error_set(ST_DENIED, "only tstart, tcommit and trollback change .tx"));
    TRY(resolve_name(request, parent, name, target));
    if (target->key.len == 0)
        return request_errno(request, EPERM);
    return check_rights(request, target, W_OK);
}

status_t resolve_check_new(request_t *request, const resolved_name_t *target, bool is_dir)
{
    if (is_dir && target->slot.spelling == SPELT_VALUE)
        return error_set(ST_INVALID, "_value is the value of %s, and cannot be a directory",
                         GLOBAL_LABEL(target->key));
    if (!is_dir && !target->slot.parent->parent) {
        bytes_t name = key_name(target->key);
        return request_refuse(request, EISDIR,
                              error_set(ST_INVALID,
                                        "a variable is a directory: its value is %.*s@@/_value",
                                        BYTES_ARGS(name)));
    }
    return db_check_set(request->mount->db, target->key, 0);
}
