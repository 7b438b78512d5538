/* UTF-8, one character at a time. */
#include "text/utf8.h"

static size_t encoded_size(uint32_t code)
{
    return 1U + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
}

size_t utf8_read(bytes_t text, uint32_t *code)
{
    if (text.len == 0)
        return 0;
    uint8_t lead = text.ptr[0];
    *code = lead;
    if (lead < 0x80)
        return 1;
    size_t size = 2U + (lead >= 0xE0) + (lead >= 0xF0);
    if (lead < 0xC0 || lead >= 0xF8 || size > text.len)
        return 0;
    *code &= 0x7FU >> size;
    for (size_t i = 1; i < size; i++) {
        if ((text.ptr[i] & 0xC0) != 0x80)
            return 0;
        *code = *code << 6 | (text.ptr[i] & 0x3F);
    }
    bool valid = encoded_size(*code) == size && *code <= UNICODE_MAX;
    return valid && !unicode_is_surrogate(*code) ? size : 0;
}

void utf8_add(buf_t *out, uint32_t code)
{
    static const uint8_t leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    size_t rest = encoded_size(code) - 1;
    buf_add_byte(out, leads[rest] | code >> (6 * rest));
    while (rest--)
        buf_add_byte(out, 0x80 | (code >> (6 * rest) & 0x3F));
}

bool utf8_is_valid(bytes_t text)
{
    for (size_t at = 0, size; at < text.len; at += size) {
        uint32_t code;
        size = text.ptr[at] < 0x80 ? 1 : utf8_read(bytes_after(text, at), &code);
        if (size == 0)
            return false;
    }
    return true;
}
