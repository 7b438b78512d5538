#include "engine_live/installation.h"

#include <fcntl.h>
#include <stdio.h>
#include <strings.h>

#include "base/cleanup.h"
#include "base/descriptors.h"
#include "base/system.h"

/* The variables that M does not inherit from us. */
static const char *const replaced[] = {
    /* We set these. YottaDB prefers the first of each pair, and GT.M knows the second. */
    "ydb_dist=", "gtm_dist=", "ydb_gbldir=", "gtmgbldir=", "ydb_routines=", "gtmroutines=",
    /* It makes YottaDB overlook conflicts in the globals that it names, which we rely on it to see.
     */
    "ydb_app_ensures_isolation="};

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

static bool has(const char *folder, const char *file)
{
    char path[PATH_MAX];
    int len = snprintf(path, sizeof path, "%s/%s", folder, file);
    return len < (int)sizeof path && access(path, F_OK) == 0;
}

/* A program that runs on our library has $ydb_dist set to our folder. */
static bool is_ours(const char *folder)
{
    return has(folder, "ydbfs-dist") || (has(folder, "libyottadb.h") && !has(folder, "mupip"));
}

/* It is never guessed: another version of M may upgrade the files that it opens. */
static status_t choose_folder(const char *gld, const char **folder)
{
    static const char *const names[] = {"ydb_dist", "gtm_dist"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        *folder = variable(names[i]);
        if (!*folder || is_ours(*folder))
            continue;
        if (has(*folder, "yottadb") || has(*folder, "mumps"))
            return ST_OK;
        return error_set(ST_NO_GLD,
                         "$%s is %s, which has no program yottadb or mumps: set it as the programs "
                         "that use %s have it",
                         names[i], *folder, gld);
    }
    return error_set(ST_NO_GLD,
                     "%s belongs to GT.M or YottaDB: set $gtm_dist or $ydb_dist to the "
                     "installation that runs it, as its own programs have it",
                     gld);
}

static const char *setting(bool is_yottadb, const char *own_name, const char *gtm_name)
{
    const char *value = is_yottadb ? variable(own_name) : NULL;
    return value ? value : variable(gtm_name);
}

/* They are compiled apart for UTF-8 mode, and most installations keep them in a library. */
static void add_utilities(buf_t *out, const char *folder, bool is_yottadb)
{
    const char *charset = setting(is_yottadb, "ydb_chset", "gtm_chset");
    bool is_apart = charset && strcasecmp(charset, "UTF-8") == 0 && has(folder, "utf8");
    char library[32];
    snprintf(library, sizeof library, "%s%s", is_apart ? "utf8/" : "",
             is_yottadb ? "libyottadbutil.so" : "libgtmutil.so");
    buf_printf(out, "%s/%s", folder, has(folder, library) ? library : is_apart ? "utf8" : ".");
}

static bool is_replaced(const char *assignment)
{
    for (size_t i = 0; i < COUNT_OF(replaced); i++)
        if (strncmp(assignment, replaced[i], strlen(replaced[i])) == 0)
            return true;
    return false;
}

static status_t take_environment(const char *folder, const char *gld, buf_t *out)
{
    for (char **assignment = environ; assignment && *assignment; assignment++)
        if (!is_replaced(*assignment))
            buf_add(out, bytes_of(*assignment, strlen(*assignment) + 1));
    buf_printf(out, "ydb_dist=%s%cgtm_dist=%s%c", folder, 0, folder, 0);
    buf_printf(out, "ydb_gbldir=%s%cgtmgbldir=%s%c", gld, 0, gld, 0);
    return buf_status(out);
}

static char *joined(const char *first, const char *between, const char *second)
{
    char *text = NULL;
    return asprintf(&text, "%s%s%s", first, between, second) < 0 ? NULL : text;
}

status_t installation_find(const char *gld, installation_t *installation)
{
    *installation = (installation_t){.start_folder = -1};
    /* M would open another file. */
    const char *base = strrchr(gld, '/');
    if (strchr(gld, '$') || !strchr(base ? base : gld, '.'))
        return error_set(ST_BAD_GLD, "M cannot open %s: give it an extension, and no $ in its path",
                         gld);
    const char *folder = NULL;
    TRY(choose_folder(gld, &folder));
    bool is_yottadb = has(folder, "yottadb");
    AUTO_BUF buf_t utilities = {0};
    add_utilities(&utilities, folder, is_yottadb);
    const char *routines = setting(is_yottadb, "ydb_routines", "gtmroutines");

    installation->folder = strdup(folder);
    installation->program = joined(folder, "/", is_yottadb ? "yottadb" : "mumps");
    installation->utilities = strdup(buf_string(&utilities));
    installation->routines = joined(routines ? routines : ".", " ", buf_string(&utilities));
    if (utilities.failed || !installation->folder || !installation->program ||
        !installation->utilities || !installation->routines)
        return error_no_memory();
    installation->start_folder = open_file(".", O_PATH, 0);
    return take_environment(folder, gld, &installation->environment);
}

void installation_free(installation_t *installation)
{
    free(installation->folder);
    free(installation->program);
    free(installation->utilities);
    free(installation->routines);
    buf_free(&installation->environment);
    close_auto(&installation->start_folder);
}
