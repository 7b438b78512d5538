/* Keeps each database file's owner and mode. */
#include "mount/modes.h"

#include "text/key.h"

typedef struct {
    _Atomic uid_t uid;
    _Atomic gid_t gid;
    _Atomic mode_t mode; /* the bits for reading and writing */
} ownership_t;

struct modes {
    db_t *db;
    size_t count;
    ownership_t regions[];
};

static status_t load(modes_t *modes, size_t index, bool *changed)
{
    region_t *region;
    struct stat file;
    TRY(db_region(modes->db, index, &region));
    TRY(region_stat(region, &file));
    mode_t mode = file.st_mode & (region_check_writable(region) == ST_OK ? 0666 : 0444);
    ownership_t *known = &modes->regions[index];
    *changed |= atomic_exchange(&known->uid, file.st_uid) != file.st_uid;
    *changed |= atomic_exchange(&known->gid, file.st_gid) != file.st_gid;
    *changed |= atomic_exchange(&known->mode, mode) != mode;
    return ST_OK;
}

status_t modes_open(db_t *db, modes_t **modes)
{
    size_t count = gld_region_count(db_gld(db));
    AUTO_FREE modes_t *made = calloc(1, sizeof *made + count * sizeof *made->regions);
    if (!made)
        return error_no_memory();
    made->db = db;
    made->count = count;
    bool changed = false;
    for (size_t i = 0; i < count; i++)
        TRY(load(made, i, &changed));
    *modes = TAKE(made);
    return ST_OK;
}

bool modes_reload(modes_t *modes)
{
    bool changed = false;
    for (size_t i = 0; i < modes->count; i++)
        load(modes, i, &changed); /* a file that cannot be asked keeps what it had */
    return changed;
}

size_t modes_region_of(const modes_t *modes, bytes_t key)
{
    return modes->count == 1 ? 0 : gld_region_of(db_gld(modes->db), key.len ? key_name(key) : key);
}

static const ownership_t *ownership_of(const modes_t *modes, bytes_t key)
{
    return &modes->regions[modes_region_of(modes, key)];
}

void modes_fill(const modes_t *modes, bytes_t key, bool is_dir, struct stat *attributes)
{
    const ownership_t *ownership = ownership_of(modes, key);
    mode_t mode = ownership->mode;
    attributes->st_uid = ownership->uid;
    attributes->st_gid = ownership->gid;
    attributes->st_mode = is_dir ? S_IFDIR | mode | (mode & 0444) >> 2 : S_IFREG | mode;
}

/* 1 or 0; or -1 if the caller's groups cannot be found out. */
static int is_in_group(const mount_t *mount, const caller_t *caller, gid_t gid)
{
    if (caller->gid == gid)
        return 1;
    gid_t groups[1024];
    int count = mount->kernel.list_groups(caller, COUNT_OF(groups), groups);
    for (int i = 0; i < count && i < (int)COUNT_OF(groups); i++)
        if (groups[i] == gid)
            return 1;
    return count < 0 || count > (int)COUNT_OF(groups) ? -1 : 0;
}

static int rights_to(const mount_t *mount, const caller_t *caller, const ownership_t *ownership)
{
    uid_t uid = caller->uid;
    mode_t mode = ownership->mode;
    if (uid == 0 || uid == mount->uid)
        return R_OK | W_OK;
    if (uid == ownership->uid)
        return (int)(mode >> 6);
    int group = (int)(mode >> 3 & 07);
    int others = (int)(mode & 07);
    int member = group == others ? 0 : is_in_group(mount, caller, ownership->gid);
    if (member < 0)
        return group & others;
    return member ? group : others;
}

int modes_rights(const mount_t *mount, const caller_t *caller, bytes_t key)
{
    return rights_to(mount, caller, ownership_of(mount->modes, key));
}

bool modes_guard_variable(const mount_t *mount, bytes_t key)
{
    mode_t mode =
        ownership_of(mount->modes, key)->mode & ownership_of(mount->modes, BYTES(""))->mode;
    return mount->options->allow_other && !mount->options->relaxed && (mode & 0444) != 0444;
}

status_t modes_list_rights(const mount_t *mount, const caller_t *caller, buf_t *rights)
{
    for (size_t i = 0; i < mount->modes->count; i++)
        buf_add_byte(rights, (uint8_t)rights_to(mount, caller, &mount->modes->regions[i]));
    return buf_status(rights);
}
