/* Reading ZWR. Nothing is evaluated but literals, $CHAR, $ZCHAR and "_". */
#include "text/zwr.h"

#include "text/ascii.h"
#include "text/decimal.h"
#include "text/key.h"
#include "text/utf8.h"

enum { EXCERPT_SIZE = 24 }; /* bytes of the input, in an error message */

typedef struct {
    zwr_charset_t charset;
    bool canonical_only;
} dialect_t;

static bool starts_with(bytes_t input, uint8_t byte)
{
    return input.len && input.ptr[0] == byte;
}

static bool take(bytes_t *input, uint8_t byte)
{
    if (!starts_with(*input, byte))
        return false;
    *input = bytes_after(*input, 1);
    return true;
}

static bytes_t take_bytes(bytes_t *input, size_t len)
{
    bytes_t taken = bytes_head(*input, len);
    *input = bytes_after(*input, len);
    return taken;
}

static bytes_t take_word(bytes_t *input)
{
    size_t len = 0;
    while (len < input->len && (ascii_is_letter(input->ptr[len]) ||
                                ascii_is_digit(input->ptr[len]) || input->ptr[len] == '%'))
        len++;
    return take_bytes(input, len);
}

void zwr_add_excerpt(buf_t *out, bytes_t input)
{
    bytes_t start = bytes_head(input, input.len < EXCERPT_SIZE ? input.len : EXCERPT_SIZE);
    for (size_t size; start.len; start = bytes_after(start, size)) {
        uint32_t code;
        size = utf8_read(start, &code);
        if (size && unicode_is_printable(code)) {
            buf_add(out, bytes_head(start, size));
        } else {
            buf_printf(out, "\\x%02X", start.ptr[0]);
            size = 1;
        }
    }
    buf_add_string(out, input.len > EXCERPT_SIZE ? "..." : "");
}

status_t zwr_expected(const char *wanted, bytes_t input)
{
    if (input.len == 0)
        return error_set(ST_SYNTAX, "expected %s at the end", wanted);
    STACK_BUF(found, 8 * EXCERPT_SIZE);
    zwr_add_excerpt(&found, input);
    return error_set(ST_SYNTAX, "expected %s, but found '%s'", wanted, buf_string(&found));
}

/* Reads what follows an opening quote. */
static status_t read_quoted(bytes_t *input, buf_t *text)
{
    for (;;) {
        const uint8_t *quote = input->len ? memchr(input->ptr, '"', input->len) : NULL;
        if (!quote)
            return error_set(ST_SYNTAX, "a string has no closing quote");
        buf_add(text, take_bytes(input, (size_t)(quote - input->ptr)));
        *input = bytes_after(*input, 1);
        if (!take(input, '"'))
            return ST_OK;
        buf_add_byte(text, '"');
    }
}

static status_t read_code(bytes_t *input, bool unicode, buf_t *text)
{
    uint32_t code = 0;
    size_t len = 0;
    for (; len < input->len && ascii_is_digit(input->ptr[len]); len++)
        if (code <= UNICODE_MAX)
            code = code * 10 + input->ptr[len] - '0';
    if (len == 0)
        return zwr_expected("a character code", *input);
    if (unicode ? code > UNICODE_MAX || unicode_is_surrogate(code) : code > UINT8_MAX)
        return zwr_expected(unicode
                                ? "a Unicode code point"
                                : "a byte (0 to 255; a larger $C needs the UTF-8 character set)",
                            bytes_head(*input, len));
    *input = bytes_after(*input, len);
    if (unicode)
        utf8_add(text, code);
    else
        buf_add_byte(text, (uint8_t)code);
    return ST_OK;
}

static bool is_intersystems_function(bytes_t name)
{
    static const char *const names[] = {"LB", "LISTBUILD", "DOUBLE", "BIT", "ZWC"};
    for (size_t i = 0; name.len > 1 && i < COUNT_OF(names); i++)
        if (ascii_is_word(name, names[i]))
            return true;
    return false;
}

/* Reads what follows a "$". */
static status_t read_function(bytes_t *input, zwr_charset_t charset, buf_t *text)
{
    bytes_t start = *input;
    bytes_t name = take_word(input);
    if (is_intersystems_function(name) && starts_with(*input, '('))
        return error_set(ST_SYNTAX,
                         "$%.*s(...) is how Caché and IRIS show a binary value; there, export the "
                         "global with ^%%GO in the stream format, which writes the bytes",
                         BYTES_ARGS(name));
    bool characters = ascii_is_word(name, "C") || ascii_is_word(name, "CHAR");
    if ((!characters && !ascii_is_word(name, "ZCH") && !ascii_is_word(name, "ZCHAR")) ||
        !take(input, '('))
        return zwr_expected("C( or ZCH( after $", start);
    do
        TRY(read_code(input, characters && charset == ZWR_UTF8, text));
    while (take(input, ','));
    return take(input, ')') ? ST_OK : zwr_expected("\",\" or \")\" after a character code", *input);
}

/* A number means what it does in M, so 1.50 is 1.5. One that M would cut short is refused. */
static status_t read_number(bytes_t *input, dialect_t dialect, buf_t *text)
{
    size_t at = starts_with(*input, '-') || starts_with(*input, '+');
    at += starts_with(bytes_after(*input, at), '.');
    if (at == input->len || !ascii_is_digit(input->ptr[at]))
        return zwr_expected("a number, a quoted string or $C(...)", *input);
    decimal_t number;
    bool exact;
    size_t len = decimal_read(&number, *input, &exact);
    if (!exact || number.point < DECIMAL_POINT_MIN || number.point > DECIMAL_POINT_MAX)
        return zwr_expected("quotes, or a number that M can hold (18 digits, 1E-43 to below 1E47)",
                            bytes_head(*input, len));
    bytes_t spelling = take_bytes(input, len);
    size_t start = text->len;
    decimal_write(&number, text);
    TRY(buf_status(text));
    bytes_t canonical = bytes_after(buf_bytes(text), start);
    if (dialect.canonical_only && !bytes_equal(spelling, canonical))
        return error_set(ST_SYNTAX,
                         "write %.*s as %.*s if it is a number, or in quotes if it is text",
                         BYTES_ARGS(bytes_head(spelling, len < EXCERPT_SIZE ? len : EXCERPT_SIZE)),
                         BYTES_ARGS(canonical));
    return ST_OK;
}

static status_t read_piece(bytes_t *input, dialect_t dialect, buf_t *text)
{
    if (take(input, '"'))
        return read_quoted(input, text);
    if (take(input, '$'))
        return read_function(input, dialect.charset, text);
    return read_number(input, dialect, text);
}

static status_t read_literal(bytes_t *input, dialect_t dialect, buf_t *text)
{
    do
        TRY(read_piece(input, dialect, text));
    while (take(input, '_'));
    return buf_status(text);
}

/* Most subscripts are short whole numbers, which need no reading. Takes nothing otherwise. */
static bytes_t take_small_integer(bytes_t *input)
{
    size_t len = 0;
    while (len < input->len && len < DECIMAL_DIGITS_MAX && ascii_is_digit(input->ptr[len]))
        len++;
    bool ends = len < input->len && (input->ptr[len] == ',' || input->ptr[len] == ')');
    return take_bytes(input, ends && (input->ptr[0] != '0' || len == 1) ? len : 0);
}

static status_t read_subscripts(bytes_t *input, dialect_t dialect, buf_t *key)
{
    STACK_BUF(text, KEY_BUF_SIZE);
    unsigned count = 0;
    do {
        if (++count > KEY_SUBSCRIPTS_MAX)
            return error_set(ST_TOO_MANY_SUBSCRIPTS, "a node has at most %d subscripts",
                             KEY_SUBSCRIPTS_MAX);
        bytes_t subscript = take_small_integer(input);
        if (subscript.len == 0) {
            buf_clear(&text);
            TRY(read_literal(input, dialect, &text));
            subscript = buf_bytes(&text);
        }
        if (subscript.len > VALUE_MAX)
            return error_set(ST_KEY_TOO_LONG, "a subscript is too long: %zu bytes", subscript.len);
        key_add(key, subscript);
    } while (take(input, ','));
    if (!take(input, ')'))
        return zwr_expected("\",\" or \")\" after a subscript", *input);
    return buf_status(key);
}

status_t zwr_read_name(bytes_t *input, buf_t *key)
{
    bytes_t name = take_word(input);
    if (name.len == 0)
        return zwr_expected("a name", *input);
    TRY(key_start(key, name));
    bytes_t rest = *input;
    if (take(&rest, '.') && take_word(&rest).len)
        return error_set(
            ST_BAD_NAME,
            "the name %.*s... has a dot, which only Caché and IRIS allow; there, merge "
            "the global into a name without one, and export that",
            BYTES_ARGS(name));
    return ST_OK;
}

static status_t read_reference(bytes_t *input, dialect_t dialect, buf_t *key)
{
    TRY(zwr_read_name(input, key));
    return take(input, '(') ? read_subscripts(input, dialect, key) : ST_OK;
}

status_t zwr_read_literal(bytes_t *input, zwr_charset_t charset, buf_t *text)
{
    return read_literal(input, (dialect_t){.charset = charset}, text);
}

status_t zwr_read_reference(bytes_t *input, zwr_charset_t charset, buf_t *key)
{
    return read_reference(input, (dialect_t){.charset = charset}, key);
}

status_t zwr_read_line(bytes_t line, zwr_charset_t charset, buf_t *key, buf_t *value)
{
    dialect_t dialect = {.charset = charset, .canonical_only = true};
    if (!take(&line, '^'))
        return zwr_expected("a global, such as ^Name(1)", line);
    TRY(read_reference(&line, dialect, key));
    if (value) {
        if (!take(&line, '='))
            return zwr_expected("\"=\" and a value", line);
        buf_clear(value);
        TRY(read_literal(&line, dialect, value));
    }
    return line.len ? zwr_expected("the end of the line", line) : ST_OK;
}
