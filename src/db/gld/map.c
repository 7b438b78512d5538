/* The tables of a map, and the rules that make it valid. */
#include "db/gld/map.h"

#include "base/cleanup.h"
#include "db/gld/filename.h"
#include "text/key.h"

const char *kind_text(kind_t kind)
{
    static const char *const texts[] = {"name", "region", "segment"};
    return texts[kind];
}

status_t map_init(map_t *map)
{
    const label_t first = {"DEFAULT"};
    const settings_t settings = {KEY_SIZE_MAX, VALUE_MAX, NULLS_NEVER, .standard_nulls = true};
    map->template_settings = settings;
    map->locks = first;
    TRY(map_put(map, KIND_NAME, &(entry_t){.label = {"*"}, .target = first}, ""));
    TRY(map_put(map, KIND_REGION, &(entry_t){.label = first, .target = first, .settings = settings},
                ""));
    return map_put(map, KIND_SEGMENT, &(entry_t){.label = first}, "mumps.dat");
}

void map_clear(map_t *map)
{
    for (table_t *table = map->tables; table < map->tables + KIND_COUNT; table++) {
        for (size_t i = 0; i < table->count; i++)
            free(table->entries[i]);
        free(table->entries);
    }
    *map = (map_t){0};
}

/* The index at which the label is, or would be inserted. */
static size_t table_place(const table_t *table, const char *label)
{
    size_t low = 0;
    size_t high = table->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (strcmp(table->entries[middle]->label.text, label) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The caller has made sure that the table has room. */
static void table_link(table_t *table, entry_t *entry)
{
    size_t at = table_place(table, entry->label.text);
    memmove(table->entries + at + 1, table->entries + at, (table->count - at) * sizeof(entry_t *));
    table->entries[at] = entry;
    table->count++;
}

static entry_t *table_unlink(table_t *table, const char *label)
{
    size_t at = table_place(table, label);
    entry_t *entry = table->entries[at];
    table->count--;
    memmove(table->entries + at, table->entries + at + 1, (table->count - at) * sizeof(entry_t *));
    return entry;
}

static status_t table_make_room(table_t *table, kind_t kind)
{
    size_t limit = kind == KIND_NAME ? MAP_NAMES_MAX : MAP_REGIONS_MAX;
    if (table->count == limit)
        return error_set(ST_BAD_GLD, "a global directory holds at most %zu %ss", limit,
                         kind_text(kind));
    if (table->count & (table->count - 1)) /* it doubles at each power of two */
        return ST_OK;
    entry_t **entries = reallocarray(table->entries, table->count * 2 + 1, sizeof(entry_t *));
    if (!entries)
        return error_no_memory();
    table->entries = entries;
    return ST_OK;
}

size_t map_index(const map_t *map, kind_t kind, const char *label)
{
    return table_place(&map->tables[kind], label);
}

entry_t *map_find(const map_t *map, kind_t kind, const char *label)
{
    const table_t *table = &map->tables[kind];
    size_t at = table_place(table, label);
    bool found = at < table->count && strcmp(table->entries[at]->label.text, label) == 0;
    return found ? table->entries[at] : NULL;
}

status_t map_put(map_t *map, kind_t kind, const entry_t *entry, const char *file)
{
    size_t file_size = strlen(file) + 1;
    AUTO_FREE entry_t *copy = malloc(sizeof *copy + file_size);
    if (!copy)
        return error_no_memory();
    *copy = *entry;
    memcpy(copy->file, file, file_size);
    if (map_find(map, kind, copy->label.text))
        map_remove(map, kind, copy->label.text);
    else
        TRY(table_make_room(&map->tables[kind], kind));
    table_link(&map->tables[kind], TAKE(copy));
    return ST_OK;
}

void map_remove(map_t *map, kind_t kind, const char *label)
{
    free(table_unlink(&map->tables[kind], label));
}

static void retarget(label_t *target, label_t from, label_t to)
{
    if (strcmp(target->text, from.text) == 0)
        *target = to;
}

void map_rename(map_t *map, kind_t kind, entry_t *entry, label_t label)
{
    label_t old = entry->label;
    table_unlink(&map->tables[kind], old.text);
    entry->label = label;
    table_link(&map->tables[kind], entry);
    if (kind == KIND_REGION)
        retarget(&map->locks, old, label);
    if (kind != KIND_NAME) {
        const table_t *above = &map->tables[kind - 1];
        for (size_t i = 0; i < above->count; i++)
            retarget(&above->entries[i]->target, old, label);
    }
}

/* Checks the references from one table to the next, which holds regions or segments. */
static status_t verify_references(const map_t *map, kind_t from)
{
    const kind_t to = from + 1;
    const entry_t *users[MAP_REGIONS_MAX] = {0};
    for (size_t i = 0; i < map->tables[from].count; i++) {
        const entry_t *entry = map->tables[from].entries[i];
        if (!map_find(map, to, entry->target.text))
            return error_set(ST_BAD_GLD, "%s %s maps to %s %s, which does not exist",
                             kind_text(from), entry->label.text, kind_text(to), entry->target.text);
        const entry_t **user = &users[map_index(map, to, entry->target.text)];
        if (*user && to == KIND_SEGMENT)
            return error_set(ST_BAD_GLD, "regions %s and %s both map to segment %s",
                             (*user)->label.text, entry->label.text, entry->target.text);
        *user = entry;
    }
    for (size_t i = 0; i < map->tables[to].count; i++) {
        const char *label = map->tables[to].entries[i]->label.text;
        if (!users[i] && !(to == KIND_REGION && strcmp(label, map->locks.text) == 0))
            return error_set(ST_BAD_GLD, "no %s maps to %s %s", kind_text(from), kind_text(to),
                             label);
    }
    return ST_OK;
}

static status_t verify_files(const table_t *segments)
{
    for (size_t i = 0; i < segments->count; i++) {
        for (size_t j = 0; j < i; j++) {
            const entry_t *a = segments->entries[j];
            const entry_t *b = segments->entries[i];
            if (filename_same(a->file, b->file))
                return error_set(ST_BAD_GLD, "segments %s and %s both map to the file %s",
                                 a->label.text, b->label.text, a->file);
        }
    }
    return ST_OK;
}

status_t map_verify(const map_t *map)
{
    TRY(verify_references(map, KIND_NAME));
    TRY(verify_references(map, KIND_REGION));
    return verify_files(&map->tables[KIND_SEGMENT]);
}
