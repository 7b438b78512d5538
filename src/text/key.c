/*
 * The encoding of keys. It is part of the file formats, so it can never change.
 *
 *   key = name 00 { subscript 00 }
 *
 *   subscript            bytes
 *   ""                   01 in standard null collation, FE in the other
 *   a negative number    the complement of each byte of its magnitude (25 to 7E first), then FF
 *   0                    80
 *   a positive number    .DIGITS times 10^P is the byte AB + P (81 to DA), then for each two
 *                        digits A and B the byte 16 * A + B + 1; an odd last digit has B = 0
 *   any other string     FF, then its bytes, with 00 written as 01 01 and 01 as 01 02
 *
 * The FF that closes a negative number puts -1 after -1.01, whose digits go on. Each subscript is
 * exactly as long as GT.M's, so the same keys fit a given key size.
 */
#include "text/key.h"

#include "text/ascii.h"
#include "text/decimal.h"

enum {
    TAG_NULL_FIRST = 0x01,
    TAG_ZERO = 0x80,
    TAG_POSITIVE = 0xAB, /* plus the position of the decimal point */
    TAG_NULL_AFTER_NUMBERS = 0xFE,
    TAG_STRING = 0xFF,
    NEGATIVE_END = 0xFF,
    ESCAPE = 0x01,
    NUMBER_SIZE_MAX = 3 + DECIMAL_DIGITS_MAX / 2,
};

static bool is_name(bytes_t name)
{
    if (name.len == 0 || (!ascii_is_letter(name.ptr[0]) && name.ptr[0] != '%'))
        return false;
    for (size_t i = 1; i < name.len; i++)
        if (!ascii_is_letter(name.ptr[i]) && !ascii_is_digit(name.ptr[i]))
            return false;
    return true;
}

status_t key_check_name(bytes_t name)
{
    if (!is_name(name))
        return error_set(ST_BAD_NAME, "a name is a letter or %%, and then letters and digits");
    if (name.len > KEY_NAME_MAX)
        return error_set(ST_NAME_TOO_LONG, "the name %.*s... is longer than %d characters",
                         BYTES_ARGS(bytes_head(name, KEY_NAME_MAX)), KEY_NAME_MAX);
    return ST_OK;
}

status_t key_start(buf_t *key, bytes_t name)
{
    TRY(key_check_name(name));
    buf_clear(key);
    if (!buf_reserve(key, name.len + 1))
        return error_no_memory();
    *bytes_copy(key->ptr, name) = 0;
    key->len = name.len + 1;
    return ST_OK;
}

/* The encoders write one subscript at `out`, without its zero byte, and return its end. */

static uint8_t *encode_number(uint8_t *out, const decimal_t *number)
{
    uint8_t flip = number->negative ? 0xFF : 0;
    *out++ = number->count ? (TAG_POSITIVE + number->point) ^ flip : TAG_ZERO;
    for (int i = 0; i < number->count; i += 2) {
        uint8_t second = i + 1 < number->count ? number->digits[i + 1] : 0;
        *out++ = (number->digits[i] * 16 + second + 1) ^ flip;
    }
    if (number->negative)
        *out++ = NEGATIVE_END;
    return out;
}

/* The commonest subscript, a short whole number above zero, in one pass. NULL for any other. */
static uint8_t *encode_small_integer(uint8_t *out, bytes_t text)
{
    if (text.len == 0 || text.len > DECIMAL_DIGITS_MAX || text.ptr[0] == '0')
        return NULL;
    *out++ = TAG_POSITIVE + text.len;
    for (size_t i = 0; i < text.len; i += 2) {
        uint8_t first = text.ptr[i];
        uint8_t second = i + 1 < text.len ? text.ptr[i + 1] : '0';
        if (!ascii_is_digit(first) || !ascii_is_digit(second))
            return NULL;
        *out++ = (first - '0') * 16 + (second - '0') + 1;
    }
    while (out[-1] == 1) /* drops trailing pairs of zero digits */
        out--;
    return out;
}

static uint8_t *encode_string(uint8_t *out, bytes_t text)
{
    *out++ = text.len ? TAG_STRING : TAG_NULL_FIRST;
    for (size_t i = 0; i < text.len; i++) {
        uint8_t byte = text.ptr[i];
        if (byte <= ESCAPE) {
            *out++ = ESCAPE;
            byte++;
        }
        *out++ = byte;
    }
    return out;
}

void key_add(buf_t *key, bytes_t subscript)
{
    if (!buf_reserve(key, 2 * subscript.len + NUMBER_SIZE_MAX))
        return;
    uint8_t *start = key->ptr + key->len;
    uint8_t *end = encode_small_integer(start, subscript);
    if (!end) {
        decimal_t number;
        end = decimal_from_canonical(&number, subscript) ? encode_number(start, &number)
                                                         : encode_string(start, subscript);
    }
    *end++ = 0;
    key->len = (size_t)(end - key->ptr);
}

/* The offset after the zero byte that ends the part at `offset`. Parts are short: no memchr. */
static size_t part_end(bytes_t key, size_t offset)
{
    while (offset < key.len && key.ptr[offset++] != 0)
        continue;
    return offset;
}

bytes_t key_name(bytes_t key)
{
    return bytes_head(key, key.len ? part_end(key, 0) - 1 : 0);
}

size_t key_subscript_count(bytes_t key)
{
    size_t count = 0;
    for (size_t i = 0; i + 1 < key.len; i++)
        count += key.ptr[i] == 0;
    return count;
}

bytes_t key_parent(bytes_t key)
{
    size_t len = key.len ? key.len - 1 : 0;
    while (len && key.ptr[len - 1] != 0)
        len--;
    return bytes_head(key, len);
}

bytes_t key_child_toward(bytes_t parent, bytes_t key)
{
    return bytes_head(key, part_end(key, parent.len));
}

/* The decoders take one subscript, from its tag up to but without its zero byte. */

static void decode_number(bytes_t part, buf_t *text)
{
    decimal_t number = {.negative = part.ptr[0] < TAG_ZERO};
    uint8_t flip = number.negative ? 0xFF : 0;
    number.point = (part.ptr[0] ^ flip) - TAG_POSITIVE;
    for (size_t i = 1; i + number.negative < part.len && number.count < DECIMAL_DIGITS_MAX; i++) {
        uint8_t pair = (part.ptr[i] ^ flip) - 1;
        number.digits[number.count++] = pair / 16;
        number.digits[number.count++] = pair % 16;
    }
    if (number.count && number.digits[number.count - 1] == 0)
        number.count--;
    decimal_write(&number, text);
}

/* The inverse of encode_small_integer(). False, with nothing added, for any other subscript. */
static bool decode_small_integer(bytes_t part, buf_t *text)
{
    size_t len = (size_t)part.ptr[0] - TAG_POSITIVE;
    size_t count = 2 * (part.len - 1) - (part.ptr[part.len - 1] % 16 == 1);
    if (len > DECIMAL_DIGITS_MAX || count > len || !buf_reserve(text, len + 1))
        return false;
    uint8_t *out = text->ptr + text->len;
    for (size_t i = 0; 2 * i < len; i++) {
        uint8_t pair = i + 1 < part.len ? part.ptr[i + 1] - 1 : 0;
        *out++ = '0' + pair / 16;
        *out++ = '0' + pair % 16;
    }
    text->len += len;
    return true;
}

static void decode_string(bytes_t part, buf_t *text)
{
    if (!buf_reserve(text, part.len))
        return;
    uint8_t *out = text->ptr + text->len;
    for (size_t i = 1; i < part.len; i++)
        *out++ = part.ptr[i] == ESCAPE && i + 1 < part.len ? part.ptr[++i] - 1 : part.ptr[i];
    text->len = (size_t)(out - text->ptr);
}

size_t key_read_subscript(bytes_t key, size_t offset, buf_t *text)
{
    size_t next = part_end(key, offset + 1);
    bytes_t part = bytes_of(key.ptr + offset, next - 1 - offset);
    if (part.len == 0 || !key_subscript_is_number(key, offset))
        decode_string(part, text);
    else if (!decode_small_integer(part, text))
        decode_number(part, text);
    return next;
}

bool key_subscript_is_number(bytes_t key, size_t offset)
{
    return key.ptr[offset] > TAG_NULL_FIRST && key.ptr[offset] < TAG_NULL_AFTER_NUMBERS;
}

bool key_subscript_is_null(bytes_t key, size_t offset)
{
    return key.ptr[offset] == TAG_NULL_FIRST || key.ptr[offset] == TAG_NULL_AFTER_NUMBERS;
}

bool key_has_null_subscript(bytes_t key)
{
    for (size_t i = 1; i < key.len; i++)
        if (key.ptr[i - 1] == 0 && key_subscript_is_null(key, i))
            return true;
    return false;
}

void key_collate(buf_t *key, bool standard)
{
    for (size_t i = 1; i < key->len; i++)
        if (key->ptr[i - 1] == 0 && key_subscript_is_null(buf_bytes(key), i))
            key->ptr[i] = standard ? TAG_NULL_FIRST : TAG_NULL_AFTER_NUMBERS;
}

static bool escapes_are_valid(bytes_t part)
{
    for (size_t i = 1; i < part.len; i++)
        if (part.ptr[i] == ESCAPE && (++i == part.len || part.ptr[i] > ESCAPE + 1))
            return false;
    return true;
}

/* `part` includes its zero byte. It is valid if its text encodes to the same bytes again. */
static bool subscript_is_valid(bytes_t part)
{
    enum { LONGER_THAN_NUMBERS = 64 };
    if (key_subscript_is_null(part, 0))
        return part.len == 2;
    if (part.len > LONGER_THAN_NUMBERS)
        return part.ptr[0] == TAG_STRING && escapes_are_valid(bytes_head(part, part.len - 1));
    STACK_BUF(text, 256);
    STACK_BUF(again, 512 + NUMBER_SIZE_MAX);
    key_read_subscript(part, 0, &text);
    key_add(&again, buf_bytes(&text));
    return bytes_equal(part, buf_bytes(&again));
}

bool key_is_valid(bytes_t key)
{
    if (key.len == 0 || key.ptr[key.len - 1] != 0)
        return false;
    bytes_t name = key_name(key);
    if (!is_name(name) || name.len > KEY_NAME_MAX)
        return false;
    for (size_t offset = name.len + 1, next; offset < key.len; offset = next) {
        next = part_end(key, offset);
        if (!subscript_is_valid(bytes_of(key.ptr + offset, next - offset)))
            return false;
    }
    return true;
}

/* GT.M's tag is this much higher for a positive number, and lower for a negative one. */
enum { GTM_TAG_SHIFT = 0xBE - TAG_POSITIVE };

status_t key_to_gtm(buf_t *theirs, bytes_t key, bool standard_nulls)
{
    buf_clear(theirs);
    buf_add(theirs, key);
    buf_add_byte(theirs, 0);
    TRY(buf_status(theirs));
    for (size_t offset = part_end(key, 0); offset < key.len; offset = part_end(key, offset)) {
        uint8_t *tag = &theirs->ptr[offset];
        if (key_subscript_is_null(key, offset))
            *tag = standard_nulls ? TAG_NULL_FIRST : TAG_STRING;
        else if (*tag != TAG_STRING && *tag != TAG_ZERO)
            *tag += *tag > TAG_ZERO ? GTM_TAG_SHIFT : -GTM_TAG_SHIFT;
    }
    return ST_OK;
}

status_t key_from_gtm(buf_t *key, bytes_t theirs)
{
    bool sound = theirs.len > 2 && !theirs.ptr[theirs.len - 1] && !theirs.ptr[theirs.len - 2];
    theirs.len -= sound;
    TRY(buf_set(key, theirs));
    for (size_t at = part_end(theirs, 0); sound && at < theirs.len; at = part_end(theirs, at)) {
        uint8_t *tag = &key->ptr[at];
        if (*tag == TAG_STRING && tag[1] == 0) {
            *tag = TAG_NULL_FIRST;
        } else if (*tag != TAG_STRING && *tag != TAG_ZERO && *tag != TAG_NULL_FIRST) {
            sound =
                *tag != 0 && (*tag > TAG_ZERO + GTM_TAG_SHIFT || *tag < TAG_ZERO - GTM_TAG_SHIFT);
            *tag += *tag > TAG_ZERO ? -GTM_TAG_SHIFT : GTM_TAG_SHIFT;
        }
    }
    if (!sound || !key_is_valid(buf_bytes(key)))
        return error_set(ST_DAMAGED, "a key is malformed");
    return ST_OK;
}
