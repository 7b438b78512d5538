/* Reads the patterns of a selection. */
#include "db/selection.h"

#include "text/ascii.h"

typedef struct {
    selection_t *selection;
    bytes_t rest;
    zwr_charset_t charset;
    size_t level_count;
    part_range_t levels[1 + KEY_SUBSCRIPTS_MAX];
    bool open_ended; /* the subscripts ended with a star, or with no parenthesis */
} parser_t;

void selection_free(selection_t *selection)
{
    arena_reset(&selection->memory, 0);
    *selection = (selection_t){0};
}

static bool is_next(const parser_t *parser, const char *set)
{
    return parser->rest.len && parser->rest.ptr[0] && strchr(set, parser->rest.ptr[0]);
}

static void skip_spaces(parser_t *parser)
{
    while (is_next(parser, " \t\r"))
        parser->rest = bytes_after(parser->rest, 1);
}

static bool take(parser_t *parser, const char *text)
{
    if (!bytes_starts_with(parser->rest, bytes_of_string(text)))
        return false;
    parser->rest = bytes_after(parser->rest, strlen(text));
    return true;
}

static status_t keep(parser_t *parser, bytes_t part, bytes_t *kept)
{
    uint8_t *copy = arena_take(&parser->selection->memory, part.len);
    if (!copy)
        return error_no_memory();
    bytes_copy(copy, part);
    *kept = bytes_of(copy, part.len);
    return ST_OK;
}

static status_t add_level(parser_t *parser, part_range_t range)
{
    if (parser->level_count == COUNT_OF(parser->levels))
        return error_set(ST_TOO_MANY_SUBSCRIPTS, "a node has at most %d subscripts",
                         KEY_SUBSCRIPTS_MAX);
    if (range.last.len && bytes_compare(range.first, range.last) > 0)
        return error_set(ST_SYNTAX, "the range ends before it starts");
    parser->levels[parser->level_count++] = range;
    return ST_OK;
}

static status_t add_pattern(parser_t *parser, bool with_descendants)
{
    selection_t *selection = parser->selection;
    size_t size = parser->level_count * sizeof(part_range_t);
    pattern_t *pattern = arena_take(&selection->memory, sizeof *pattern + size);
    if (!pattern)
        return error_no_memory();
    *pattern = (pattern_t){selection->patterns, with_descendants, parser->level_count};
    memcpy(pattern->levels, parser->levels, size);
    selection->patterns = pattern;
    selection->count++;
    parser->level_count = 0;
    return ST_OK;
}

/* Reads X, or X* for the names that start so, or a lone star. */
static status_t read_name(parser_t *parser, part_range_t *range)
{
    *range = (part_range_t){0};
    take(parser, "^");
    if (take(parser, "*"))
        return ST_OK;
    STACK_BUF(key, KEY_NAME_MAX + 1);
    TRY(zwr_read_name(&parser->rest, &key));
    TRY(keep(parser, buf_bytes(&key), &range->first));
    if (take(parser, "*"))
        key.ptr[key.len - 1] = UINT8_MAX;
    return keep(parser, buf_bytes(&key), &range->last);
}

static status_t read_names(parser_t *parser)
{
    part_range_t range;
    TRY(read_name(parser, &range));
    if (take(parser, ":")) {
        part_range_t end;
        TRY(read_name(parser, &end));
        range.last = end.last;
    }
    return add_level(parser, range);
}

/* Reads a subscript, or nothing for an open end. */
static status_t read_bound(parser_t *parser, bytes_t *bound)
{
    *bound = (bytes_t){0};
    skip_spaces(parser);
    if (is_next(parser, ":,)"))
        return ST_OK;
    if (parser->rest.len && ascii_is_letter(parser->rest.ptr[0]))
        return zwr_expected("double quotes around a string (a shell removes them, unless the "
                            "whole reference is in single quotes)",
                            parser->rest);
    STACK_BUF(text, KEY_BUF_SIZE);
    STACK_BUF(part, KEY_BUF_SIZE);
    TRY(zwr_read_literal(&parser->rest, parser->charset, &text));
    key_add(&part, buf_bytes(&text));
    TRY(buf_status(&part));
    skip_spaces(parser);
    return keep(parser, buf_bytes(&part), bound);
}

static status_t read_subscript_range(parser_t *parser)
{
    part_range_t range = {0};
    if (take(parser, "*"))
        return add_level(parser, range);
    TRY(read_bound(parser, &range.first));
    range.last = range.first;
    if (take(parser, ":")) {
        TRY(read_bound(parser, &range.last));
        /* A range may reach the empty subscript from either collation, so it is an open start. */
        if (range.first.len && key_subscript_is_null(range.first, 0))
            range.first = (bytes_t){0};
    }
    return add_level(parser, range);
}

/* Reads what follows the opening parenthesis. */
static status_t read_subscripts(parser_t *parser)
{
    do {
        skip_spaces(parser);
        parser->open_ended = parser->rest.len == 0 || is_next(parser, "^;") || take(parser, "*)");
        if (parser->open_ended)
            return ST_OK;
        TRY(read_subscript_range(parser));
    } while (take(parser, ","));
    if (!take(parser, ")"))
        return zwr_expected("\",\" or \")\" after a subscript", parser->rest);
    return ST_OK;
}

status_t selection_add_list(selection_t *selection, bytes_t text, zwr_charset_t charset)
{
    parser_t parser = {.selection = selection, .rest = text, .charset = charset};
    do {
        skip_spaces(&parser);
        TRY(read_names(&parser));
        parser.open_ended = false;
        if (take(&parser, "("))
            TRY(read_subscripts(&parser));
        TRY(add_pattern(&parser, true));
        skip_spaces(&parser);
    } while (take(&parser, ",") || (parser.open_ended && is_next(&parser, "^")));
    return parser.rest.len ? zwr_expected("the end of the reference", parser.rest) : ST_OK;
}

status_t selection_add_key(selection_t *selection, bytes_t key)
{
    parser_t parser = {.selection = selection};
    for (bytes_t done = bytes_head(key, 0); done.len < key.len;) {
        bytes_t child = key_child_toward(done, key);
        bytes_t part;
        TRY(keep(&parser, bytes_after(child, done.len), &part));
        TRY(add_level(&parser, (part_range_t){part, part}));
        done = child;
    }
    return add_pattern(&parser, true);
}

status_t selection_add_zwrite(selection_t *selection, bytes_t *text, zwr_charset_t charset,
                              buf_t *variable)
{
    parser_t parser = {.selection = selection, .charset = charset, .open_ended = true};
    bytes_t name;
    TRY(zwr_read_name(text, variable));
    TRY(keep(&parser, buf_bytes(variable), &name));
    TRY(add_level(&parser, (part_range_t){name, name}));
    parser.rest = *text;
    if (take(&parser, "("))
        TRY(read_subscripts(&parser));
    *text = parser.rest;
    return add_pattern(&parser, parser.open_ended);
}
