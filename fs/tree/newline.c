/* Turns a file's contents into a value, and back. */
#include "tree/newline.h"

static bool is_one_line(bytes_t text)
{
    for (size_t i = 0; i < text.len; i++)
        if ((text.ptr[i] < 32 && text.ptr[i] != '\t') || text.ptr[i] == 127)
            return false;
    return true;
}

bool newline_would_strip(newline_t mode, bytes_t contents)
{
    return mode != NEWLINE_RAW && contents.len > 0 && contents.ptr[contents.len - 1] == '\n' &&
           is_one_line(bytes_head(contents, contents.len - 1));
}

value_t newline_strip(newline_t mode, bytes_t contents, int64_t mtime)
{
    bool strip = newline_would_strip(mode, contents);
    return (value_t){bytes_head(contents, contents.len - strip), stamp_make(mtime, strip), 0};
}

bool newline_shown(newline_t mode, value_t value)
{
    if (mode == NEWLINE_RAW)
        return false;
    /* An empty value has no line, or else `touch f; echo a >> f` would start with a blank one. */
    return stamp_newline(value.stamp) ||
           (mode == NEWLINE_ALWAYS && value.bytes.len > 0 && is_one_line(value.bytes));
}

void newline_restore(buf_t *contents, newline_t mode, value_t value)
{
    buf_add(contents, value.bytes);
    if (newline_shown(mode, value))
        buf_add_byte(contents, '\n');
}
