/* Finds the format of an export, and hands the file to the reader of that format. */
#include "tool/export/reader.h"

#include <inttypes.h>
#include <stdio.h>

#include "text/json.h"

/* Whether a failure is the fault of one node, so that those after it can still be read and set. */
static bool is_bad_node(status_t status)
{
    switch (status) {
    case ST_SYNTAX:
    case ST_BAD_NAME:
    case ST_NAME_TOO_LONG:
    case ST_TOO_MANY_SUBSCRIPTS:
    case ST_KEY_TOO_LONG:
    case ST_VALUE_TOO_LONG:
    case ST_NULL_SUBSCRIPT:
        return true;
    default:
        return false;
    }
}

status_t export_deliver(export_reader_t *reader, status_t status, bytes_t key, bytes_t value)
{
    reader->node_count++;
    if (status == ST_OK)
        status = reader->accept(reader, key, value);
    if (!reader->skip || !is_bad_node(status))
        return status;
    reader->skip(reader);
    return ST_OK;
}

typedef struct {
    export_reader_t *reader;
    json_reader_t *parser;
} json_file_t;

static status_t deliver_json_node(void *context, bytes_t key, bytes_t value)
{
    const json_file_t *file = context;
    file->reader->place = json_reader_line(file->parser);
    return export_deliver(file->reader, ST_OK, key, value);
}

static status_t read_json(export_reader_t *reader)
{
    enum { PIECE_SIZE = 256 << 10 };
    json_file_t file = {reader, NULL};
    TRY(json_reader_open(reader->into, deliver_json_node, &file, &file.parser));
    AUTO(json_reader_close) json_reader_t *parser = file.parser;
    bytes_t piece;
    do {
        TRY(lines_take_bytes(&reader->lines, PIECE_SIZE, &piece));
        status_t status = piece.len ? json_read(parser, piece) : json_read_end(parser);
        reader->place = json_reader_line(parser);
        TRY(status);
    } while (piece.len);
    reader->place = 0;
    uint64_t empty = json_reader_empty_count(parser);
    char message[100];
    snprintf(message, sizeof message, "%" PRIu64 " empty %s no node", empty,
             empty == 1 ? "object or array makes" : "objects or arrays make");
    if (empty)
        reader->warn(reader, message);
    return ST_OK;
}

static status_t read_file(export_reader_t *reader, int fd)
{
    TRY(lines_start(&reader->lines, fd));
    TRY(export_detect(lines_preview(&reader->lines), reader->lines.terminator, reader->choice,
                      &reader->layout));
    switch (reader->layout.format) {
    case FORMAT_BINARY:
        return export_read_binary(reader);
    case FORMAT_JSON:
        return read_json(reader);
    default:
        return export_read_text(reader);
    }
}

status_t export_read(export_reader_t *reader, int fd)
{
    status_t status = read_file(reader, fd);
    lines_free(&reader->lines);
    return status;
}
