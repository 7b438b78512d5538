/* Writes nodes as a binary extract. */
#include "tool/export/binary.h"

#include <endian.h>
#include <time.h>

/* GT.M's largest block, so that few values need pieces; and that less the block's own header. */
enum { BLOCK_SIZE = 65024, BLOCK_ROOM = BLOCK_SIZE - 32 };

static bool needs_pieces(bytes_t key, bytes_t value)
{
    return BINARY_ENTRY_HEAD + key.len + 1 + value.len > BLOCK_ROOM;
}

bool binary_can_hold(bytes_t key, bytes_t value)
{
    return key.len + BINARY_PIECE_SUFFIX <= KEY_SIZE_MAX || !needs_pieces(key, value);
}

void binary_writer_free(binary_writer_t *writer)
{
    buf_free(&writer->variable);
    buf_free(&writer->block);
    buf_free(&writer->key);
    buf_free(&writer->last_key);
}

static void add_number(buf_t *out, uint64_t number, size_t size)
{
    number = htole64(number);
    buf_add(out, bytes_of(&number, size));
}

/* Writes what is in writer->block as a record, if there is anything. */
static status_t end_record(binary_writer_t *writer)
{
    TRY(buf_status(&writer->block));
    bytes_t record = buf_bytes(&writer->block);
    if (record.len == 0)
        return ST_OK;
    writer->sum = hash_bytes(record, writer->sum);
    add_number(writer->out, record.len, 2);
    buf_add(writer->out, record);
    buf_clear(&writer->block);
    buf_clear(&writer->last_key);
    return buf_status(writer->out);
}

status_t binary_write_header(binary_writer_t *writer, zwr_charset_t charset, bool standard_nulls)
{
    struct tm now = {0};
    localtime_r(&(time_t){time(NULL)}, &now);
    writer->standard_nulls = standard_nulls;
    buf_printf(&writer->block, BINARY_MAGIC "6%04d%02d%02d%02d%02d%02d%07d%07d%07d%07d%-*s",
               now.tm_year + 1900, now.tm_mon + 1, now.tm_mday, now.tm_hour, now.tm_min, now.tm_sec,
               BLOCK_SIZE, VALUE_MAX, KEY_SIZE_MAX, standard_nulls, BINARY_LABEL_SIZE,
               charset == ZWR_UTF8 ? "UTF-8 " BINARY_OUR_LABEL : BINARY_OUR_LABEL);
    return end_record(writer);
}

/* Adds an entry with the key in writer->key, which then becomes writer->last_key. */
static status_t add_entry(binary_writer_t *writer, bytes_t value)
{
    TRY(buf_status(&writer->key));
    buf_t key = writer->key;
    if (writer->block.len + BINARY_ENTRY_HEAD + key.len + value.len > BLOCK_ROOM)
        TRY(end_record(writer));
    buf_t last = writer->last_key;
    size_t shared = 0;
    while (shared < last.len && shared < key.len && shared < BINARY_SHARED_SHORT &&
           last.ptr[shared] == key.ptr[shared])
        shared++;
    size_t len = BINARY_ENTRY_HEAD + key.len - shared + value.len;
    add_number(&writer->block, len | shared << 16, BINARY_ENTRY_HEAD);
    buf_add(&writer->block, bytes_after(buf_bytes(&key), shared));
    buf_add(&writer->block, value);
    writer->key = last;
    writer->last_key = key;
    return ST_OK;
}

static status_t add_piece(binary_writer_t *writer, bytes_t key, size_t number, bytes_t piece)
{
    TRY(key_to_gtm(&writer->key, key, writer->standard_nulls));
    binary_make_piece_key(&writer->key, number);
    return add_entry(writer, piece);
}

static status_t add_in_pieces(binary_writer_t *writer, bytes_t key, bytes_t value)
{
    const size_t room = BLOCK_ROOM - BINARY_ENTRY_HEAD - key.len - BINARY_PIECE_SUFFIX;
    STACK_BUF(span, BINARY_SPAN_SIZE);
    add_number(&span, (value.len + room - 1) / room, 2);
    add_number(&span, value.len, 4);
    writer->has_pieces = true;
    TRY(add_entry(writer, BYTES("\0")));
    TRY(add_piece(writer, key, 0, buf_bytes(&span)));
    for (size_t number = 1; value.len; number++) {
        size_t len = value.len < room ? value.len : room;
        TRY(add_piece(writer, key, number, bytes_head(value, len)));
        value = bytes_after(value, len);
    }
    return ST_OK;
}

status_t binary_write_node(binary_writer_t *writer, bytes_t key, bytes_t value)
{
    if (writer->variable.len == 0 || !bytes_starts_with(key, buf_bytes(&writer->variable))) {
        TRY(buf_set(&writer->variable, key_child_toward(BYTES(""), key)));
        TRY(end_record(writer));
        add_number(&writer->block, 0, BINARY_COLLATION_SIZE);
        TRY(end_record(writer));
    }
    TRY(key_to_gtm(&writer->key, key, writer->standard_nulls));
    if (needs_pieces(key, value))
        return add_in_pieces(writer, key, value);
    return add_entry(writer, value);
}

status_t binary_write_end(binary_writer_t *writer)
{
    TRY(end_record(writer));
    add_number(writer->out, 0, 2);
    add_number(writer->out, writer->sum, sizeof writer->sum);
    return buf_status(writer->out);
}
