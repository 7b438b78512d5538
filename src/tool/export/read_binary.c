/*
 * Reads a binary extract. GT.M's have no checksum, so everything that can be checked is: lengths,
 * the form and the order of the keys, and the pieces of a long value. Damage is ST_DAMAGED, which
 * --skip-bad does not pass over.
 *
 * If the database was changed while mupip read it, a block may start with keys that earlier blocks
 * had. It still ends with a new one.
 */
#include "text/ascii.h"
#include "tool/export/binary.h"
#include "tool/export/reader.h"

typedef struct {
    export_reader_t *reader;
    bool has_sum; /* this extract is one of ours, and its end has not come yet */
    uint64_t sum;
    bool needs_global; /* it is one of GT.M's, which are never empty, and no global has come yet */

    bool in_global;       /* a collation record has come since the header */
    uint8_t collation[2]; /* from that record */
    buf_t last_key;       /* as GT.M has it; empty before the global's first entry */
    buf_t next_key;

    /* The last node. It waits, since the next entry may show that its value comes in pieces. */
    buf_t key, value;
    buf_t piece_key; /* the node's key as GT.M has it, and then that of the last piece */
    size_t piece_count, pieces_seen, whole_len;
} parser_t;

static void parser_free(parser_t *parser)
{
    buf_free(&parser->last_key);
    buf_free(&parser->next_key);
    buf_free(&parser->key);
    buf_free(&parser->value);
    buf_free(&parser->piece_key);
}

static status_t damaged(const char *fault)
{
    return error_set(ST_DAMAGED, "the binary extract is damaged: %s", fault);
}

static status_t cut_short(void)
{
    return error_set(ST_DAMAGED, "the binary extract is cut short");
}

static uint64_t number_at(bytes_t bytes, size_t offset, size_t size)
{
    uint64_t number = 0;
    while (size--)
        number = number << 8 | bytes.ptr[offset + size];
    return number;
}

static status_t take_exactly(parser_t *parser, size_t len, bytes_t *bytes)
{
    TRY(lines_take_bytes(&parser->reader->lines, len, bytes));
    return bytes->len == len ? ST_OK : cut_short();
}

static status_t deliver_node(parser_t *parser)
{
    if (parser->pieces_seen < parser->piece_count)
        return error_set(ST_DAMAGED,
                         "the binary extract is cut short or damaged: pieces of the value of %s "
                         "are missing",
                         GLOBAL_LABEL(buf_bytes(&parser->key)));
    if (parser->piece_count && parser->value.len != parser->whole_len)
        return damaged("the pieces of a value do not add up to its length");
    bytes_t key = buf_bytes(&parser->key);
    parser->key.len = parser->piece_count = parser->pieces_seen = 0;
    return key.len ? export_deliver(parser->reader, ST_OK, key, buf_bytes(&parser->value)) : ST_OK;
}

static status_t read_piece(parser_t *parser, bytes_t key, bytes_t value)
{
    bool is_first = parser->piece_count == 0;
    if (!is_first)
        parser->piece_key.len -= BINARY_PIECE_SUFFIX - 1;
    binary_make_piece_key(&parser->piece_key, is_first ? 0 : ++parser->pieces_seen);
    TRY(buf_status(&parser->piece_key));
    if (parser->key.len == 0 || !bytes_equal(key, buf_bytes(&parser->piece_key)) ||
        parser->pieces_seen > parser->piece_count)
        return damaged("a piece of a value is out of place");
    if (!is_first) {
        if (value.len > parser->whole_len - parser->value.len)
            return damaged("the pieces of a value do not add up to its length");
        buf_add(&parser->value, value);
        return buf_status(&parser->value);
    }
    if (value.len != BINARY_SPAN_SIZE || !bytes_equal(buf_bytes(&parser->value), BYTES("\0")))
        return damaged("a value in pieces starts wrongly");
    parser->piece_count = number_at(value, 0, 2);
    parser->whole_len = number_at(value, 2, 4);
    buf_clear(&parser->value);
    if (parser->piece_count == 0 || parser->whole_len > VALUE_MAX)
        return damaged("a value in pieces has an impossible size");
    return ST_OK;
}

static status_t check_collation(const parser_t *parser, bytes_t key)
{
    if (!parser->collation[0] && !parser->collation[1])
        return ST_OK;
    bytes_t name = key_name(key);
    if (key_check_name(name) != ST_OK)
        return damaged("a key is malformed");
    return error_set(
        ST_INVALID,
        "^%.*s is in a custom collation (%s %u), whose keys only the system that wrote "
        "them can read; there, use 'mupip extract -format=zwr'",
        BYTES_ARGS(name), parser->collation[0] ? "number" : "numbers as strings, type",
        parser->collation[!parser->collation[0]]);
}

static status_t read_node(parser_t *parser, bytes_t key, bytes_t value)
{
    TRY(deliver_node(parser));
    TRY(check_collation(parser, key));
    status_t status = key_from_gtm(&parser->key, key);
    TRY(status == ST_DAMAGED ? damaged("a key is malformed") : status);
    TRY(buf_set(&parser->piece_key, key));
    return buf_set(&parser->value, value);
}

/* Takes the rest of a key off `*entry`, and leaves the whole key in parser->last_key. */
static status_t read_key(parser_t *parser, size_t shared, bool may_go_back, bytes_t *entry)
{
    bytes_t last = buf_bytes(&parser->last_key);
    if (shared && shared >= last.len)
        return damaged("a key shares more than the last one has");
    size_t len = 0;
    for (bool after_zero = shared && last.ptr[shared - 1] == 0;; len++) {
        if (len == entry->len || shared + len > KEY_SIZE_MAX + BINARY_PIECE_SUFFIX)
            return damaged("a key has no end");
        if (after_zero && entry->ptr[len] == 0)
            break;
        after_zero = entry->ptr[len] == 0;
    }
    buf_t key = parser->next_key;
    parser->next_key = parser->last_key;
    buf_clear(&key);
    buf_add(&key, bytes_head(last, shared));
    buf_add(&key, bytes_head(*entry, len + 1));
    parser->last_key = key;
    *entry = bytes_after(*entry, len + 1);
    TRY(buf_status(&key));
    if (last.len && ((!may_go_back && bytes_compare(last, buf_bytes(&key)) >= 0) ||
                     !bytes_equal(key_name(last), key_name(buf_bytes(&key)))))
        return damaged("the keys are out of order");
    return ST_OK;
}

static bool is_piece_key(bytes_t key)
{
    size_t start = key.len - BINARY_PIECE_SUFFIX;
    return key.len > BINARY_PIECE_SUFFIX && key.ptr[start - 1] == 0 &&
           key.ptr[start] == BINARY_PIECE_TAG;
}

static status_t read_block(parser_t *parser, bytes_t block)
{
    if (!parser->in_global)
        return damaged("a global lacks its collation record");
    STACK_BUF(end_of_last_block, KEY_BUF_SIZE);
    TRY(buf_set(&end_of_last_block, buf_bytes(&parser->last_key)));
    for (bool is_first = true; block.len; is_first = false) {
        size_t len = block.len < BINARY_ENTRY_HEAD ? 0 : number_at(block, 0, 2);
        if (len <= BINARY_ENTRY_HEAD || len > block.len || (is_first && block.ptr[2]))
            return damaged("an entry does not fit its block");
        bytes_t entry = bytes_after(bytes_head(block, len), BINARY_ENTRY_HEAD);
        size_t shared = block.ptr[2];
        if (shared >= BINARY_SHARED_SHORT)
            shared = BINARY_SHARED_SHORT + (shared - BINARY_SHARED_SHORT) * 256 + block.ptr[3];
        TRY(read_key(parser, shared, is_first, &entry));
        bytes_t key = buf_bytes(&parser->last_key);
        TRY(is_piece_key(key) ? read_piece(parser, key, entry) : read_node(parser, key, entry));
        block = bytes_after(block, len);
    }
    if (bytes_compare(buf_bytes(&end_of_last_block), buf_bytes(&parser->last_key)) >= 0)
        return damaged("the keys are out of order");
    return ST_OK;
}

static status_t end_global(parser_t *parser)
{
    TRY(deliver_node(parser));
    if (parser->in_global && parser->last_key.len == 0)
        return error_set(ST_DAMAGED, "the binary extract is cut short: a global has no nodes");
    parser->in_global = false;
    buf_clear(&parser->last_key);
    return ST_OK;
}

static status_t check_level(uint8_t level)
{
    if (level == '5' || (level >= '7' && level <= '9'))
        return error_set(ST_INVALID, "the binary extract is encrypted; on the system that has the "
                                     "key, use 'mupip extract -format=zwr'");
    if (level != '4' && level != '6')
        return error_set(ST_INVALID,
                         "the binary extract is of level %c, and only 4 and 6 can be read; use "
                         "'mupip extract -format=zwr'",
                         ascii_is_digit(level) ? level : '?');
    return ST_OK;
}

/* The keys themselves show their null collation, so nothing is needed but the level and label. */
static status_t read_header(parser_t *parser, bytes_t header)
{
    enum { LEVEL_4_SIZE = 92, LEVEL_AT = sizeof BINARY_MAGIC - 1 };
    TRY(end_global(parser));
    if (parser->has_sum || parser->needs_global)
        return cut_short();
    uint8_t level = header.len > LEVEL_AT ? header.ptr[LEVEL_AT] : 0;
    TRY(check_level(level));
    if (header.len != (level == '4' ? LEVEL_4_SIZE : BINARY_HEADER_SIZE))
        return damaged("its header has the wrong length");
    bytes_t label = bytes_after(header, header.len - BINARY_LABEL_SIZE);
    for (const uint8_t *digit = header.ptr + LEVEL_AT; digit < label.ptr; digit++)
        if (!ascii_is_digit(*digit))
            return damaged("its header has other bytes where digits belong");
    parser->has_sum = memmem(label.ptr, label.len, BINARY_OUR_LABEL, strlen(BINARY_OUR_LABEL));
    parser->needs_global = !parser->has_sum;
    parser->sum = hash_bytes(header, 0);
    return ST_OK;
}

static status_t read_sum(parser_t *parser)
{
    TRY(end_global(parser));
    if (!parser->has_sum)
        return damaged("a record is empty");
    bytes_t sum;
    TRY(take_exactly(parser, sizeof parser->sum, &sum));
    parser->has_sum = false;
    return number_at(sum, 0, sum.len) == parser->sum ? ST_OK : damaged("its checksum is wrong");
}

static status_t read_record(parser_t *parser, size_t len)
{
    if (len == 0)
        return read_sum(parser);
    bytes_t record;
    TRY(take_exactly(parser, len, &record));
    /* As the start of a block, these bytes would be the length of a far longer entry. */
    if (len <= BINARY_HEADER_SIZE && bytes_starts_with(record, BYTES(BINARY_MAGIC)))
        return read_header(parser, record);
    if (parser->reader->place == 1)
        return damaged("its header has the wrong length");
    if (parser->has_sum)
        parser->sum = hash_bytes(record, parser->sum);
    if (len != BINARY_COLLATION_SIZE)
        return read_block(parser, record);
    TRY(end_global(parser));
    parser->in_global = true;
    parser->needs_global = false;
    memcpy(parser->collation, record.ptr, sizeof parser->collation);
    return ST_OK;
}

static status_t check_start(bytes_t start)
{
    const size_t level_at = 2 + strlen(BINARY_MAGIC);
    if (!binary_is_extract(start))
        return error_set(ST_INVALID, "the file is not a binary extract");
    if (start.ptr[0] == 0)
        return error_set(ST_INVALID, "the binary extract is from a big-endian machine; there, use "
                                     "'mupip extract -format=zwr'");
    return start.len > level_at ? check_level(start.ptr[level_at]) : cut_short();
}

status_t export_read_binary(export_reader_t *reader)
{
    TRY(check_start(lines_preview(&reader->lines)));
    __attribute__((cleanup(parser_free))) parser_t parser = {.reader = reader};
    for (;;) {
        bytes_t length;
        TRY(lines_take_bytes(&reader->lines, 2, &length));
        if (length.len == 0)
            break;
        reader->place++;
        TRY(length.len == 2 ? read_record(&parser, number_at(length, 0, 2)) : cut_short());
    }
    TRY(end_global(&parser));
    return parser.has_sum || parser.needs_global ? cut_short() : ST_OK;
}
