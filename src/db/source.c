#include "db/source.h"

static status_t source_of(const scope_t *scope, region_t *region, bytes_t key, source_t *source)
{
    *source = (source_t){.session = scope->session};
    TRY(session_region(scope->session, region, &source->used));
    return reader_settings_for(source->used->reader, key, &source->settings);
}

status_t source_of_key(const scope_t *scope, bytes_t key, source_t *source)
{
    if (scope->locals) {
        *source = (source_t){.locals = scope->locals,
                             .settings.standard_nulls = locals_standard_nulls(scope->locals)};
        return ST_OK;
    }
    region_t *region = NULL;
    TRY(db_region_of(scope->db, key, &region));
    return source_of(scope, region, key, source);
}

status_t source_of_region(const scope_t *scope, size_t region, source_t *source)
{
    region_t *opened = NULL;
    TRY(db_region(scope->db, region, &opened));
    return source_of(scope, opened, BYTES(""), source);
}

status_t source_check_key(const source_t *source, bytes_t key, bytes_t checked)
{
    return source->locals ? rules_check_subscripts(key, false)
                          : rules_check_key(source->settings, key, checked);
}

status_t source_export(const source_t *source, bytes_t found, buf_t *key)
{
    TRY(buf_set(key, found));
    if (!source->settings.standard_nulls && found.len > 0)
        key_collate(key, true);
    return ST_OK;
}

status_t source_enter(const scope_t *scope, bytes_t *key, buf_t *copy, source_t *source)
{
    TRY(source_of_key(scope, *key, source));
    TRY(source_check_key(source, *key, *key));
    return rules_collate(source->settings, key, copy);
}

status_t source_seek(const source_t *source, const span_t *span, entry_t *entry)
{
    if (source->locals) {
        locals_seek(source->locals, span, entry);
        return ST_OK;
    }
    session_before_seek(source->session, source->used);
    if (source->session->depth > 0)
        return txn_seek(source->session, source->used, span, entry);
    return reader_seek(source->used->reader, span, entry);
}

static status_t commit_alone(session_t *session, region_t *region, const op_t *op)
{
    STACK_BUF(ops, 2048);
    ops_add(&ops, op);
    TRY(buf_status(&ops));
    session_refresh(session);
    return commit_write(&(commit_t){
        .parts = &(commit_part_t){.region = region, .ops = buf_bytes(&ops)},
        .count = 1,
        .origin = session->origin,
        .patience = {NO_DEADLINE, session->interrupt},
    });
}

status_t source_write(const source_t *source, const op_t *op)
{
    if (source->locals)
        return locals_write(source->locals, op);
    if (op->key.len == 0)
        return error_set(ST_INVALID, "an update needs a variable");
    if (source->session->is_frozen)
        return error_set(ST_READ_ONLY, "a snapshot cannot be changed");
    if (source->session->depth == 0)
        return commit_alone(source->session, source->used->region, op);
    TRY(region_check_writable(source->used->region));
    return txn_write(source->session, source->used, op);
}

bool source_can_increment(const source_t *source)
{
    return !source->locals && source->session->depth == 0 && !source->session->is_frozen &&
           region_can_increment(source->used->region);
}

status_t source_increment(const source_t *source, bytes_t key, bytes_t by, buf_t *sum)
{
    session_refresh(source->session);
    return region_increment(source->used->region, key, by,
                            (patience_t){NO_DEADLINE, source->session->interrupt}, sum);
}

uint64_t source_version(const source_t *source)
{
    return source->used->reader->version;
}

status_t source_subtree(bytes_t key, bool inclusive, buf_t *bounds, range_t *range)
{
    if (key.len == 0) {
        *range = NODE_KEYS;
        return ST_OK;
    }
    buf_clear(bounds);
    if (!buf_reserve(bounds, 2 * key.len + 1))
        return error_no_memory();
    uint8_t *from = bytes_copy(bounds->ptr, key);
    from[-1] = key.ptr[key.len - 1] + 1; /* reading the copy back would stall */
    *bytes_copy(from, key) = 0;
    *range = (range_t){bytes_of(from, key.len + !inclusive), bytes_of(bounds->ptr, key.len)};
    return ST_OK;
}
