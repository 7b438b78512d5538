/*
 * A process's coming to a database file and going from it, both inside the file's gate. The first
 * user recovers the journal; later ones join it, under whatever name they know the file; the last
 * merges it and removes the side files.
 */
#include <fcntl.h>

#include "base/fault.h"
#include "engine_file/internal.h"
#include "engine_file/journal/journal_file.h"

/* 0 if there is none. */
static uint64_t lock_file_inode(const char *path)
{
    path_t lock_file;
    struct stat info;
    bool exists = path_with_suffix(&lock_file, path, TREE_LOCK_SUFFIX) == ST_OK &&
                  stat(lock_file.text, &info) == 0;
    return exists ? info.st_ino : 0;
}

static bool journal_has_mark(const char *home, off_t mark, struct stat *info)
{
    path_t path;
    return path_with_suffix(&path, home, JOURNAL_SUFFIX) == ST_OK && stat(path.text, info) == 0 &&
           presence_mark_of(info) == mark;
}

/* Finds the name under which the present users opened the file. */
static status_t find_home(region_t *region, const char *path, off_t mark, path_t *home)
{
    struct stat info;
    if (journal_has_mark(path, mark, &info))
        return path_with_suffix(home, path, "");
    meta_t meta;
    TRY(tree_open(&region->tree, path, TREE_READ_ONLY, &meta));
    tree_close(&region->tree);
    if (journal_has_mark(meta.home, mark, &info) && stat(meta.home, &info) == 0 &&
        same_file(&info, &region->file))
        return path_with_suffix(home, meta.home, "");
    return error_set(ST_IN_USE,
                     "%s is in use under another name, or its journal was removed: use that name, "
                     "or first stop the programs that have it open",
                     path);
}

static status_t join_users(region_t *region, const char *path, off_t mark)
{
    path_t home;
    meta_t meta;
    TRY(find_home(region, path, mark, &home));
    TRY(journal_init(&region->journal, home.text));
    status_t status = journal_open(&region->journal, false);
    if (status == ST_UNDEFINED)
        return error_set(ST_DAMAGED, "%s was erased while in use", region->journal.path.text);
    TRY(status);
    /* LMDB would make a second lock file, and then lose commits. */
    if (lock_file_inode(home.text) != region->journal.shared->lock_inode)
        return error_set(ST_IN_USE,
                         "%s" TREE_LOCK_SUFFIX " was removed or replaced while in use: first stop "
                         "the programs that have %s open",
                         home.text, path);
    TRY(tree_open(&region->tree, home.text, TREE_SHARED, &meta));
    region->id = meta.id;
    return ST_OK;
}

static status_t open_alone(region_t *region, const char *path, bool abandon)
{
    bool writable = region->unwritable == ST_OK;
    meta_t meta;
    if (writable)
        TRY(tree_reset_lock_file(path, &region->file));
    TRY(tree_open(&region->tree, path, writable ? TREE_SHARED : TREE_READ_ONLY, &meta));
    TRY(journal_init(&region->journal, path));
    TRY(recovery_find_journal(region, &meta, abandon));
    fault_step("open: journal ready");
    journal_shared_t *shared = region->journal.shared;
    shared->settings = meta.settings;
    shared->lock_inode = lock_file_inode(path);
    shared->unclaimed =
        abandon || strcmp(meta.home, path) != 0 || meta.inode != region->file.st_ino;
    region->id = meta.id;
    if (!writable && (shared->position & POSITION_TURNING))
        return journal_restart(&region->journal, meta.epoch, meta.generation, false);
    return ST_OK;
}

static bool forbids_writing(status_t status)
{
    return status == ST_DENIED || status == ST_READ_ONLY || status == ST_NO_SPACE;
}

static status_t be_first_user(region_t *region, const char *path, bool abandon)
{
    if (region->unwritable == ST_OK) {
        if (presence_has_read_only_users(&region->presence))
            return error_set(ST_IN_USE,
                             "%s is being read by a program that cannot write to it, "
                             "and must stand still until that ends",
                             path);
        status_t status = open_alone(region, path, abandon);
        if (status != ST_OK)
            tree_remove_lock_file(path);
        if (!forbids_writing(status) || abandon)
            return status;
        journal_close(&region->journal);
        tree_close(&region->tree);
        region->unwritable = status;
    }
    if (abandon)
        return error_set(region->unwritable, "%s: %s", path, status_text(region->unwritable));
    return open_alone(region, path, false);
}

static status_t open_inside_gate(region_t *region, const char *path, bool abandon)
{
    off_t mark = 0;
    if (!presence_has_users(&region->presence, &mark))
        TRY(be_first_user(region, path, abandon));
    else if (abandon)
        return error_set(ST_IN_USE, "%s is in use", path);
    else if (region->unwritable != ST_OK)
        return error_set(region->unwritable,
                         "%s is in use, and sharing it takes the right to write to it", path);
    else
        TRY(join_users(region, path, mark));

    struct stat journal;
    struct stat opened;
    if (fstat(region->tree.fd, &opened) != 0 || !same_file(&opened, &region->file))
        return error_set(ST_IN_USE, "%s was replaced while it was being opened", path);
    if (region->unwritable != ST_OK)
        return presence_join(&region->presence, NULL, path);
    if (fstat(region->journal.fd, &journal) != 0)
        return error_system(errno, "cannot read %s", region->journal.path.text);
    return presence_join(&region->presence, &journal, path);
}

status_t region_attach(region_t *region, const char *real_path, bool abandon)
{
    presence_t *presence = &region->presence;
    region->journal.fd = -1;
    region->mirror = MIRROR_INITIALIZER;
    presence->fd = open(real_path, O_RDWR | O_CLOEXEC);
    if (presence->fd < 0) {
        region->unwritable = error_system(errno, "cannot open %s", real_path);
        if (!forbids_writing(region->unwritable))
            return region->unwritable;
        presence->read_only = true;
        presence->fd = open(real_path, O_RDONLY | O_CLOEXEC);
    }
    if (presence->fd < 0 || fstat(presence->fd, &region->file) != 0)
        return error_system(errno, "cannot open %s", real_path);
    TRY(presence_enter_gate(presence, real_path));
    status_t status = open_inside_gate(region, real_path, abandon);
    if (status == ST_OK)
        presence_leave_gate(presence);
    return status;
}

static status_t file_has_claim(region_t *region, bool *has)
{
    AUTO_WRITE tree_write_t write = {0};
    TRY(tree_begin_write(&region->tree, &write));
    *has = write.meta.home[0] != '\0';
    return ST_OK;
}

/* Whatever stops this leaves the files as a crash would, for the next user to recover. */
static status_t close_last(region_t *region)
{
    /* exit() may come from a signal handler, in the middle of a read. */
    if (!mirror_trim(&region->mirror, SIZE_MAX))
        return ST_IN_USE;
    TRY(region_lock_alone(region, true));
    AUTO(region_unlock) region_t *locked = region;
    if (journal_position(&locked->journal) & POSITION_PREPARED)
        return ST_IN_USE;
    fault_step("close: begun");
    bool has_claim = false;
    TRY(file_has_claim(region, &has_claim));
    if (has_claim)
        TRY(checkpoint(region, (checkpoint_t){.closing = true}));
    fault_step("close: merged");

    /* If the file was removed meanwhile, these names may belong to its successor. */
    struct stat ours;
    struct stat named;
    const char *journal = region->journal.path.text;
    if (fstat(region->journal.fd, &ours) == 0 && stat(journal, &named) == 0 &&
        same_file(&ours, &named)) {
        unlink(journal);
        fault_step("close: journal removed");
        tree_remove_lock_file(region->tree.path.text);
    }
    return ST_OK;
}

void region_leave(region_t *region)
{
    if (atomic_exchange(&region->has_left, true))
        return;
    off_t mark = 0;
    if (region->unwritable == ST_OK &&
        presence_enter_gate(&region->presence, region->tree.path.text) == ST_OK &&
        !presence_has_users(&region->presence, &mark))
        close_last(region);
    presence_leave(&region->presence);
}

void region_detach(region_t *region)
{
    overlay_clear(&region->mirror.overlay, 0);
    tree_close(&region->tree);
    journal_close(&region->journal);
    if (region->presence.fd >= 0) {
        presence_leave(&region->presence);
        close(region->presence.fd);
    }
}
