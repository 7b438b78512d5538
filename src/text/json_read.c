/*
 * From JSON to nodes. YAJL parses, because it streams and gives each number's own digits. It lets
 * some broken UTF-8 and half surrogate pairs through, so those are looked for here.
 */
#include "text/json.h"

#include <inttypes.h>
#include <stdio.h>
#include <yajl/yajl_parse.h>

#include "text/ascii.h"
#include "text/decimal.h"
#include "text/number.h"
#include "text/utf8.h"
#include "text/zwr.h"

enum {
    STEP_SIZE = 256 << 10,    /* how much YAJL is given at once */
    TOKEN_SIZE_MAX = 8 << 20, /* the longest value fits, with each byte written as \u0000 */
    DEPTH_MAX = KEY_SUBSCRIPTS_MAX + 2, /* the object of globals, and one for a last "" */
};

/* An object or an array that is open. */
typedef struct {
    size_t key_len; /* of the node that it stands for */
    bool is_array;
    uint64_t count; /* of its members so far */
} container_t;

/* Follows the escapes of the input, to find a \uD800 that lacks its other half. */
typedef struct {
    char text[sizeof "\\uD800"]; /* the escape so far */
    size_t len;
    bool needs_low_half;
} escapes_t;

struct json_reader {
    yajl_handle parser;
    json_visitor_t visit;
    void *context;
    status_t status; /* of the last callback */

    buf_t key; /* of the value that comes next */
    buf_t value;
    size_t root_len;
    container_t open[DEPTH_MAX];
    size_t depth;
    uint64_t empty_count;

    escapes_t escapes;
    size_t token_size; /* about how many bytes have come since the last callback */
    bytes_t step;      /* what YAJL is reading */
    size_t counted;    /* how much of it `line` accounts for */
    uint64_t line;
};

static void count_lines(json_reader_t *reader, size_t end)
{
    for (; reader->counted < end && reader->counted < reader->step.len; reader->counted++)
        reader->line += reader->step.ptr[reader->counted] == '\n';
}

uint64_t json_reader_line(json_reader_t *reader)
{
    count_lines(reader, yajl_get_bytes_consumed(reader->parser));
    return reader->line;
}

uint64_t json_reader_empty_count(const json_reader_t *reader)
{
    return reader->empty_count;
}

static status_t add_subscript(json_reader_t *reader, bytes_t subscript)
{
    if (key_subscript_count(buf_bytes(&reader->key)) >= KEY_SUBSCRIPTS_MAX)
        return error_set(ST_TOO_MANY_SUBSCRIPTS,
                         "the document is nested too deeply: a node has at most %d subscripts",
                         KEY_SUBSCRIPTS_MAX);
    if (subscript.len > VALUE_MAX)
        return error_set(ST_KEY_TOO_LONG, "a key is too long: %zu bytes", subscript.len);
    key_add(&reader->key, subscript);
    return buf_status(&reader->key);
}

/* Makes reader->key the place of the value that begins now. In an object, its key has done so. */
static status_t begin_value(json_reader_t *reader)
{
    if (reader->depth == 0) {
        reader->key.len = reader->root_len;
        return ST_OK;
    }
    container_t *container = &reader->open[reader->depth - 1];
    uint64_t index = container->count++;
    if (!container->is_array)
        return ST_OK;
    char digits[sizeof "18446744073709551615"];
    int len = snprintf(digits, sizeof digits, "%" PRIu64, index);
    reader->key.len = container->key_len;
    return add_subscript(reader, bytes_of(digits, (size_t)len));
}

static status_t refuse_top(void)
{
    return error_set(ST_INVALID, "the document is not an object with keys such as \"^Name\"; name "
                                 "a place for it with --into");
}

static status_t add_scalar(json_reader_t *reader, bytes_t value)
{
    TRY(buf_status(&reader->value));
    TRY(begin_value(reader));
    if (reader->key.len == 0)
        return refuse_top();
    return reader->visit(reader->context, buf_bytes(&reader->key), value);
}

static status_t add_number(json_reader_t *reader, bytes_t spelling)
{
    TRY(buf_set(&reader->value, spelling));
    for (size_t i = 0; i < spelling.len; i++)
        reader->value.ptr[i] = ascii_upper(spelling.ptr[i]);
    decimal_t number;
    bool exact;
    decimal_read(&number, buf_bytes(&reader->value), &exact);
    /* What M cannot hold as a number keeps its digits as a string. */
    if (!exact || number.point < DECIMAL_POINT_MIN || number.point > DECIMAL_POINT_MAX)
        return add_scalar(reader, spelling);
    buf_clear(&reader->value);
    decimal_write(&number, &reader->value);
    return add_scalar(reader, buf_bytes(&reader->value));
}

static status_t check_text(bytes_t text)
{
    return utf8_is_valid(text) ? ST_OK : error_set(ST_INVALID, "a string is not valid Unicode");
}

static status_t add_string(json_reader_t *reader, bytes_t text)
{
    TRY(check_text(text));
    if (json_is_marked_word(text) || json_is_marked_number(text))
        return error_set(ST_INVALID,
                         "the string \"\\u0000%.*s\" cannot be stored: those bytes stand for %s",
                         BYTES_ARGS(bytes_after(text, 1)),
                         json_is_marked_word(text) ? "the bare word" : "the digits alone");
    if (!number_is_canonical(text))
        return add_scalar(reader, text);
    buf_clear(&reader->value);
    buf_add_byte(&reader->value, 0);
    buf_add(&reader->value, text);
    return add_scalar(reader, buf_bytes(&reader->value));
}

static status_t start_global(json_reader_t *reader, bytes_t name)
{
    if (!bytes_starts_with(name, BYTES("^")))
        return refuse_top();
    name = bytes_after(name, 1);
    TRY(zwr_read_name(&name, &reader->key));
    return name.len ? zwr_expected("the end of the global's name", name) : ST_OK;
}

static status_t add_key(json_reader_t *reader, bytes_t text)
{
    TRY(check_text(text));
    reader->key.len = reader->open[reader->depth - 1].key_len;
    if (reader->key.len == 0)
        return start_global(reader, text);
    return text.len ? add_subscript(reader, text) : ST_OK;
}

static status_t open_container(json_reader_t *reader, bool is_array)
{
    TRY(begin_value(reader));
    if (is_array && reader->key.len == 0)
        return refuse_top();
    if (reader->depth && reader->key.len == reader->open[reader->depth - 1].key_len)
        return error_set(ST_INVALID, "the key \"\" stands for a node's own value, so it cannot "
                                     "hold an object or an array; rename it");
    /* Each container has a longer key than the last, so add_subscript() bounds the depth. */
    reader->open[reader->depth++] = (container_t){reader->key.len, is_array, 0};
    return ST_OK;
}

/* YAJL's callbacks, which return whether to go on. */

static int report(json_reader_t *reader, status_t status)
{
    reader->token_size = 0;
    reader->status = status;
    return status == ST_OK;
}

static int on_null(void *reader)
{
    return report(reader, add_scalar(reader, BYTES("\0null")));
}

static int on_boolean(void *reader, int truth)
{
    return report(reader, add_scalar(reader, truth ? BYTES("\0true") : BYTES("\0false")));
}

static int on_number(void *reader, const char *text, size_t len)
{
    return report(reader, add_number(reader, bytes_of(text, len)));
}

static int on_string(void *reader, const unsigned char *text, size_t len)
{
    return report(reader, add_string(reader, bytes_of(text, len)));
}

static int on_key(void *reader, const unsigned char *text, size_t len)
{
    return report(reader, add_key(reader, bytes_of(text, len)));
}

static int on_object(void *reader)
{
    return report(reader, open_container(reader, false));
}

static int on_array(void *reader)
{
    return report(reader, open_container(reader, true));
}

static int on_close(void *context)
{
    json_reader_t *reader = context;
    reader->depth--;
    reader->empty_count += reader->depth && reader->open[reader->depth].count == 0;
    return report(reader, ST_OK);
}

status_t json_reader_open(bytes_t root, json_visitor_t visit, void *context, json_reader_t **reader)
{
    static const yajl_callbacks callbacks = {
        .yajl_null = on_null,
        .yajl_boolean = on_boolean,
        .yajl_number = on_number,
        .yajl_string = on_string,
        .yajl_start_map = on_object,
        .yajl_map_key = on_key,
        .yajl_end_map = on_close,
        .yajl_start_array = on_array,
        .yajl_end_array = on_close,
    };
    AUTO(json_reader_close) json_reader_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    *made = (json_reader_t){.visit = visit, .context = context, .root_len = root.len, .line = 1};
    TRY(buf_set(&made->key, root));
    made->parser = yajl_alloc(&callbacks, NULL, made);
    if (!made->parser)
        return error_no_memory();
    yajl_config(made->parser, yajl_allow_multiple_values, root.len == 0);
    *reader = TAKE(made);
    return ST_OK;
}

void json_reader_close(json_reader_t *reader)
{
    if (reader->parser)
        yajl_free(reader->parser);
    buf_free(&reader->key);
    buf_free(&reader->value);
    free(reader);
}

/* Takes one byte of the input. False if it shows that a surrogate has no partner. */
static bool escapes_take(escapes_t *escapes, uint8_t byte)
{
    if (escapes->len == 0 && byte != '\\')
        return !escapes->needs_low_half;
    escapes->text[escapes->len++] = (char)byte;
    bool is_short = escapes->len == 2 && byte != 'u';
    if (!is_short && escapes->len < sizeof escapes->text - 1)
        return true;
    escapes->len = 0;
    unsigned long half = is_short ? 0 : strtoul(escapes->text + 2, NULL, 16) & 0xFC00;
    bool is_paired = escapes->needs_low_half == (half == 0xDC00);
    escapes->needs_low_half = half == 0xD800;
    return is_paired;
}

/* How much of `text` comes before half a surrogate pair shows. */
static size_t escapes_sound_length(escapes_t *escapes, bytes_t text)
{
    for (size_t at = 0; at < text.len; at++) {
        if (escapes->len == 0 && !escapes->needs_low_half) {
            const uint8_t *backslash = memchr(text.ptr + at, '\\', text.len - at);
            if (!backslash)
                break;
            at = (size_t)(backslash - text.ptr);
        }
        if (!escapes_take(escapes, text.ptr[at]))
            return at;
    }
    return text.len;
}

/* A whole document is often one line, so the message quotes the place as well. */
static void report_mistake(json_reader_t *reader, bytes_t cause)
{
    enum { BYTES_BEFORE = 8 };
    bytes_t step = reader->step;
    size_t end = yajl_get_bytes_consumed(reader->parser);
    end = end < step.len ? end : step.len;
    size_t start = end;
    while (start && end - start < BYTES_BEFORE && (start == end || step.ptr[start - 1] != '\n'))
        start--;
    while (end < step.len && step.ptr[end] != '\n')
        end++;
    STACK_BUF(place, 256);
    zwr_add_excerpt(&place, bytes_after(bytes_head(step, end), start));
    error_format("not valid JSON: %.*s, near '%s'", BYTES_ARGS(cause), buf_string(&place));
}

static status_t explain(json_reader_t *reader, yajl_status outcome)
{
    if (outcome != yajl_status_error)
        return reader->status;
    char *text = (char *)yajl_get_error(reader->parser, 0, NULL, 0);
    if (!text)
        return error_no_memory();
    const char *cause = strstr(text, ": ") ? strstr(text, ": ") + 2 : text;
    size_t len = strcspn(cause, "\n");
    if (strstr(cause, "trailing garbage"))
        error_format("more follows the JSON document; `jq -s` makes an array of several");
    else if (strstr(cause, "premature EOF"))
        error_format("the JSON document is cut short");
    else
        report_mistake(reader, bytes_of(cause, len - (len && cause[len - 1] == '.')));
    yajl_free_error(reader->parser, (unsigned char *)text);
    return ST_INVALID;
}

static status_t read_step(json_reader_t *reader, bytes_t step)
{
    reader->step = bytes_head(step, escapes_sound_length(&reader->escapes, step));
    reader->counted = 0;
    reader->token_size += step.len;
    status_t status = explain(reader, yajl_parse(reader->parser, step.ptr, reader->step.len));
    count_lines(reader, status == ST_OK ? step.len : yajl_get_bytes_consumed(reader->parser));
    bool is_sound = reader->step.len == step.len;
    reader->step.len = 0;
    TRY(status);
    if (!is_sound)
        return error_set(ST_INVALID, "a string is not valid Unicode: it has half a surrogate pair");
    if (reader->token_size > TOKEN_SIZE_MAX)
        return error_set(ST_VALUE_TOO_LONG,
                         "a string, a number or a run of spaces is too long: over %d MiB",
                         TOKEN_SIZE_MAX >> 20);
    return ST_OK;
}

status_t json_read(json_reader_t *reader, bytes_t piece)
{
    while (piece.len) {
        size_t len = piece.len < STEP_SIZE ? piece.len : STEP_SIZE;
        TRY(read_step(reader, bytes_head(piece, len)));
        piece = bytes_after(piece, len);
    }
    return ST_OK;
}

status_t json_read_end(json_reader_t *reader)
{
    /* YAJL overlooks an unfinished string after a whole document, but no string holds a tab. */
    status_t status = read_step(reader, BYTES("\t"));
    if (status != ST_OK && reader->status == ST_OK)
        return error_set(status, "the JSON document is cut short");
    TRY(status);
    return explain(reader, yajl_complete_parse(reader->parser));
}
