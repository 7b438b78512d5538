/* ydbctl backup: copies all regions as of one instant. The .gld comes last, and marks it whole. */
#include <ctype.h>

#include "base/system.h"
#include "base/url.h"
#include "db/gld/edit.h"
#include "db/session.h"
#include "tool/progress.h"
#include "tool/tool.h"

typedef struct {
    const char *folder;
    db_t *db;
    size_t count; /* of regions */
    char **names; /* for each region, its file in the folder, once that has been written */
} backup_t;

static status_t path_in(const backup_t *backup, const char *name, buf_t *path)
{
    buf_clear(path);
    buf_printf(path, "%s/%s", backup->folder, name);
    return buf_status(path);
}

static const char *gld_name(const backup_t *backup)
{
    const char *path = gld_path(db_gld(backup->db));
    return url_is_postgres(bytes_of_string(path)) ? "postgresql.gld" : basename(path);
}

static bool name_is_taken(const backup_t *backup, const char *name)
{
    for (size_t i = 0; i < backup->count; i++)
        if (backup->names[i] && strcmp(backup->names[i], name) == 0)
            return true;
    return strcmp(name, gld_name(backup)) == 0;
}

/* A file keeps its name. If one from another folder has that, its region's name goes in front. */
static status_t choose_name(const backup_t *backup, size_t index, buf_t *name)
{
    const gld_t *gld = db_gld(backup->db);
    AUTO_BUF buf_t file = {0};
    TRY(gld_region_file(gld, index, &file));
    if (url_is_postgres(buf_bytes(&file))) { /* tables have only their region's name */
        buf_clear(&file);
        for (const char *next = gld_region_name(gld, index); *next; next++)
            buf_add_byte(&file, (uint8_t)tolower(*next));
    }
    const char *own = basename(buf_string(&file));
    for (unsigned tries = 0; tries == 0 || name_is_taken(backup, buf_string(name)); tries++) {
        buf_clear(name);
        for (unsigned i = 0; i < tries; i++)
            buf_printf(name, "%s-", gld_region_name(gld, index));
        buf_printf(name, "%s%s", own, strchr(own, '.') ? "" : ".dat");
        TRY(buf_status(name));
    }
    return ST_OK;
}

/* Regions that share a file through a link get a copy each: a .gld names no file twice. */
static status_t copy_region(backup_t *backup, session_t *session, size_t index)
{
    region_t *region;
    TRY(db_region(backup->db, index, &region));
    AUTO_BUF buf_t name = {0};
    TRY(choose_name(backup, index, &name));
    AUTO_FREE char *kept = strdup(buf_string(&name));
    if (!kept)
        return error_no_memory();
    AUTO_BUF buf_t path = {0};
    TRY(path_in(backup, kept, &path));
    progress_show("copying region %zu of %zu: %s", index + 1, backup->count, kept);
    TRY(session_copy_region(session, region, buf_string(&path)));
    backup->names[index] = TAKE(kept);
    return ST_OK;
}

static status_t fill_folder(backup_t *backup)
{
    const gld_t *gld = db_gld(backup->db);
    AUTO_BUF buf_t path = {0};
    TRY(path_in(backup, gld_name(backup), &path));
    if (access(buf_string(&path), F_OK) == 0)
        return error_set(ST_FILE_EXISTS,
                         "%s exists; a backup replaces nothing, so name a new folder",
                         buf_string(&path));
    AUTO(session_close) session_t *session = NULL;
    TRY(session_open(&session));
    bool is_one_instant = false;
    TRY(session_freeze(session, backup->db, &is_one_instant));
    for (size_t i = 0; i < backup->count; i++)
        TRY(copy_region(backup, session, i));
    if (!is_one_instant)
        tool_say("the backup is not of one instant, because its regions do not commit together");
    return gld_write_copy(gld, (const char *const *)backup->names, buf_string(&path));
}

static void remove_copies(const backup_t *backup)
{
    AUTO_BUF buf_t path = {0};
    for (size_t i = 0; i < backup->count; i++)
        if (backup->names[i] && path_in(backup, backup->names[i], &path) == ST_OK)
            unlink(buf_string(&path));
}

static status_t sync_new_folder(const char *folder)
{
    AUTO_FREE char *real = realpath(folder, NULL);
    return real ? sync_folder_of(real) : error_system(errno, "cannot find %s", folder);
}

static status_t back_up(const char *gld, const char *folder)
{
    AUTO(db_close) db_t *db = NULL;
    TRY(db_open(gld, &db));
    size_t count = gld_region_count(db_gld(db));
    AUTO_FREE char **names = calloc(count, sizeof *names);
    if (!names)
        return error_no_memory();
    bool made = mkdir(folder, 0777) == 0;
    if (!made && errno != EEXIST)
        return error_system(errno, "cannot make the folder %s", folder);

    backup_t backup = {.folder = folder, .db = db, .count = count, .names = names};
    status_t status = made ? sync_new_folder(folder) : ST_OK;
    if (status == ST_OK)
        status = fill_folder(&backup);
    if (status != ST_OK)
        remove_copies(&backup);
    if (status != ST_OK && made)
        rmdir(folder);
    for (size_t i = 0; i < count; i++)
        free(names[i]);
    return status;
}

static int run(const tool_call_t *call)
{
    return tool_finish(back_up(call->gld, call->operands[0]));
}

const tool_command_t backup_command = {
    .name = "backup",
    .operands = "DIR",
    .min_operands = 1,
    .max_operands = 1,
    .summary = "copy all regions as of one instant, with a .gld that opens them",
    .details =
        "Makes DIR if it is missing, and replaces no file in it. Others may write meanwhile.\n"
        "The copies are compact, and are on the disk when the command ends.\n",
    .run = run,
};
