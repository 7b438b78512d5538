/*
 * The lines of a text file or a pipe, in bounded memory. A byte-order mark is dropped, and UTF-16
 * and UTF-32 become UTF-8. Any other bytes stay as they are.
 */
#pragma once

#include "text/encoding.h"

/* A value of 1 MiB, written as $ZCHAR(255)_ for each byte, fits. */
enum { LINE_SIZE_MAX = 16 << 20 };

typedef struct {
    int fd;
    uint64_t number;     /* of the line last taken, from 1 */
    uint64_t bytes_read; /* from the file */
    uint8_t terminator;  /* LF, or CR in a file that has no LF */
    bool unterminated;   /* the line last taken had none */

    encoding_t encoding;
    bool at_end;   /* of the file; `text` may still hold lines */
    bool skipping; /* the rest of a line that was too long */
    buf_t raw;     /* read, and not yet decoded */
    buf_t text;
    size_t consumed;   /* of `text` */
    size_t line_start; /* in `text`, of the line last taken */
} lines_t;

/* `fd` stays the caller's. Call lines_free() even after a failure. */
status_t lines_start(lines_t *lines, int fd);
/* As lines_start(), but waits for one line only: the writer may be waiting for an answer to it. */
status_t lines_start_interactive(lines_t *lines, int fd);
void lines_free(lines_t *lines);

/* What has been read and not yet taken. At the start, that is 256 KiB or so, or the whole file. */
bytes_t lines_preview(const lines_t *lines);

/*
 * Takes a line without its terminator, borrowed until the next call. At the end its `ptr` is NULL.
 * A line that is too long, or is not valid in its encoding, is ST_SYNTAX, and reading can go on.
 */
status_t lines_next(lines_t *lines, bytes_t *line);
/* Gives the line just taken back, and reads ahead so that lines_preview() has the next few. */
status_t lines_put_back(lines_t *lines);

/* For a file that is not made of lines: takes `len` bytes, or fewer at its end. */
status_t lines_take_bytes(lines_t *lines, size_t len, bytes_t *bytes);
