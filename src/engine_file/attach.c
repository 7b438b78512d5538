/*
 * A process's coming to a database file and going from it, both inside the file's gate. The first
 * user recovers the journal; later ones join it, under whatever name they know the file; the last
 * merges it and removes the side files.
 */
#include <fcntl.h>

#include "base/fault.h"
#include "engine_file/journal/journal_file.h"
#include "engine_file/store.h"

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
static status_t find_home(store_t *store, const char *path, off_t mark, path_t *home)
{
    struct stat info;
    if (journal_has_mark(path, mark, &info))
        return path_with_suffix(home, path, "");
    meta_t meta;
    TRY(tree_open(&store->tree, path, TREE_READ_ONLY, &meta));
    tree_close(&store->tree);
    if (journal_has_mark(meta.home, mark, &info) && stat(meta.home, &info) == 0 &&
        same_file(&info, &store->file))
        return path_with_suffix(home, meta.home, "");
    return error_set(ST_IN_USE,
                     "%s is in use under another name, or its journal was removed: use that name, "
                     "or first stop the programs that have it open",
                     path);
}

static status_t join_users(store_t *store, const char *path, off_t mark)
{
    path_t home;
    meta_t meta;
    TRY(find_home(store, path, mark, &home));
    TRY(journal_init(&store->journal, home.text));
    status_t status = journal_open(&store->journal, false);
    if (status == ST_UNDEFINED)
        return error_set(ST_DAMAGED, "%s was erased while in use", store->journal.path.text);
    TRY(status);
    /* LMDB would make a second lock file, and then lose commits. */
    if (lock_file_inode(home.text) != store->journal.shared->lock_inode)
        return error_set(ST_IN_USE,
                         "%s" TREE_LOCK_SUFFIX " was removed or replaced while in use: first stop "
                         "the programs that have %s open",
                         home.text, path);
    TRY(tree_open(&store->tree, home.text, TREE_SHARED, &meta));
    store->id = meta.id;
    return ST_OK;
}

static status_t open_alone(store_t *store, const char *path, bool abandon)
{
    bool writable = store->unwritable == ST_OK;
    meta_t meta;
    if (writable)
        TRY(tree_reset_lock_file(path, &store->file));
    TRY(tree_open(&store->tree, path, writable ? TREE_SHARED : TREE_READ_ONLY, &meta));
    TRY(journal_init(&store->journal, path));
    TRY(recovery_find_journal(store, &meta, abandon));
    fault_step("open: journal ready");
    journal_shared_t *shared = store->journal.shared;
    shared->settings = meta.settings;
    shared->lock_inode = lock_file_inode(path);
    shared->unclaimed = abandon || strcmp(meta.home, path) != 0 || meta.inode != store->file.st_ino;
    store->id = meta.id;
    if (!writable && (shared->position & POSITION_TURNING))
        return journal_restart(&store->journal, meta.epoch, meta.generation, false);
    return ST_OK;
}

static bool forbids_writing(status_t status)
{
    return status == ST_DENIED || status == ST_READ_ONLY || status == ST_NO_SPACE;
}

static status_t be_first_user(store_t *store, const char *path, bool abandon)
{
    if (store->unwritable == ST_OK) {
        if (presence_has_read_only_users(&store->presence))
            return error_set(ST_IN_USE,
                             "%s is being read by a program that cannot write to it, "
                             "and must stand still until that ends",
                             path);
        status_t status = open_alone(store, path, abandon);
        if (status != ST_OK)
            tree_remove_lock_file(path);
        if (!forbids_writing(status) || abandon)
            return status;
        journal_close(&store->journal);
        tree_close(&store->tree);
        store->unwritable = status;
    }
    if (abandon)
        return error_set(store->unwritable, "%s: %s", path, status_text(store->unwritable));
    return open_alone(store, path, false);
}

static status_t open_inside_gate(store_t *store, const char *path, bool abandon)
{
    off_t mark = 0;
    if (!presence_has_users(&store->presence, &mark))
        TRY(be_first_user(store, path, abandon));
    else if (abandon)
        return error_set(ST_IN_USE, "%s is in use", path);
    else if (store->unwritable != ST_OK)
        return error_set(store->unwritable,
                         "%s is in use, and sharing it takes the right to write to it", path);
    else
        TRY(join_users(store, path, mark));

    struct stat journal;
    struct stat opened;
    if (fstat(store->tree.fd, &opened) != 0 || !same_file(&opened, &store->file))
        return error_set(ST_IN_USE, "%s was replaced while it was being opened", path);
    if (store->unwritable != ST_OK)
        return presence_join(&store->presence, NULL, path);
    if (fstat(store->journal.fd, &journal) != 0)
        return error_system(errno, "cannot read %s", store->journal.path.text);
    return presence_join(&store->presence, &journal, path);
}

status_t store_attach(store_t *store, const char *real_path, bool abandon)
{
    presence_t *presence = &store->presence;
    store->journal.fd = -1;
    store->mirror = MIRROR_INITIALIZER;
    presence->fd = open(real_path, O_RDWR | O_CLOEXEC);
    if (presence->fd < 0) {
        store->unwritable = error_system(errno, "cannot open %s", real_path);
        if (!forbids_writing(store->unwritable))
            return store->unwritable;
        presence->read_only = true;
        presence->fd = open(real_path, O_RDONLY | O_CLOEXEC);
    }
    if (presence->fd < 0 || fstat(presence->fd, &store->file) != 0)
        return error_system(errno, "cannot open %s", real_path);
    TRY(presence_enter_gate(presence, real_path));
    status_t status = open_inside_gate(store, real_path, abandon);
    if (status == ST_OK)
        presence_leave_gate(presence);
    return status;
}

static status_t file_has_claim(store_t *store, bool *has)
{
    meta_t meta;
    TRY(tree_latest_meta(&store->tree, &meta));
    *has = meta.home[0] != '\0';
    return ST_OK;
}

/* Whatever stops this leaves the files as a crash would, for the next user to recover. */
static status_t close_last(store_t *store)
{
    /* exit() may come from a signal handler, in the middle of a read. */
    if (!mirror_trim(&store->mirror, SIZE_MAX))
        return ST_IN_USE;
    TRY(store_lock_alone(store, true));
    AUTO(store_unlock) store_t *locked = store;
    if (journal_position(&locked->journal) & POSITION_PREPARED)
        return ST_IN_USE;
    fault_step("close: begun");
    bool has_claim = false;
    TRY(file_has_claim(store, &has_claim));
    if (has_claim)
        TRY(checkpoint(store, (checkpoint_t){.closing = true}));
    fault_step("close: merged");

    /* If the file was removed meanwhile, these names may belong to its successor. */
    struct stat ours;
    struct stat named;
    const char *journal = store->journal.path.text;
    if (fstat(store->journal.fd, &ours) == 0 && stat(journal, &named) == 0 &&
        same_file(&ours, &named)) {
        unlink(journal);
        fault_step("close: journal removed");
        tree_remove_lock_file(store->tree.path.text);
    }
    return ST_OK;
}

void store_leave(store_t *store)
{
    if (atomic_exchange(&store->has_left, true))
        return;
    off_t mark = 0;
    if (store->unwritable == ST_OK &&
        presence_enter_gate(&store->presence, store->tree.path.text) == ST_OK &&
        !presence_has_users(&store->presence, &mark))
        close_last(store);
    presence_leave(&store->presence);
}

void store_detach(store_t *store)
{
    overlay_clear(&store->mirror.overlay, 0);
    tree_close(&store->tree);
    journal_close(&store->journal);
    if (store->presence.fd >= 0) {
        presence_leave(&store->presence);
        close(store->presence.fd);
    }
}
