#include "engine_live/wire.h"

#include <inttypes.h>
#include <stdio.h>

#include "text/ascii.h"
#include "text/key.h"

enum { COUNT_DIGITS = 9, LENGTH_DIGITS = 7, NUMBER_DIGITS_MAX = 18 };

static void put_digits(uint8_t *out, size_t digits, size_t number)
{
    for (; digits > 0; number /= 10)
        out[--digits] = '0' + number % 10;
}

request_t request_new(const char *verb)
{
    request_t request = {0};
    if (buf_reserve(&request.text, 512))
        request.text.len = COUNT_DIGITS;
    request_add_string(&request, verb);
    return request;
}

void request_free(request_t *request)
{
    buf_free(&request->text);
}

void request_add(request_t *request, bytes_t field)
{
    buf_t *text = &request->text;
    if (!buf_reserve(text, LENGTH_DIGITS + field.len))
        return;
    put_digits(text->ptr + text->len, LENGTH_DIGITS, field.len);
    text->len += LENGTH_DIGITS;
    buf_add(text, field);
    request->count++;
}

void request_add_string(request_t *request, const char *field)
{
    request_add(request, bytes_of_string(field));
}

void request_add_number(request_t *request, int64_t number)
{
    char digits[24];
    snprintf(digits, sizeof digits, "%" PRId64, number);
    request_add_string(request, digits);
}

status_t request_add_node(request_t *request, bytes_t key)
{
    if (key.len == 0) {
        request_add_number(request, 0);
        return ST_OK;
    }
    size_t count = key_subscript_count(key);
    if (!key_is_valid(key) || count > KEY_SUBSCRIPTS_MAX)
        return error_set(ST_INVALID, "M cannot be asked about a malformed key");
    request_add_number(request, (int64_t)count + 1);
    request_add(request, key_name(key));
    STACK_BUF(subscript, KEY_BUF_SIZE);
    for (size_t offset = key_name(key).len + 1; offset < key.len;) {
        buf_clear(&subscript);
        offset = key_read_subscript(key, offset, &subscript);
        TRY(buf_status(&subscript));
        request_add(request, buf_bytes(&subscript));
    }
    return ST_OK;
}

status_t request_finish(request_t *request, bytes_t *bytes)
{
    TRY(buf_status(&request->text));
    put_digits(request->text.ptr, COUNT_DIGITS, request->count);
    *bytes = buf_bytes(&request->text);
    return ST_OK;
}

status_t reply_malformed(void)
{
    return error_set(ST_IO, "the M process sent a reply that makes no sense");
}

/* Returns how many digits it read. */
static size_t read_digits(bytes_t text, uint64_t *number)
{
    size_t len = 0;
    for (*number = 0; len < text.len && len < NUMBER_DIGITS_MAX && ascii_is_digit(text.ptr[len]);)
        *number = *number * 10 + (text.ptr[len++] - '0');
    return len;
}

status_t reply_take(bytes_t *body, bytes_t *text)
{
    uint64_t len = 0;
    size_t digits = read_digits(*body, &len);
    if (digits == 0 || digits == body->len || body->ptr[digits] != ' ' ||
        len > body->len - digits - 1)
        return error_failed(reply_malformed());
    *text = bytes_of(body->ptr + digits + 1, len);
    *body = bytes_after(*body, digits + 1 + len);
    return ST_OK;
}

status_t reply_take_number(bytes_t *body, int64_t *number)
{
    bytes_t text;
    TRY(reply_take(body, &text));
    size_t sign = bytes_starts_with(text, BYTES("-"));
    uint64_t size = 0;
    bool is_whole = read_digits(bytes_after(text, sign), &size) + sign == text.len;
    *number = sign ? -(int64_t)size : (int64_t)size;
    return is_whole && text.len > sign ? ST_OK : reply_malformed();
}
