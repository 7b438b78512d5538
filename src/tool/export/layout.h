/* The formats of an export, and telling from the start of a file which one it has. */
#pragma once

#include "text/zwr.h"

typedef enum {
    FORMAT_ZWR,    /* a line for each node: ^Name(1)="value" */
    FORMAT_GO,     /* a line for the reference, and a line for the value as it is */
    FORMAT_BINARY, /* see binary.h */
    FORMAT_JSON,   /* see text/json.h */
} export_format_t;

/* What the user has asked for. A field counts only if its flag is set. */
typedef struct {
    bool has_format, has_charset;
    export_format_t format;
    zwr_charset_t charset;
} export_choice_t;

typedef struct {
    export_format_t format;
    zwr_charset_t charset;
    unsigned header_lines;
    bool has_foreign_header; /* it has words, but nothing that marks it as an export's */
    bool label_is_like_node;
    size_t returns; /* the CRs that end a line of this file, before its LF */
} export_layout_t;

/* Fails with ST_INVALID, and says what the file is, if it is nothing that can be loaded. */
status_t export_detect(bytes_t start, uint8_t terminator, export_choice_t choice,
                       export_layout_t *layout);
/* Whether `text` surely starts with the header of a text export, as after `cat a.zwr b.zwr`. */
bool export_starts_anew(bytes_t text, uint8_t terminator);
/* Whether the line is the date of a header, as mupip and %GO write it. */
bool export_is_date_line(bytes_t line);

/* `line` without the white space around it. */
bytes_t export_trim(bytes_t line);
bool export_is_space(uint8_t byte);
/* The number of CRs that `line` ends with. */
size_t export_count_returns(bytes_t line);
