/*
 * The name codec. An escape is "%" and a code. Text that looks like one, with any number of "25"
 * between the two, gains a "25" in its name, so no other "%" needs escaping.
 */
#include "text/file_name.h"

#define NAME_OF_EMPTY "\"\""

/* The subscripts that are escaped as a whole, and the code that follows the "%" in their names. */
static const struct {
    const char *subscript;
    const char *code;
} reserved[] = {
    {".", "2E"},
    {"..", "2E%2E"},
    {NAME_OF_VALUE, "5Fvalue"},
    {NAME_OF_EMPTY, "22%22"},
};

static const char hex_digits[16] = {'0', '1', '2', '3', '4', '5', '6', '7',
                                    '8', '9', 'A', 'B', 'C', 'D', 'E', 'F'};

typedef struct {
    size_t len;    /* from its "%" on; 0 if the text is no escape */
    bool quoted;   /* there is a "25" after the "%" */
    bytes_t whole; /* what it stands for, if that is a reserved subscript */
    uint8_t byte;  /* and if not */
} escape_t;

static bool is_unprintable(int byte)
{
    return byte == '/' || byte < 32 || byte == 127;
}

/* The byte that `code` starts with in upper-case hex, or -1. */
static int read_hex(bytes_t code)
{
    if (code.len < 2)
        return -1;
    const char *high = memchr(hex_digits, code.ptr[0], sizeof hex_digits);
    const char *low = memchr(hex_digits, code.ptr[1], sizeof hex_digits);
    return high && low ? (int)((high - hex_digits) * 16 + (low - hex_digits)) : -1;
}

static escape_t escape_at(bytes_t text, size_t at)
{
    if (text.ptr[at] != '%')
        return (escape_t){0};
    size_t start = at + 1;
    while (bytes_starts_with(bytes_after(text, start), BYTES("25")))
        start += 2;
    bytes_t code = bytes_after(text, start);
    bool quoted = start > at + 1;

    for (size_t i = 0; at == 0 && i < COUNT_OF(reserved); i++)
        if (bytes_equal(code, bytes_of_string(reserved[i].code)))
            return (escape_t){text.len, quoted, bytes_of_string(reserved[i].subscript), 0};
    int byte = read_hex(code);
    bool ends_alias = byte == '@' && code.len == 2 && at > 0 && text.ptr[at - 1] == '@';
    if (byte < 0 || !(is_unprintable(byte) || ends_alias))
        return (escape_t){0};
    return (escape_t){.len = start + 2 - at, .quoted = quoted, .byte = (uint8_t)byte};
}

/* The code of a reserved subscript, or NULL. */
static const char *reserved_code(bytes_t subscript)
{
    for (size_t i = 0; i < COUNT_OF(reserved); i++)
        if (bytes_equal(subscript, bytes_of_string(reserved[i].subscript)))
            return reserved[i].code;
    return NULL;
}

bool name_is_alias(bytes_t name)
{
    bytes_t suffix = BYTES(NAME_ALIAS_SUFFIX);
    return name.len >= suffix.len && bytes_equal(bytes_after(name, name.len - suffix.len), suffix);
}

void name_encode(buf_t *name, bytes_t subscript)
{
    const char *code = reserved_code(subscript);
    if (code) {
        buf_add_byte(name, '%');
        buf_add_string(name, code);
        return;
    }
    if (subscript.len == 0)
        buf_add_string(name, NAME_OF_EMPTY);
    for (size_t at = 0; at < subscript.len; at++) {
        uint8_t byte = subscript.ptr[at];
        if (is_unprintable(byte) || (at + 1 == subscript.len && name_is_alias(subscript))) {
            char escape[] = {'%', hex_digits[byte / 16], hex_digits[byte % 16]};
            buf_add(name, bytes_of(escape, sizeof escape));
        } else if (escape_at(subscript, at).len) {
            buf_add_string(name, "%25");
        } else {
            buf_add_byte(name, byte);
        }
    }
}

static status_t check_name(bytes_t name)
{
    for (size_t at = 0; at < name.len; at++)
        if (is_unprintable(name.ptr[at]))
            return error_set(ST_INVALID, "a name cannot hold the byte %d: write it as %%%02X",
                             name.ptr[at], name.ptr[at]);
    if (name.len == 0 || name_is_alias(name) || reserved_code(name))
        return error_set(ST_INVALID, "\"%.*s\" is not the name of a subscript", BYTES_ARGS(name));
    return ST_OK;
}

status_t name_decode(buf_t *subscript, bytes_t name)
{
    if (bytes_equal(name, BYTES(NAME_OF_EMPTY)))
        return ST_OK;
    TRY(check_name(name));
    for (size_t at = 0; at < name.len;) {
        escape_t escape = escape_at(name, at);
        if (escape.len == 0 || escape.quoted) {
            buf_add_byte(subscript, name.ptr[at]);
            at += escape.quoted ? strlen("%25") : 1;
        } else {
            buf_add(subscript, escape.whole.len ? escape.whole : bytes_of(&escape.byte, 1));
            at += escape.len;
        }
    }
    return buf_status(subscript);
}
