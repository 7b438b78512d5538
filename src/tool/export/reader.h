/* Reading an export of any format, in bounded memory. */
#pragma once

#include "tool/export/layout.h"
#include "tool/lines.h"

typedef struct export_reader export_reader_t;

/* Fill in the first fields, and zero the rest. */
struct export_reader {
    export_choice_t choice;
    bytes_t into; /* the key at which a JSON document goes, or empty for an object of globals */
    /* Gets each node, borrowed. */
    status_t (*accept)(export_reader_t *reader, bytes_t key, bytes_t value);
    /* If set, is told of each bad node, by error_text(), and the reading goes on. */
    void (*skip)(export_reader_t *reader);
    /* Is told of something doubtful that is no error. */
    void (*warn)(export_reader_t *reader, const char *message);
    void *context;

    /* Where the reader is, or failed: a line, or in a binary extract a record. 0 for no place. */
    uint64_t place;
    uint64_t node_count; /* the bad ones too */
    lines_t lines;
    export_layout_t layout;
};

/* Reads to the end of the file, or to the first failure. `fd` stays the caller's. */
status_t export_read(export_reader_t *reader, int fd);

/* For the readers of the formats. */

status_t export_read_text(export_reader_t *reader);
status_t export_read_binary(export_reader_t *reader);
/* Passes on a node whose reading ended with `status`. ST_OK means that the reading may go on. */
status_t export_deliver(export_reader_t *reader, status_t status, bytes_t key, bytes_t value);
