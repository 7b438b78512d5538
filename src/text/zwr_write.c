/* Writing ZWR, byte for byte as GT.M's extract does. */
#include "text/zwr.h"

#include "text/number.h"
#include "text/utf8.h"

enum { CODES_PER_CALL = 256 };

/* A string is written as pieces joined by "_". */
typedef enum {
    PIECE_NONE,
    PIECE_QUOTED,
    PIECE_CHAR,  /* $C(...) */
    PIECE_BYTES, /* $ZCH(...) */
} piece_t;

typedef struct {
    piece_t piece; /* the kind that can hold it */
    uint32_t code;
    size_t size;
} character_t;

/* The length of the printable ASCII, other than a quote, that `text` starts with. */
static size_t plain_length(bytes_t text)
{
    const uint64_t ones = 0x0101010101010101;
    size_t len = 0;
    for (uint64_t word; len + sizeof word <= text.len; len += sizeof word) {
        memcpy(&word, text.ptr + len, sizeof word);
        /* In turn, the terms set the top bit of a byte above 127, 127, a control and a quote. */
        if ((word | (word + ones) | (word - ' ' * ones) | ((word ^ '"' * ones) - ones)) & ones << 7)
            break;
    }
    while (len < text.len && text.ptr[len] >= ' ' && text.ptr[len] < 127 && text.ptr[len] != '"')
        len++;
    return len;
}

static character_t first_character(bytes_t text, zwr_charset_t charset)
{
    uint32_t code = text.ptr[0];
    if (charset == ZWR_M || code < 128) {
        bool printable = (code >= ' ' && code < 127) || (code >= 160 && code < 255);
        return (character_t){printable ? PIECE_QUOTED : PIECE_CHAR, code, 1};
    }
    size_t size = utf8_read(text, &code);
    if (!size || unicode_is_noncharacter(code))
        return (character_t){PIECE_BYTES, text.ptr[0], 1};
    return (character_t){unicode_is_printable(code) ? PIECE_QUOTED : PIECE_CHAR, code, size};
}

static void add_code(buf_t *out, uint32_t code)
{
    if (code >= 10)
        add_code(out, code / 10);
    buf_add_byte(out, '0' + code % 10);
}

static void close_piece(buf_t *out, piece_t piece)
{
    buf_add_byte(out, piece == PIECE_QUOTED ? '"' : ')');
}

static void open_piece(buf_t *out, piece_t previous, piece_t piece)
{
    if (previous != PIECE_NONE) {
        close_piece(out, previous);
        buf_add_byte(out, '_');
    }
    if (piece == PIECE_QUOTED)
        buf_add_byte(out, '"');
    else
        buf_add(out, piece == PIECE_CHAR ? BYTES("$C(") : BYTES("$ZCH("));
}

static void add_pieces(buf_t *out, bytes_t text, zwr_charset_t charset)
{
    piece_t piece = PIECE_NONE;
    unsigned commas = 0; /* GT.M goes on counting when it turns from $C to $ZCH, or back */
    while (text.len) {
        character_t next = first_character(text, charset);
        if (next.piece != piece) {
            open_piece(out, piece, next.piece);
        } else if (piece != PIECE_QUOTED && ++commas < CODES_PER_CALL) {
            buf_add_byte(out, ',');
        } else if (piece != PIECE_QUOTED) {
            open_piece(out, piece, piece);
            commas = 0;
        }
        piece = next.piece;
        if (piece == PIECE_QUOTED) {
            commas = 0;
            if (next.code == '"')
                buf_add_byte(out, '"');
            next.size += plain_length(bytes_after(text, next.size));
            buf_add(out, bytes_head(text, next.size));
        } else {
            add_code(out, next.code);
        }
        text = bytes_after(text, next.size);
    }
    close_piece(out, piece);
}

void zwr_add_string(buf_t *out, bytes_t text, zwr_charset_t charset)
{
    if (plain_length(text) < text.len) {
        add_pieces(out, text, charset);
    } else if (buf_reserve(out, text.len + 2)) {
        uint8_t *start = out->ptr + out->len;
        out->len += text.len + 2;
        *start = '"';
        *bytes_copy(start + 1, text) = '"';
    }
}

void zwr_add_literal(buf_t *out, bytes_t text, zwr_charset_t charset)
{
    if (number_is_canonical(text))
        buf_add(out, text);
    else
        zwr_add_string(out, text, charset);
}

static size_t add_subscript(buf_t *out, bytes_t key, size_t offset, zwr_charset_t charset)
{
    if (key_subscript_is_number(key, offset))
        return key_read_subscript(key, offset, out);
    STACK_BUF(text, KEY_BUF_SIZE);
    offset = key_read_subscript(key, offset, &text);
    out->failed |= text.failed;
    zwr_add_string(out, buf_bytes(&text), charset);
    return offset;
}

void zwr_add_reference(buf_t *out, bytes_t key, zwr_charset_t charset)
{
    bytes_t name = key_name(key);
    size_t first = name.len + 1;
    buf_add(out, name);
    for (size_t offset = first; offset < key.len;) {
        buf_add_byte(out, offset == first ? '(' : ',');
        offset = add_subscript(out, key, offset, charset);
    }
    if (first < key.len)
        buf_add_byte(out, ')');
}

/* The length of the whole parts that `key` shares with the last one. */
static size_t shared_length(const zwr_memo_t *memo, bytes_t key)
{
    size_t most = key.len < memo->key_len ? key.len : memo->key_len;
    size_t shared = 0;
    for (size_t i = 0; i < most && key.ptr[i] == memo->key[i]; i++)
        shared = key.ptr[i] ? shared : i + 1;
    return shared;
}

void zwr_add_next_reference(buf_t *out, bytes_t key, zwr_charset_t charset, zwr_memo_t *memo)
{
    if (key.len == 0 || key.len >= KEY_BUF_SIZE) {
        zwr_add_reference(out, key, charset);
        return;
    }
    buf_t *text = &memo->text;
    size_t offset = shared_length(memo, key);
    text->len = memo->text_len[offset];
    if (offset == 0) {
        bytes_t name = key_name(key);
        buf_add(text, name);
        buf_add_byte(text, '(');
        offset = name.len + 1;
        memo->text_len[offset] = (uint16_t)text->len;
    }
    while (offset < key.len) {
        offset = add_subscript(text, key, offset, charset);
        buf_add_byte(text, ',');
        memo->text_len[offset] = (uint16_t)text->len;
    }
    bytes_copy(memo->key, key);
    memo->key_len = key.len;
    out->failed |= text->failed;
    if (text->failed)
        return;
    /* The text is kept as Name(1,"a", or as Name( so that more can follow. */
    buf_add(out, bytes_head(buf_bytes(text), text->len - 1));
    if (text->ptr[text->len - 1] == ',')
        buf_add_byte(out, ')');
}

const char *zwr_label(zwr_label_t *label, bytes_t key, bool global)
{
    STACK_BUF(text, 2 * KEY_BUF_SIZE);
    if (global)
        buf_add_byte(&text, '^');
    zwr_add_reference(&text, key, ZWR_UTF8);
    if (text.len >= sizeof label->text) {
        text.len = sizeof label->text - sizeof "...";
        while ((text.ptr[text.len] & 0xC0) == 0x80) /* not in the middle of a character */
            text.len--;
        buf_add_string(&text, "...");
    }
    *bytes_copy(label->text, buf_bytes(&text)) = '\0';
    return label->text;
}
