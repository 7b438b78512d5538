#include "tool/export/writer.h"

#include "text/json.h"

void export_writer_free(export_writer_t *writer)
{
    buf_free(&writer->out);
    buf_free(&writer->memo.text);
    buf_free(&writer->checked_name);
    json_tree_free(&writer->json);
    binary_writer_free(&writer->binary);
}

static status_t check_fits_go(bytes_t key, bytes_t value)
{
    if (value.len && memchr(value.ptr, '\n', value.len))
        return error_set(ST_INVALID,
                         "the value of %s holds a newline, which GO cannot; use --format zwr",
                         GLOBAL_LABEL(key));
    return ST_OK;
}

static status_t check_fits_binary(bytes_t key, bytes_t value)
{
    if (!binary_can_hold(key, value))
        return error_set(ST_INVALID,
                         "the extract is incomplete: %s has both a key and a value so long that "
                         "mupip could not load it from a binary extract; use --format zwr",
                         GLOBAL_LABEL(key));
    return ST_OK;
}

status_t export_check_global(export_writer_t *writer, bytes_t key)
{
    region_t *region = NULL;
    TRY(db_region_of(writer->scope->db, key, &region));
    settings_t settings;
    TRY(region_settings_for(region, key, &settings));
    bool standard = settings.standard_nulls;
    if (writer->checked_name.len && standard != writer->standard_nulls)
        return error_set(
            ST_INVALID,
            "NULLCOLLDIFF: a binary extract has one null collation, but the regions of "
            "^%.*s and ^%.*s differ in theirs; extract them separately, or use "
            "--format zwr",
            BYTES_ARGS(buf_bytes(&writer->checked_name)), BYTES_ARGS(key_name(key)));
    writer->standard_nulls = standard;
    return buf_set(&writer->checked_name, key_name(key));
}

status_t export_check_node(const export_writer_t *writer, bytes_t key, value_t value)
{
    if (writer->format == FORMAT_GO)
        return check_fits_go(key, value.bytes);
    if (json_check_node(key, 0, value.bytes, true) != ST_OK)
        return error_set(ST_INVALID, "%s; use --format zwr", error_text());
    return ST_OK;
}

static void add_text_header(export_writer_t *writer)
{
    static const char months[][4] = {"JAN", "FEB", "MAR", "APR", "MAY", "JUN",
                                     "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"};
    struct tm now = {0};
    localtime_r(&(time_t){time(NULL)}, &now);
    buf_printf(&writer->out, "ydbfs EXTRACT%s\n%02d-%s-%04d  %02d:%02d:%02d%s\n",
               writer->charset == ZWR_UTF8 ? " UTF-8" : "", now.tm_mday, months[now.tm_mon],
               now.tm_year + 1900, now.tm_hour, now.tm_min, now.tm_sec,
               writer->format == FORMAT_ZWR ? " ZWR" : "");
}

status_t export_write_header(export_writer_t *writer)
{
    switch (writer->format) {
    case FORMAT_BINARY:
        writer->binary.out = &writer->out;
        return binary_write_header(&writer->binary, writer->charset, writer->standard_nulls);
    case FORMAT_JSON:
        writer->json = (json_tree_t){
            .scope = writer->scope, .selection = writer->selection, .out = &writer->out};
        return ST_OK;
    default:
        add_text_header(writer);
        return buf_status(&writer->out);
    }
}

static status_t add_text_node(export_writer_t *writer, bytes_t key, bytes_t value)
{
    buf_t *out = &writer->out;
    buf_add_byte(out, '^');
    zwr_add_next_reference(out, key, writer->charset, &writer->memo);
    if (writer->format == FORMAT_ZWR) {
        buf_add_byte(out, '=');
        zwr_add_string(out, value, writer->charset);
    } else {
        TRY(check_fits_go(key, value)); /* without a snapshot, it may have changed since */
        buf_add_byte(out, '\n');
        buf_add(out, value);
    }
    buf_add_byte(out, '\n');
    return buf_status(out);
}

status_t export_write_node(export_writer_t *writer, bytes_t key, value_t value)
{
    switch (writer->format) {
    case FORMAT_BINARY:
        TRY(check_fits_binary(key, value.bytes));
        return binary_write_node(&writer->binary, key, value.bytes);
    case FORMAT_JSON:
        return json_tree_add(&writer->json, key, value);
    default:
        return add_text_node(writer, key, value.bytes);
    }
}

status_t export_write_end(export_writer_t *writer)
{
    if (writer->format == FORMAT_BINARY)
        return binary_write_end(&writer->binary);
    if (writer->format == FORMAT_JSON) {
        TRY(json_tree_finish(&writer->json));
        buf_add_byte(&writer->out, '\n');
    }
    return buf_status(&writer->out);
}
