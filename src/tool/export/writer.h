/* Writing nodes as an export of any format, into a buffer. */
#pragma once

#include "db/json_tree.h"
#include "tool/export/binary.h"
#include "tool/export/layout.h"

/* Fill in the first fields, and zero the rest. */
typedef struct {
    export_format_t format;
    zwr_charset_t charset;
    const scope_t *scope;
    const selection_t *selection;

    buf_t out; /* the caller empties it, between any two calls */

    zwr_memo_t memo;
    json_tree_t json;
    binary_writer_t binary;
    buf_t checked_name;  /* the last global that was checked for a binary extract */
    bool standard_nulls; /* in the region of that global */
} export_writer_t;

void export_writer_free(export_writer_t *writer);

/*
 * A format other than ZWR cannot hold everything. So that it refuses before its first byte, first
 * check each node for GO or JSON, and each global for a binary extract.
 */
status_t export_check_node(const export_writer_t *writer, bytes_t key, value_t value);
status_t export_check_global(export_writer_t *writer, bytes_t key);

status_t export_write_header(export_writer_t *writer);
status_t export_write_node(export_writer_t *writer, bytes_t key, value_t value);
status_t export_write_end(export_writer_t *writer);
