/* Making a global directory, copying one, and editing one. */
#include "db/gld/edit.h"

#include "base/url.h"
#include "db/gld/disk.h"
#include "db/gld/filename.h"
#include "db/gld/format.h"
#include "db/gld/gde.h"
#include "db/gld/loaded.h"

struct gld_editor {
    gde_t gde;
    map_t map;
    buf_t path;
    buf_t contents; /* of the file when it was opened; empty if there was none */
    buf_t original; /* the same map, as it would be written */
};

static status_t create_file(const map_t *map, const char *path)
{
    TRY(map_verify(map));
    AUTO_BUF buf_t contents = {0};
    TRY(format_write(map, &contents));
    return disk_create(path, buf_bytes(&contents));
}

/* Puts a region's data in the file with this literal name. */
static status_t place_region(map_t *map, const entry_t *region, bytes_t literal)
{
    AUTO_BUF buf_t name = {0};
    filename_escape(&name, literal);
    const char *file = buf_string(&name);
    TRY(buf_status(&name));
    TRY(filename_check(buf_bytes(&name)));
    return map_put(map, KIND_SEGMENT, &(entry_t){.label = region->target}, file);
}

status_t gld_create(const char *path, bool autodb)
{
    AUTO_MAP map_t map = {0};
    TRY(map_init(&map));
    entry_t *region = map.tables[KIND_REGION].entries[0];
    region->settings.null_subscripts = NULLS_ALWAYS;
    region->autodb = autodb;

    const char *base = path_base(path);
    AUTO_BUF buf_t file = {0};
    buf_printf(&file, "%.*s" DATABASE_EXTENSION, (int)(path_extension(path) - base), base);
    TRY(buf_status(&file));
    TRY(place_region(&map, region, buf_bytes(&file)));
    return create_file(&map, path);
}

status_t gld_write_copy(const gld_t *gld, const char *const files[], const char *path)
{
    AUTO_BUF buf_t contents = {0};
    AUTO_MAP map_t map = {0};
    TRY(format_write(&gld->map, &contents));
    TRY(format_read(buf_bytes(&contents), path, &map));
    for (size_t i = 0; i < gld_region_count(gld); i++) {
        entry_t *region = map.tables[KIND_REGION].entries[i];
        region->autodb = false;
        TRY(place_region(&map, region, bytes_of_string(files[i])));
    }
    return create_file(&map, path);
}

static status_t start_editing(gld_editor_t *editor, const char *given)
{
    editor->gde.map = &editor->map;
    if (url_is_postgres(bytes_of_string(given)))
        return error_set(ST_INVALID,
                         "a URL has one region and no map to edit; "
                         "name a .gld with -g, and give the URL as a segment's -file_name");
    TRY(gld_resolve_path(given, &editor->path));
    const char *path = buf_string(&editor->path);
    status_t status = disk_read(path, &editor->contents);
    if (status == ST_NO_GLD && access(path, F_OK) != 0 && errno == ENOENT)
        return map_init(&editor->map);
    TRY(status);
    TRY(format_read(buf_bytes(&editor->contents), path, &editor->map));
    return format_write(&editor->map, &editor->original);
}

status_t gld_editor_open(const char *path, gld_editor_t **editor)
{
    AUTO(gld_editor_close) gld_editor_t *opened = calloc(1, sizeof *opened);
    if (!opened)
        return error_no_memory();
    TRY(start_editing(opened, path));
    *editor = TAKE(opened);
    return ST_OK;
}

void gld_editor_close(gld_editor_t *editor)
{
    map_clear(&editor->map);
    buf_free(&editor->path);
    buf_free(&editor->contents);
    buf_free(&editor->original);
    free(editor);
}

status_t gld_editor_apply(gld_editor_t *editor, bytes_t line, buf_t *output, gde_request_t *request)
{
    editor->gde.output = output;
    status_t status = gde_apply(&editor->gde, line);
    *request = editor->gde.request;
    return status;
}

bool gld_editor_edited(const gld_editor_t *editor)
{
    return editor->gde.edits > 0;
}

const char *gld_editor_file(const gld_editor_t *editor)
{
    return editor->gde.file;
}

status_t gld_editor_save(gld_editor_t *editor)
{
    const char *path = buf_string(&editor->path);
    if (editor->contents.len == 0)
        return create_file(&editor->map, path);
    TRY(map_verify(&editor->map));
    AUTO_BUF buf_t contents = {0};
    TRY(format_write(&editor->map, &contents));
    /* An unchanged map is not written, so that a file made by hand keeps its comments. */
    if (bytes_equal(buf_bytes(&contents), buf_bytes(&editor->original)))
        return ST_OK;
    return disk_replace(path, buf_bytes(&editor->contents), buf_bytes(&contents));
}
