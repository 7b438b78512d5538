/* Moving among nodes: $ORDER, $QUERY and their kin. */
#include "db/source.h"

/* The child of `parent` past its child `after`, both collated. It is borrowed from the source. */
static status_t seek_child(const source_t *source, bytes_t parent, bytes_t after,
                           direction_t direction, bytes_t *child)
{
    STACK_BUF(bounds, 2 * KEY_BUF_SIZE);
    STACK_BUF(end, KEY_BUF_SIZE);
    span_t span = {.backward = direction == BACKWARD, .ask = ASK_CHILD, .parent_len = parent.len};
    TRY(source_subtree(parent, false, &bounds, &span.range));
    if (after.len > 0) {
        range_t passed;
        TRY(range_of_prefix(after, &end, &passed));
        if (span.backward)
            span.range.to = passed.from;
        else
            span.range.from = passed.to;
    }
    entry_t entry;
    TRY(source_seek(source, &span, &entry));
    *child = entry.key.len > 0 ? key_child_toward(parent, entry.key) : BYTES("");
    return ST_OK;
}

/* A region may hold variables that this directory maps to another region. They do not show. */
static status_t variable_in_region(const scope_t *scope, size_t region, bytes_t after,
                                   direction_t direction, buf_t *found)
{
    source_t source;
    TRY(source_of_region(scope, region, &source));
    TRY(buf_set(found, after));
    do {
        bytes_t variable;
        TRY(seek_child(&source, BYTES(""), buf_bytes(found), direction, &variable));
        TRY(buf_set(found, variable));
    } while (found->len > 0 &&
             gld_region_of(db_gld(scope->db), key_name(buf_bytes(found))) != region);
    return ST_OK;
}

static status_t next_variable(const scope_t *scope, bytes_t after, direction_t direction,
                              buf_t *found)
{
    STACK_BUF(candidate, KEY_NAME_MAX + 1);
    buf_clear(found);
    for (size_t region = 0; region < gld_region_count(db_gld(scope->db)); region++) {
        TRY(variable_in_region(scope, region, after, direction, &candidate));
        bool is_less = bytes_compare(buf_bytes(&candidate), buf_bytes(found)) < 0;
        if (candidate.len > 0 && (found->len == 0 || is_less == (direction == FORWARD)))
            TRY(buf_set(found, buf_bytes(&candidate)));
    }
    return ST_OK;
}

static status_t child_in(const source_t *source, bytes_t parent, bytes_t after,
                         direction_t direction, buf_t *found)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    bytes_t start = after.len > 0 ? after : parent;
    bytes_t child;
    TRY(rules_collate(source->settings, &start, &copy));
    TRY(seek_child(source, bytes_head(start, parent.len), bytes_head(start, after.len), direction,
                   &child));
    return source_export(source, child, found);
}

status_t node_child(const scope_t *scope, bytes_t parent, bytes_t after, direction_t direction,
                    buf_t *found)
{
    if (parent.len == 0 && !scope->locals)
        return next_variable(scope, after, direction, found);
    source_t source;
    TRY(source_of_key(scope, parent, &source));
    TRY(source_check_key(&source, after.len > 0 ? after : parent, parent));
    return child_in(&source, parent, after, direction, found);
}

status_t node_order(const scope_t *scope, bytes_t key, direction_t direction, buf_t *found)
{
    bytes_t parent = key.len > 0 ? key_parent(key) : key;
    if (parent.len == 0)
        return node_child(scope, parent, key, direction, found);
    source_t source;
    TRY(source_of_key(scope, key, &source));
    TRY(source_check_key(&source, key, parent));
    bool standard = source.settings.standard_nulls;
    /* Under standard collation, what follows the empty subscript is the first one anyway. */
    bool from_the_end =
        key_subscript_is_null(key, parent.len) && (direction == BACKWARD || !standard);
    TRY(child_in(&source, parent, from_the_end ? BYTES("") : key, direction, found));
    if (standard || found->len == 0 || !key_subscript_is_null(buf_bytes(found), parent.len))
        return ST_OK;
    STACK_BUF(empty, KEY_BUF_SIZE);
    TRY(buf_set(&empty, buf_bytes(found)));
    return child_in(&source, parent, buf_bytes(&empty), direction, found);
}

static status_t find_key(const source_t *source, range_t range, direction_t direction, buf_t *found)
{
    entry_t entry;
    TRY(source_seek(source, &(span_t){range, direction == BACKWARD, ASK_KEY, 0}, &entry));
    return source_export(source, entry.key, found);
}

/*
 * Without standard null collation, GT.M starts from an empty last subscript at the top of its
 * level. We do so unless that node has a value: there a walk must go on, where GT.M's goes round
 * for ever.
 */
static status_t starts_level(const scope_t *scope, const source_t *source, bytes_t key,
                             bool *starts)
{
    size_t last = key_parent(key).len;
    bool has_value = false;
    if (last == 0 || !key_subscript_is_null(key, last))
        return ST_OK;
    if (scope->locals || source->settings.null_subscripts != NULLS_NEVER)
        TRY(node_has_value(scope, key, &has_value));
    *starts = !has_value;
    return ST_OK;
}

status_t node_query(const scope_t *scope, bytes_t key, direction_t direction, buf_t *found)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    STACK_BUF(bounds, 2 * KEY_NAME_MAX + 3);
    STACK_BUF(end, KEY_BUF_SIZE);
    source_t source;
    TRY(source_of_key(scope, key, &source));
    TRY(source_check_key(&source, key, key_parent(key)));
    bool from_top = false;
    if (!source.settings.standard_nulls)
        TRY(starts_level(scope, &source, key, &from_top));
    if (from_top)
        key = key_parent(key);
    TRY(rules_collate(source.settings, &key, &copy));
    range_t range;
    range_t passed;
    TRY(source_subtree(key_child_toward(BYTES(""), key), true, &bounds, &range));
    TRY(range_of_key(key, &end, &passed));
    if (direction == BACKWARD)
        range.to = from_top ? passed.to : passed.from;
    else
        range.from = passed.to;
    return find_key(&source, range, direction, found);
}

status_t node_last(const scope_t *scope, bytes_t key, buf_t *found)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    STACK_BUF(bounds, 2 * KEY_BUF_SIZE);
    source_t source;
    range_t range;
    TRY(source_enter(scope, &key, &copy, &source));
    TRY(source_subtree(key, true, &bounds, &range));
    return find_key(&source, range, BACKWARD, found);
}

static status_t walk_subtree(const scope_t *scope, bytes_t key, node_visitor_t visit, void *context)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    STACK_BUF(bounds, 2 * KEY_BUF_SIZE);
    STACK_BUF(end, KEY_BUF_SIZE);
    source_t source;
    span_t span = {.ask = ASK_VALUE};
    TRY(source_enter(scope, &key, &copy, &source));
    TRY(source_subtree(key, true, &bounds, &span.range));
    AUTO(session_end_reuse) session_t *reusing = source.session;
    if (reusing)
        session_begin_reuse(reusing);
    for (;;) {
        entry_t entry;
        TRY(source_seek(&source, &span, &entry));
        if (entry.key.len == 0)
            return ST_OK;
        range_t passed;
        TRY(range_of_key(entry.key, &end, &passed));
        span.range.from = passed.to;
        bytes_t found = bytes_head(passed.to, entry.key.len);
        if (!source.settings.standard_nulls) {
            TRY(source_export(&source, found, &copy));
            found = buf_bytes(&copy);
        }
        TRY(visit(context, found, entry.value));
    }
}

status_t node_walk(const scope_t *scope, bytes_t key, node_visitor_t visit, void *context)
{
    if (key.len > 0 || scope->locals)
        return walk_subtree(scope, key, visit, context);
    STACK_BUF(after, KEY_NAME_MAX + 1);
    STACK_BUF(variable, KEY_NAME_MAX + 1);
    for (;;) {
        TRY(next_variable(scope, buf_bytes(&after), FORWARD, &variable));
        if (variable.len == 0)
            return ST_OK;
        TRY(walk_subtree(scope, buf_bytes(&variable), visit, context));
        TRY(buf_set(&after, buf_bytes(&variable)));
    }
}
