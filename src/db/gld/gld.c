/* Finding and loading a global directory, and answering questions about it. */
#include "db/gld/loaded.h"

#include <pwd.h>

#include "base/descriptors.h"
#include "base/url.h"
#include "db/gld/disk.h"
#include "db/gld/edit.h"
#include "db/gld/filename.h"
#include "db/gld/format.h"
#include "db/gld/syntax.h"
#include "engine/region.h"

status_t gld_resolve_path(const char *path, buf_t *resolved)
{
    buf_add_string(resolved, path);
    if (!url_is_postgres(bytes_of_string(path)) && *path_base(path) && !*path_extension(path) &&
        !disk_has_file(path))
        buf_add_string(resolved, ".gld");
    buf_string(resolved);
    return buf_status(resolved);
}

/* A directory that maps everything to the region at `address`. */
static status_t load_one_region(gld_t *gld, const char *address)
{
    gld->address = strdup(address);
    if (!gld->address)
        return error_no_memory();
    TRY(map_init(&gld->map));
    return name_ranges_build(&gld->map, &gld->ranges);
}

/* M itself reads such a directory and follows its map, so to us it is one region. */
static status_t load_binary(gld_t *gld)
{
    AUTO_BUF buf_t address = {0};
    buf_printf(&address, LIVE_ADDRESS_PREFIX "%s", gld->path);
    TRY(buf_status(&address));
    TRY(load_one_region(gld, buf_string(&address)));
    /* The name DEFAULT would pass for that of one of M's own regions. */
    map_rename(&gld->map, KIND_REGION, gld->map.tables[KIND_REGION].entries[0], (label_t){"ALL"});
    return ST_OK;
}

static status_t load_url(gld_t *gld, const char *url)
{
    AUTO_BUF buf_t shown = {0};
    url_add_shown(&shown, bytes_of_string(url));
    gld->path = strdup(buf_string(&shown));
    if (!gld->path || shown.failed)
        return error_no_memory();
    TRY(load_one_region(gld, url));
    gld->map.tables[KIND_REGION].entries[0]->settings.null_subscripts = NULLS_ALWAYS;
    return ST_OK;
}

static status_t load(gld_t *gld, const char *path)
{
    if (url_is_postgres(bytes_of_string(path)))
        return load_url(gld, path);
    AUTO_BUF buf_t contents = {0};
    TRY(disk_read(path, &contents));
    /* Relative files are beside the real .gld, so that a link to it opens the same database. */
    gld->path = realpath(path, NULL);
    if (!gld->path)
        return error_system(errno, "cannot find the real path of %s", path);
    if (format_is_binary(buf_bytes(&contents)))
        return load_binary(gld);
    TRY(format_read(buf_bytes(&contents), path, &gld->map));
    if (map_verify(&gld->map) != ST_OK)
        return error_set(ST_BAD_GLD, "%s: %s", path, error_text());
    return name_ranges_build(&gld->map, &gld->ranges);
}

status_t gld_load(const char *path, gld_t **gld)
{
    AVOID_STANDARD_DESCRIPTORS;
    AUTO_BUF buf_t resolved = {0};
    TRY(gld_resolve_path(path, &resolved));
    AUTO(gld_free) gld_t *loaded = calloc(1, sizeof *loaded);
    if (!loaded)
        return error_no_memory();
    TRY(load(loaded, buf_string(&resolved)));
    *gld = TAKE(loaded);
    return ST_OK;
}

void gld_free(gld_t *gld)
{
    if (!gld)
        return;
    name_ranges_clear(&gld->ranges);
    map_clear(&gld->map);
    free(gld->path);
    free(gld->address);
    free(gld);
}

static const char *getenv_unless_empty(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

/* As the XDG specification says, a relative $XDG_DATA_HOME does not count. */
static status_t add_data_home(buf_t *path)
{
    const char *data_home = getenv("XDG_DATA_HOME");
    if (data_home && data_home[0] == '/') {
        buf_add_string(path, data_home);
        return ST_OK;
    }
    const char *home = getenv_unless_empty("HOME");
    struct passwd user;
    struct passwd *found = NULL;
    char strings[4096];
    if (!home && getpwuid_r(geteuid(), &user, strings, sizeof strings, &found) == 0 && found)
        home = user.pw_dir;
    if (!home)
        return error_set(ST_NO_GLD, "there is no default global directory: set $ydb_gbldir");
    buf_printf(path, "%s/.local/share", home);
    return ST_OK;
}

status_t gld_default_path(buf_t *path)
{
    AVOID_STANDARD_DESCRIPTORS;
    const char *chosen = getenv_unless_empty("ydb_gbldir");
    if (!chosen)
        chosen = getenv_unless_empty("gtmgbldir");
    if (chosen)
        return gld_resolve_path(chosen, path);

    size_t start = path->len;
    TRY(add_data_home(path));
    buf_add_string(path, "/ydbfs/default.gld");
    const char *text = buf_string(path);
    TRY(buf_status(path));
    if (disk_has_file(text + start))
        return ST_OK;
    TRY(disk_make_folders(text + start));
    status_t status = gld_create(text + start, true);
    return status == ST_FILE_EXISTS ? ST_OK : status; /* another process was first */
}

const char *gld_path(const gld_t *gld)
{
    return gld->path;
}

size_t gld_region_count(const gld_t *gld)
{
    return gld->map.tables[KIND_REGION].count;
}

size_t gld_region_of(const gld_t *gld, bytes_t name)
{
    if (gld->ranges.count == 1)
        return gld->ranges.items[0].region_index;
    return name_ranges_find(&gld->ranges, name)->region_index;
}

static const entry_t *region_entry(const gld_t *gld, size_t region)
{
    return gld->map.tables[KIND_REGION].entries[region];
}

const char *gld_region_name(const gld_t *gld, size_t region)
{
    return region_entry(gld, region)->label.text;
}

status_t gld_find_region(const gld_t *gld, const char *name, size_t *region)
{
    label_t label;
    if (syntax_label(bytes_of_string(name), KIND_REGION, &label) != ST_OK ||
        !map_find(&gld->map, KIND_REGION, label.text))
        return error_set(ST_INVALID, "%s has no region %s; `ydbctl info` lists its regions",
                         gld->path, EXCERPT(bytes_of_string(name)));
    *region = map_index(&gld->map, KIND_REGION, label.text);
    return ST_OK;
}

settings_t gld_region_settings(const gld_t *gld, size_t region)
{
    return region_entry(gld, region)->settings;
}

bool gld_region_autodb(const gld_t *gld, size_t region)
{
    return region_entry(gld, region)->autodb;
}

status_t gld_region_file(const gld_t *gld, size_t region, buf_t *path)
{
    if (gld->address) {
        buf_add_string(path, gld->address);
        return buf_status(path);
    }
    const entry_t *entry = region_entry(gld, region);
    const char *file = map_find(&gld->map, KIND_SEGMENT, entry->target.text)->file;
    size_t start = path->len;
    status_t status = filename_expand(file, gld->path, path);
    if (status != ST_OK)
        return error_set(status, "%s: region %s is in the file %s, but %s", gld->path,
                         entry->label.text, file, error_text());
    /* Regions may share a database, where each has the tables of its own name. */
    bytes_t address = bytes_after(buf_bytes(path), start);
    if (url_is_postgres(address) && !url_names_region(address) &&
        strcmp(entry->label.text, "DEFAULT") != 0)
        buf_printf(path, "%sregion=%s", url_separator(address), entry->label.text);
    buf_string(path);
    return buf_status(path);
}
