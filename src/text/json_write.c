/* Values and subscripts as JSON. */
#include "text/json.h"

#include "text/number.h"
#include "text/utf8.h"
#include "text/zwr.h"

bool json_is_marked_word(bytes_t value)
{
    return bytes_equal(value, BYTES("\0true")) || bytes_equal(value, BYTES("\0false")) ||
           bytes_equal(value, BYTES("\0null"));
}

bool json_is_marked_number(bytes_t value)
{
    return value.len && value.ptr[0] == 0 && number_is_canonical(bytes_after(value, 1));
}

/* NULL if there is none. */
static const char *find_obstacle(bytes_t key, size_t root_len, bytes_t value)
{
    if (!utf8_is_valid(value))
        return "its value is not UTF-8";
    size_t offset = root_len ? root_len : key_name(key).len + 1;
    while (offset < key.len) {
        if (key_subscript_is_null(key, offset))
            return "it has an empty subscript, and the key \"\" stands for the parent's value";
        /* A string's encoding changes only bytes below 2, so it is UTF-8 if the string is. */
        bytes_t part = bytes_after(key_child_toward(bytes_head(key, offset), key), offset);
        if (!key_subscript_is_number(key, offset) && !utf8_is_valid(bytes_after(part, 1)))
            return "a subscript is not UTF-8";
        offset += part.len;
    }
    return NULL;
}

status_t json_check_node(bytes_t key, size_t root_len, bytes_t value, bool global)
{
    const char *obstacle = find_obstacle(key, root_len, value);
    if (!obstacle)
        return ST_OK;
    return error_set(ST_INVALID, "JSON cannot hold %s: %s",
                     zwr_label(&(zwr_label_t){""}, key, global), obstacle);
}

static void add_escape(buf_t *out, uint8_t byte)
{
    static const char bytes[] = "\"\\\b\f\n\r\t";
    static const char letters[] = "\"\\bfnrt";
    const char *found = byte ? strchr(bytes, byte) : NULL;
    if (found)
        buf_printf(out, "\\%c", letters[found - bytes]);
    else
        buf_printf(out, "\\u%04X", byte);
}

void json_add_string(buf_t *out, bytes_t text)
{
    buf_add_byte(out, '"');
    while (text.len) {
        size_t plain = 0;
        while (plain < text.len && text.ptr[plain] >= ' ' && text.ptr[plain] != '"' &&
               text.ptr[plain] != '\\')
            plain++;
        buf_add(out, bytes_head(text, plain));
        if (plain < text.len)
            add_escape(out, text.ptr[plain++]);
        text = bytes_after(text, plain);
    }
    buf_add_byte(out, '"');
}

/* M writes -.5 where JSON needs -0.5. */
static void add_number(buf_t *out, bytes_t number)
{
    size_t sign = number.ptr[0] == '-';
    buf_add(out, bytes_head(number, sign));
    if (number.ptr[sign] == '.')
        buf_add_byte(out, '0');
    buf_add(out, bytes_after(number, sign));
}

void json_add_value(buf_t *out, bytes_t value)
{
    if (number_is_canonical(value))
        add_number(out, value);
    else if (json_is_marked_word(value))
        buf_add(out, bytes_after(value, 1));
    else
        json_add_string(out, bytes_after(value, json_is_marked_number(value)));
}
