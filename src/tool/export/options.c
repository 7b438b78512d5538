/* --format and --chset. */
#include "tool/export/options.h"

#include <strings.h>

static bool is(const char *value, const char *word)
{
    return strcasecmp(value, word) == 0;
}

static bool read_format(const char *name, export_format_t *format)
{
    static const char *const names[] = {[FORMAT_ZWR] = "zwr",
                                        [FORMAT_GO] = "go",
                                        [FORMAT_BINARY] = "binary",
                                        [FORMAT_JSON] = "json"};
    for (*format = 0; *format < COUNT_OF(names); ++*format)
        if (is(name, names[*format]))
            return true;
    return false;
}

bool export_read_options(const tool_call_t *call, export_choice_t *choice)
{
    const char *format = call->options[OPTION_FORMAT];
    const char *charset = call->options[OPTION_CHSET];
    *choice = (export_choice_t){.has_format = format, .has_charset = charset};
    if (format && !read_format(format, &choice->format)) {
        tool_usage(call, "--format is zwr, go, binary or json, not '%s'", format);
        return false;
    }
    if (charset && !is(charset, "m") && !is(charset, "utf-8") && !is(charset, "utf8")) {
        tool_usage(call, "--chset is m or utf-8, not '%s'", charset);
        return false;
    }
    choice->charset = charset && !is(charset, "m") ? ZWR_UTF8 : ZWR_M;
    return true;
}
