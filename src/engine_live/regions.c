#include "engine_live/regions.h"

#include "engine_live/span.h"
#include "text/key.h"

enum { GLOBALS_REMEMBERED = 4096 };

typedef struct {
    settings_t settings;
    bool has_own_collation;
} global_t;

settings_t live_settings(const region_t *region)
{
    (void)region;
    return (settings_t){KEY_SIZE_MAX, VALUE_MAX, NULLS_ALWAYS, true};
}

static bool recall(site_t *site, bytes_t name, global_t *global)
{
    GUARD(&site->mutex);
    bytes_t stored;
    bool is_known = omap_get(&site->settings, name, &stored);
    if (is_known)
        memcpy(global, stored.ptr, sizeof *global);
    return is_known;
}

static status_t learn(site_t *site, const reader_t *asker, bytes_t name, global_t *global)
{
    if (asker && asker->may_not_ask)
        return ST_INTERRUPTED;
    patience_t patience = {NO_DEADLINE, asker ? asker->interrupt : (interrupt_t){0}};
    TRY(key_check_name(name));
    AUTO_EXCHANGE exchange_t exchange = exchange_new("settings", ONLY_READS, patience);
    request_add(&exchange.request, name);
    TRY(site_exchange(site, &exchange));
    enum { KEY, RECORD, NULLS, STANDARD, CUSTOM, FACTS };
    int64_t facts[FACTS];
    for (size_t i = 0; i < FACTS; i++)
        TRY(reply_take_number(&exchange.body, &facts[i]));
    /* M numbers the rules for empty subscripts as we do. Where its regions differ, it judges. */
    *global = (global_t){{(uint32_t)facts[KEY], (uint32_t)facts[RECORD],
                          facts[NULLS] < 0 ? NULLS_ALWAYS : (null_subscripts_t)facts[NULLS],
                          facts[STANDARD]},
                         facts[CUSTOM]};
    GUARD(&site->mutex);
    if (site->settings.count >= GLOBALS_REMEMBERED)
        omap_clear(&site->settings);
    return omap_put(&site->settings, name, bytes_of(global, sizeof *global));
}

status_t live_settings_for(region_t *region, const reader_t *asker, bytes_t key,
                           settings_t *settings)
{
    bytes_t name = key_name(key);
    global_t global;
    if (!recall(site_of(region), name, &global))
        TRY(learn(site_of(region), asker, name, &global));
    *settings = global.settings;
    return global.has_own_collation && key.len > name.len + 1 ? refuse_collation(name) : ST_OK;
}

typedef struct {
    bytes_t name;
    const char *file;
    int64_t updates;
} m_region_t;

static status_t for_each_region(site_t *site, status_t (*visit)(void *context, m_region_t region),
                                void *context)
{
    AUTO_EXCHANGE exchange_t exchange = exchange_new("regions", ONLY_READS, ENDLESS_PATIENCE);
    TRY(site_exchange(site, &exchange));
    STACK_BUF(path, 256);
    while (exchange.body.len > 0) {
        m_region_t region;
        bytes_t file;
        TRY(reply_take(&exchange.body, &region.name));
        TRY(reply_take(&exchange.body, &file));
        TRY(reply_take_number(&exchange.body, &region.updates));
        TRY(buf_set(&path, file));
        region.file = buf_string(&path);
        TRY(buf_status(&path));
        TRY(visit(context, region));
    }
    return ST_OK;
}

/* The rights in `file` that everyone is sure to have who is owner, group or other to `like`. */
static mode_t sure_rights(const struct stat *file, const struct stat *like)
{
    bool same_owner = file->st_uid == like->st_uid;
    mode_t owner = file->st_mode >> 6 & 07;
    mode_t group = file->st_mode >> 3 & 07;
    mode_t other = file->st_mode & 07;
    mode_t either = group & other;
    if (file->st_gid != like->st_gid)
        group = other = either;
    if (same_owner)
        return owner << 6 | group << 3 | other;
    return either << 6 | (group & owner) << 3 | (other & owner);
}

static status_t add_path(void *paths, m_region_t region)
{
    buf_add(paths, bytes_of(region.file, strlen(region.file) + 1));
    return buf_status(paths);
}

static bytes_t known_paths(site_t *site, buf_t *found)
{
    GUARD(&site->mutex);
    if (site->paths.len == 0 && found->len > 0) {
        site->paths = *found;
        *found = (buf_t){0};
    }
    return buf_bytes(&site->paths);
}

/* M is asked only once, so that watching the modes never restarts a process that was stopped. */
static status_t find_paths(site_t *site, bytes_t *paths)
{
    AUTO_BUF buf_t found = {0};
    if (known_paths(site, &found).len == 0)
        TRY(for_each_region(site, add_path, &found));
    *paths = known_paths(site, &found);
    return ST_OK;
}

/* The site counts as one file, which gives nobody more than the strictest of its files. */
status_t live_stat(const region_t *region, struct stat *info)
{
    bytes_t paths;
    TRY(find_paths(site_of(region), &paths));
    *info = (struct stat){0};
    for (size_t at = 0; at < paths.len;) {
        const char *path = (const char *)paths.ptr + at;
        struct stat file;
        if (stat(path, &file) != 0)
            return error_system(errno, "cannot read %s", path);
        if (at == 0) {
            *info = file;
        } else {
            info->st_mode &= S_IFMT | sure_rights(&file, info);
            info->st_size += file.st_size;
            info->st_blocks += file.st_blocks;
        }
        at += strlen(path) + 1;
    }
    return ST_OK;
}

static status_t add_updates(void *count, m_region_t region)
{
    *(uint64_t *)count += (uint64_t)region.updates;
    return ST_OK;
}

status_t live_count_updates(region_t *region, uint64_t *count)
{
    *count = 0;
    return for_each_region(site_of(region), add_updates, count);
}

static status_t add_description(void *text, m_region_t region)
{
    buf_printf(text, "  region of M:      %.*s, in %s\n", BYTES_ARGS(region.name), region.file);
    return ST_OK;
}

status_t live_describe(region_t *region, buf_t *text)
{
    site_t *site = site_of(region);
    buf_printf(text, "  served by:        %s\n", site->installation.program);
    TRY(for_each_region(site, add_description, text));
    return buf_status(text);
}
