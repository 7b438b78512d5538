#include "db/locals.h"

#include "db/source.h"

struct locals {
    omap_t nodes;
    bool standard_nulls;
};

status_t locals_open(locals_t **locals)
{
    *locals = calloc(1, sizeof **locals);
    if (!*locals)
        return error_no_memory();
    (*locals)->standard_nulls = true;
    return ST_OK;
}

void locals_close(locals_t *locals)
{
    omap_clear(&locals->nodes);
    free(locals);
}

bool locals_standard_nulls(const locals_t *locals)
{
    return locals->standard_nulls;
}

status_t locals_set_standard_nulls(locals_t *locals, bool standard)
{
    if (standard == locals->standard_nulls)
        return ST_OK;
    for (omap_cursor_t at = omap_from(&locals->nodes, BYTES("")); at.leaf; omap_next(&at)) {
        if (key_subscript_count(omap_key(at)) > 0)
            return error_set(ST_COLLATION_IN_USE,
                             "null collation cannot change while the local %.*s has subscripts",
                             BYTES_ARGS(key_name(omap_key(at))));
    }
    locals->standard_nulls = standard;
    return ST_OK;
}

void locals_seek(const locals_t *locals, const span_t *span, entry_t *entry)
{
    omap_cursor_t found = span_seek_map(span, &locals->nodes);
    *entry = found.leaf ? (entry_t){omap_key(found), {.bytes = omap_value(found)}} : (entry_t){0};
}

status_t locals_get(const locals_t *locals, bytes_t key, value_t *value)
{
    *value = (value_t){0};
    return omap_get(&locals->nodes, key, &value->bytes) ? ST_OK : ST_UNDEFINED;
}

status_t locals_write(locals_t *locals, const op_t *op)
{
    if (op->kind == OP_SET)
        return omap_put(&locals->nodes, op->key, op->value.bytes);
    if (op->kind == OP_ZKILL) {
        omap_remove(&locals->nodes, op->key);
        return ST_OK;
    }
    STACK_BUF(bounds, 256);
    range_t range;
    TRY(source_subtree(op->key, true, &bounds, &range));
    omap_remove_range(&locals->nodes, range.from, range.to);
    return ST_OK;
}

status_t locals_copy(locals_t *to, locals_t *from, bytes_t key)
{
    STACK_BUF(copy, 256);
    TRY(locals_write(to, &(op_t){.kind = OP_KILL, .key = key}));
    for (omap_cursor_t at = omap_from(&from->nodes, key);
         at.leaf && bytes_starts_with(omap_key(at), key); omap_next(&at)) {
        TRY(buf_set(&copy, omap_key(at)));
        key_collate(&copy, to->standard_nulls);
        TRY(omap_put(&to->nodes, buf_bytes(&copy), omap_value(at)));
    }
    return ST_OK;
}
