/* UTF-8, one character at a time. */
#pragma once

#include "base/buf.h"

enum { UNICODE_MAX = 0x10FFFF };

static inline bool unicode_is_surrogate(uint32_t code)
{
    return code >= 0xD800 && code <= 0xDFFF;
}

/* The 66 code points that Unicode keeps for a program's own use. */
static inline bool unicode_is_noncharacter(uint32_t code)
{
    return (code & 0xFFFE) == 0xFFFE || (code >= 0xFDD0 && code <= 0xFDEF);
}

/* False for controls, format characters, line separators, and private or unassigned code points. */
bool unicode_is_printable(uint32_t code);

/* The length of the character that `text` starts with, or 0 if that is not well-formed UTF-8. */
size_t utf8_read(bytes_t text, uint32_t *code);
bool utf8_is_valid(bytes_t text);
void utf8_add(buf_t *out, uint32_t code);
