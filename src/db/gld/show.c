/* What GDE's `show` prints. The map need not verify. */
#include "db/gld/show.h"

#include "base/url.h"
#include "db/gld/name_ranges.h"
#include "db/gld/settings_text.h"
#include "db/gld/syntax.h"

status_t show_read_topic(bytes_t word, topic_t *topic)
{
    static const char *const topics[] = {"names", "regions",   "segments", "all",     "commands",
                                         "map",   "templates", "gblname",  "instance"};
    *topic = (topic_t)syntax_choose(word, topics, TOPIC_COUNT);
    if (*topic == TOPIC_COUNT)
        return error_set(ST_BAD_GLD,
                         "%s is not -all, -commands, -map, -name, -region, -segment or -template",
                         EXCERPT(word));
    return ST_OK;
}

static void add_settings_qualifiers(buf_t *out, settings_t settings, bool autodb)
{
    buf_printf(out, " -key_size=%u -record_size=%u -null_subscripts=%s -%sstdnullcoll -%sautodb\n",
               settings.key_size, settings.record_size,
               settings_nulls_text(settings.null_subscripts), settings.standard_nulls ? "" : "no",
               autodb ? "" : "no");
}

static void add_command(buf_t *out, kind_t kind, const entry_t *entry)
{
    const char *label = entry->label.text;
    buf_printf(out, "%s -%s %s ", strcmp(label, "*") == 0 ? "change" : "add", kind_text(kind),
               label);
    if (kind == KIND_NAME) {
        buf_printf(out, "-region=%s\n", entry->target.text);
    } else if (kind == KIND_REGION) {
        buf_printf(out, "-dynamic_segment=%s", entry->target.text);
        add_settings_qualifiers(out, entry->settings, entry->autodb);
    } else {
        buf_add_string(out, "-file_name=\"");
        for (const char *next = entry->file; *next; next++)
            buf_add(out, *next == '"' ? BYTES("\"\"") : bytes_of(next, 1));
        buf_add_string(out, "\"\n");
    }
}

/*
 * The first command breaks the map, and only the last makes it whole again, so that a file that was
 * cut short anywhere cannot load as some other map.
 */
status_t show_commands(const map_t *map, buf_t *out)
{
    buf_add_string(out, "delete -segment DEFAULT\ndelete -region DEFAULT\ntemplate -region");
    add_settings_qualifiers(out, map->template_settings, map->template_autodb);
    const label_t *locks = &map->locks;
    if (!map_find(map, KIND_REGION, locks->text))
        locks = &map_find(map, KIND_NAME, "*")->target; /* GT.M insists on one that exists */
    if (strcmp(locks->text, "DEFAULT") != 0)
        buf_printf(out, "locks -region=%s\n", locks->text);
    for (kind_t kind = 0; kind < KIND_COUNT; kind++) {
        buf_add_byte(out, '\n');
        for (size_t i = 0; i < map->tables[kind].count; i++)
            add_command(out, kind, map->tables[kind].entries[i]);
    }
    return buf_status(out);
}

#define SETTINGS_HEADING "Rec Size  Key Size  Null Subs  Std Null Coll  AutoDB"

static void add_settings_columns(buf_t *out, settings_t settings, bool autodb)
{
    static const char *const nulls[] = {"NEVER", "ALWAYS", "EXISTING"};
    buf_printf(out, "%8u  %8u  %-9s  %-13s  %s\n", settings.record_size, settings.key_size,
               nulls[settings.null_subscripts], settings.standard_nulls ? "Y" : "N",
               autodb ? "Y" : "N");
}

/* Wide enough for each label of the kind, and for a heading. */
static int column_width(const map_t *map, kind_t kind)
{
    size_t width = sizeof "Segment";
    for (size_t i = 0; i < map->tables[kind].count; i++) {
        size_t len = strlen(map->tables[kind].entries[i]->label.text);
        width = len > width ? len : width;
    }
    return (int)width;
}

static void show_table(const map_t *map, kind_t kind, const entry_t *only, buf_t *out)
{
    const int width = column_width(map, kind);
    const int segment_width = column_width(map, KIND_SEGMENT);
    if (kind == KIND_NAME)
        buf_printf(out, "*** NAMES ***\n%-*s  Region\n", width, "Global");
    else if (kind == KIND_REGION)
        buf_printf(out, "*** REGIONS ***\n%-*s  %-*s  " SETTINGS_HEADING "\n", width, "Region",
                   segment_width, "Segment");
    else
        buf_printf(out, "*** SEGMENTS ***\n%-*s  File\n", width, "Segment");

    for (size_t i = 0; i < map->tables[kind].count; i++) {
        const entry_t *entry = map->tables[kind].entries[i];
        if (only && entry != only)
            continue;
        buf_printf(out, "%-*s  ", width, entry->label.text);
        if (kind == KIND_REGION) {
            buf_printf(out, "%-*s  ", segment_width, entry->target.text);
            add_settings_columns(out, entry->settings, entry->autodb);
        } else {
            buf_printf(out, "%s\n",
                       kind == KIND_NAME ? entry->target.text : SHOWN_ADDRESS(entry->file));
        }
    }
}

static void show_template(const map_t *map, buf_t *out)
{
    buf_add_string(out, "*** TEMPLATES ***\nRegion     " SETTINGS_HEADING "\n<default>  ");
    add_settings_columns(out, map->template_settings, map->template_autodb);
}

static status_t show_map(const map_t *map, const entry_t *only, buf_t *out)
{
    AUTO_NAME_RANGES name_ranges_t ranges = {0};
    TRY(name_ranges_build(map, &ranges));
    const int width = column_width(map, KIND_NAME) + 1;
    const int region_width = column_width(map, KIND_REGION);
    const int segment_width = column_width(map, KIND_SEGMENT);
    const char *const row = "%-*s  %-*s  %-*s  %-*s  %s\n";
    buf_add_string(out, "*** MAP ***\n");
    buf_printf(out, row, width, "From", width, "Up to", region_width, "Region", segment_width,
               "Segment", "File");
    for (size_t i = 0; i < ranges.count; i++) {
        const name_range_t *range = &ranges.items[i];
        const char *from = i == 0 ? "%" : range->start;
        const char *to = i + 1 < ranges.count ? range[1].start : "...";
        const entry_t *region = map_find(map, KIND_REGION, range->region.text);
        if (strcmp(from, to) == 0 || (only && region != only))
            continue;
        const entry_t *segment = region ? map_find(map, KIND_SEGMENT, region->target.text) : NULL;
        buf_printf(out, row, width, from, width, to, region_width, range->region.text,
                   segment_width, region ? region->target.text : "(none)",
                   segment ? SHOWN_ADDRESS(segment->file) : "(none)");
    }
    return ST_OK;
}

status_t show(const map_t *map, topic_t topic, const entry_t *only, buf_t *out)
{
    switch (topic) {
    case TOPIC_NAMES:
    case TOPIC_REGIONS:
    case TOPIC_SEGMENTS:
        show_table(map, (kind_t)topic, only, out);
        break;
    case TOPIC_ALL:
        show_template(map, out);
        for (kind_t kind = 0; kind < KIND_COUNT; kind++) {
            buf_add_byte(out, '\n');
            show_table(map, kind, NULL, out);
        }
        buf_add_byte(out, '\n');
        TRY(show_map(map, NULL, out));
        break;
    case TOPIC_COMMANDS:
        return show_commands(map, out);
    case TOPIC_MAP:
        TRY(show_map(map, only, out));
        break;
    case TOPIC_TEMPLATE:
        show_template(map, out);
        break;
    default: /* there are never any of these to show */
        break;
    }
    return buf_status(out);
}
