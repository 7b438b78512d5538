/* Classes of bytes. Unlike those of ctype.h, they do not depend on the caller's locale. */
#pragma once

#include "base/bytes.h"

static inline bool ascii_is_digit(uint8_t byte)
{
    return (unsigned)byte - '0' < 10;
}

static inline bool ascii_is_letter(uint8_t byte)
{
    return (unsigned)(byte | 0x20) - 'a' < 26;
}

static inline uint8_t ascii_upper(uint8_t byte)
{
    return (unsigned)byte - 'a' < 26 ? byte & ~0x20 : byte;
}

/* Whether `text` is a beginning of `word`, in any case. The empty text is not. */
static inline bool ascii_abbreviates(bytes_t text, const char *word)
{
    for (size_t i = 0; i < text.len; i++) {
        if (!word[i] || ascii_upper(text.ptr[i]) != ascii_upper((uint8_t)word[i]))
            return false;
    }
    return text.len > 0;
}

static inline bool ascii_is_word(bytes_t text, const char *word)
{
    return text.len == strlen(word) && ascii_abbreviates(text, word);
}
