/*
 * A process's coming to a database file and going from it. Users do both inside the file's gate.
 * The first recovers the journal; later ones join it, under whatever name they know the file; the
 * last merges it and removes the side files. A process that cannot be a user is a guest.
 *
 * The process in the gate may be stopped. A newcomer then reads as a guest, and waits for the gate
 * only when it has something to write.
 */
#include <fcntl.h>
#include <stdio.h>

#include "base/descriptors.h"
#include "base/fault.h"
#include "engine_file/guest.h"
#include "engine_file/journal/journal_file.h"

enum {
    LONG_TO_MERGE = 1 << 20, /* a journal of this length takes a while */
    SLICE_KEYS = 200000,     /* this bounds a slice whose updates change few pages */
};

#define GATE_PATIENCE SECOND

static uint64_t oldest_pin(void *context)
{
    store_t *store = context;
    return pins_oldest(store->index.shared ? &store->index.shared->pins : NULL, &store->presence);
}

/* Snapshot 0 stands for whichever is the latest, before we can know. */
static status_t open_tree(store_t *store, const char *path, meta_t *meta)
{
    TRY(presence_pin(&store->presence, 0, 0, path));
    status_t status = tree_open(&store->tree, path, TREE_READ_ONLY, meta);
    presence_unpin(&store->presence, 0, 0);
    TRY(status);
    struct stat opened;
    if (fstat(store->tree.fd, &opened) != 0 || !same_file(&opened, &store->file))
        return error_set(ST_IN_USE, "%s was replaced while it was being opened", path);
    store->tree.oldest_pin = oldest_pin;
    store->tree.pin_context = store;
    store->presence.other_fd = store->tree.fd;
    store->id = meta->id;
    store->settings = meta->settings;
    return ST_OK;
}

status_t store_read_meta(store_t *store, meta_t *meta)
{
    pin_t pin = {0};
    uint64_t latest = tree_last_commit(&store->tree);
    TRY(pin_set(&pin, NULL, &store->presence, latest, store_path(store)));
    status_t status = tree_latest_meta(&store->tree, meta);
    pin_clear(&pin, &store->presence);
    if (status == ST_OK)
        store->settings = meta->settings;
    return status;
}

static bool journal_has_mark(const char *home, off_t mark)
{
    path_t path;
    struct stat info;
    return path_with_suffix(&path, home, JOURNAL_SUFFIX) == ST_OK && stat(path.text, &info) == 0 &&
           presence_mark_of(info.st_ino) == mark;
}

static status_t refuse_name(const store_t *store)
{
    return error_set(ST_IN_USE,
                     "%s is in use under another name, or its journal was removed: use that name, "
                     "or first stop the programs that have it open",
                     store_path(store));
}

static status_t refuse_format_1(const store_t *store)
{
    return error_set(
        ST_IN_USE, "%s is in use by a program with an older ydbfs: first stop that, or upgrade it",
        store_path(store));
}

/* Finds the name under which the present users opened the file. */
static status_t find_home(store_t *store, off_t mark, path_t *home)
{
    if (journal_has_mark(store_path(store), mark))
        return path_with_suffix(home, store_path(store), "");
    meta_t meta;
    struct stat info;
    TRY(store_read_meta(store, &meta));
    if (journal_has_mark(meta.home, mark) && stat(meta.home, &info) == 0 &&
        same_file(&info, &store->file))
        return path_with_suffix(home, meta.home, "");
    return refuse_name(store);
}

status_t store_find_users(store_t *store, off_t mark, bool is_writable, journal_t *journal,
                          path_t *home)
{
    TRY(find_home(store, mark, home));
    TRY(journal_init(journal, home->text));
    status_t status = journal_open(journal, is_writable);
    if (status == ST_UNDEFINED)
        return error_set(ST_DAMAGED, "%s was erased while in use", journal->path.text);
    TRY(status);
    if (presence_mark_of(journal->inode) != mark)
        return refuse_name(store);
    return journal_header(journal)->version == JOURNAL_VERSION ? ST_OK : refuse_format_1(store);
}

static status_t join_users(store_t *store, off_t mark)
{
    path_t home;
    meta_t meta;
    TRY(store_find_users(store, mark, true, &store->journal, &home));
    status_t status = index_file_open(&store->index, home.text, true);
    /* With pins of our own, nobody would spare the pages that we read. */
    if (status == ST_NO_FILE ||
        (status == ST_OK && store->index.inode != store->journal.shared->index_inode))
        return error_set(ST_IN_USE,
                         "%s" INDEX_SUFFIX " was removed or replaced while in use: first stop the "
                         "programs that have %s open",
                         home.text, store_path(store));
    TRY(status);
    if (strcmp(home.text, store_path(store)) == 0)
        return ST_OK;
    if (store->references > 0) /* threads are reading under this name already */
        return refuse_name(store);
    tree_close(&store->tree);
    return open_tree(store, home.text, &meta);
}

static status_t make_side_files(store_t *store, bool abandon)
{
    const char *path = store_path(store);
    meta_t meta;
    TRY(store_read_meta(store, &meta));
    TRY(tree_reset_lock_file(path, &store->file));
    TRY(index_file_create(&store->index, path, &store->file));
    TRY(recovery_as_user(store, &meta, abandon));
    fault_step("open: journal ready");
    journal_shared_t *shared = store->journal.shared;
    shared->settings = meta.settings;
    shared->index_inode = store->index.inode;
    shared->unclaimed = abandon || strcmp(meta.home, path) != 0 || meta.inode != store->file.st_ino;
    /* In a large file, a first generation that is short and scattered would cost much. */
    if (store->file.st_size > JOURNAL_LONG)
        shared->limit = merge_long_limit(store);
    return ST_OK;
}

static void remove_side_files(const store_t *store)
{
    index_file_remove(store_path(store));
    tree_remove_lock_file(store_path(store));
}

static status_t be_first_user(store_t *store, bool abandon)
{
    if (presence_has_format_1_readers(&store->presence))
        return refuse_format_1(store);
    status_t status = make_side_files(store, abandon);
    if (status != ST_OK)
        remove_side_files(store);
    return status;
}

static status_t join_inside_gate(store_t *store, bool abandon)
{
    off_t mark = 0;
    if (!presence_has_users(&store->presence, &mark))
        TRY(be_first_user(store, abandon));
    else if (abandon)
        return error_set(ST_IN_USE, "%s is in use", store_path(store));
    else
        TRY(join_users(store, mark));
    TRY(tree_open_for_writing(&store->tree));
    return presence_join(&store->presence, store->journal.inode, store_path(store));
}

static status_t enter_gate(store_t *store, int64_t patience)
{
    int64_t deadline = clock_monotonic() + patience;
    status_t status = presence_enter_gate(&store->presence, deadline, store_path(store));
    return status == ST_TIMEOUT ? obstacle_error(store, OBSTACLE_GATE, status) : status;
}

static status_t become_user(store_t *store, int64_t patience, bool abandon)
{
    TRY(enter_gate(store, patience));
    status_t status = join_inside_gate(store, abandon);
    if (status != ST_OK) {
        journal_close(&store->journal);
        index_file_close(&store->index);
    }
    store->is_user = status == ST_OK;
    presence_leave_gate(&store->presence);
    return status;
}

static status_t become_guest(store_t *store, const meta_t *meta)
{
    TRY(presence_join_guests(&store->presence, store_path(store)));
    /* That keeps out the programs of format 1, who ignore pins, but for one that is in the gate. */
    while (meta->version == 1 && presence_gate_is_taken(&store->presence))
        clock_sleep(MILLISECOND);
    AUTO(guest_close) guest_t *trial = NULL;
    return guest_open(store, &trial);
}

static bool forbids_writing(status_t status)
{
    return status == ST_DENIED || status == ST_READ_ONLY || status == ST_NO_SPACE ||
           status == ST_TIMEOUT;
}

static void start_closed(store_t *store)
{
    store->presence.fd = -1;
    store->journal.map = MAPPING_CLOSED;
    store->index = INDEX_FILE_CLOSED;
    store->slice_keys = SLICE_KEYS;
}

status_t store_attach(store_t *store, const char *real_path, bool abandon)
{
    presence_t *presence = &store->presence;
    start_closed(store);
    presence->fd = open_file(real_path, O_RDWR, 0);
    if (presence->fd < 0) {
        store->unwritable = error_system(errno, "cannot open %s", real_path);
        if (!forbids_writing(store->unwritable) || abandon)
            return store->unwritable;
        presence->fd = open_file(real_path, O_RDONLY, 0);
    }
    if (presence->fd < 0 || fstat(presence->fd, &store->file) != 0)
        return error_system(errno, "cannot open %s", real_path);
    meta_t meta;
    TRY(open_tree(store, real_path, &meta));
    if (store->unwritable == ST_OK)
        store->unwritable = become_user(store, GATE_PATIENCE, abandon);
    if (!forbids_writing(store->unwritable) || abandon || !store->tree.reading.env)
        return store->unwritable;
    return become_guest(store, &meta);
}

static status_t refuse_inherited(const store_t *parents)
{
    return error_set(ST_IO, "%s was moved or removed since the parent process opened it",
                     store_path(parents));
}

/* The program may have closed a descriptor that it inherited, and used the number again. */
static bool has_inode(int fd, ino_t inode)
{
    struct stat info;
    return fstat(fd, &info) == 0 && info.st_ino == inode;
}

static int copy_descriptor(const mapping_t *map)
{
    return fcntl(map->fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
}

static status_t join_parent(store_t *store, const store_t *parents)
{
    off_t mark = 0;
    if (!presence_has_users(&store->presence, &mark) ||
        mark != presence_mark_of(parents->journal.inode))
        return refuse_inherited(parents);
    TRY(journal_init(&store->journal, store_path(parents)));
    TRY(journal_open_descriptor(&store->journal, copy_descriptor(&parents->journal.map), true));
    TRY(index_file_open_descriptor(&store->index, copy_descriptor(&parents->index.map), true,
                                   store_path(parents)));
    TRY(tree_open_for_writing(&store->tree));
    return presence_join(&store->presence, store->journal.inode, store_path(parents));
}

static status_t attach_by_link(store_t *store, const store_t *parents, const char *link)
{
    char target[32];
    snprintf(target, sizeof target, "/proc/self/fd/%d", parents->tree.fd);
    store->file = parents->file;
    if (symlink(target, link) != 0 || (store->presence.fd = open_file(link, O_RDWR, 0)) < 0)
        return refuse_inherited(parents);
    meta_t meta;
    TRY(open_tree(store, link, &meta));
    TRY(presence_enter_gate(&store->presence, NO_DEADLINE, store_path(parents)));
    status_t status = join_parent(store, parents);
    store->is_user = status == ST_OK;
    presence_leave_gate(&store->presence);
    store->tree.path = parents->tree.path;
    return status;
}

/*
 * LMDB opens a file only by name, so the file gets one for a moment, in a private folder. LMDB's
 * lock file is then this process's own, which is safe: the merge's mutex orders the writers.
 */
status_t store_attach_inherited(store_t *store, const store_t *parents)
{
    start_closed(store);
    if (!parents->is_user || !has_inode(parents->tree.fd, parents->file.st_ino) ||
        !has_inode(parents->journal.map.fd, parents->journal.inode) ||
        !has_inode(parents->index.map.fd, parents->index.inode))
        return refuse_inherited(parents);
    path_t folder;
    path_t link = {""};
    TRY(path_with_suffix(&folder, path_temporary_folder().text, "/ydbfs-XXXXXX"));
    if (!mkdtemp(folder.text))
        return error_system(errno, "cannot make %s", folder.text);
    status_t status = path_with_suffix(&link, folder.text, "/file");
    if (status == ST_OK) {
        status = attach_by_link(store, parents, link.text);
        tree_remove_lock_file(link.text);
        unlink(link.text);
    }
    rmdir(folder.text);
    return status;
}

static status_t try_to_be_user(store_t *store)
{
    DEFER_CANCEL;
    if (mutex_lock(&store->side_files_mutex, NULL, ENDLESS_PATIENCE) != ST_OK)
        return obstacle_error(store, OBSTACLE_COMMIT, ST_DEADLOCK);
    status_t status = store->is_user ? ST_OK : become_user(store, 0, false);
    mutex_unlock(&store->side_files_mutex);
    return status;
}

status_t store_try_to_write(store_t *store, patience_t patience)
{
    if (store->unwritable == ST_DENIED || store->unwritable == ST_READ_ONLY)
        return error_set(store->unwritable, "%s is read-only: %s", store_path(store),
                         store->unwritable == ST_DENIED ? "permission denied, on it or its folder"
                                                        : "so is its file system");
    for (;;) {
        TRY(store_check_present(store));
        status_t status = try_to_be_user(store);
        if (status != ST_TIMEOUT || clock_monotonic() >= patience.deadline)
            return status;
        if (interrupt_requested(patience.interrupt))
            return obstacle_error(store, OBSTACLE_GATE, ST_INTERRUPTED);
        DEFER_CANCEL;
        clock_sleep(5 * MILLISECOND);
    }
}

void store_prepare_to_leave(store_t *store)
{
    off_t mark = 0;
    if (!store->is_user || store->has_left || presence_has_users(&store->presence, &mark))
        return;
    position_t position = journal_position(&store->journal);
    position_t start = journal_start_of(&store->journal, position_generation(position));
    bool is_long = position_state(position) - start > LONG_TO_MERGE;
    if (!is_long && !journal_has_sealed(&store->journal) && !(position & POSITION_PREPARED))
        return;
    if (store_lock(store, NO_PATIENCE) != ST_OK)
        return;
    /* Sealed, it can be merged while a newcomer writes. */
    if (is_long && !journal_has_sealed(&store->journal) && !store->journal.shared->unclaimed)
        journal_turn(&store->journal, 0);
    store_unlock(store);
    merge_sealed(store, (patience_t){.deadline = clock_monotonic() + SECOND});
}

static status_t file_has_claim(store_t *store, bool *has)
{
    meta_t meta;
    TRY(store_read_meta(store, &meta));
    *has = meta.home[0] != '\0';
    return ST_OK;
}

/* Whatever stops this leaves the files as a crash would, for the next user to recover. */
static status_t close_last(store_t *store)
{
    TRY(store_lock_alone(store, ENDLESS_PATIENCE));
    AUTO(store_unlock) store_t *locked = store;
    if (journal_position(&locked->journal) & POSITION_PREPARED)
        return ST_IN_USE;
    fault_step("close: begun");
    bool has_claim = false;
    TRY(file_has_claim(store, &has_claim));
    if (has_claim)
        TRY(checkpoint(store, (checkpoint_t){.closing = true}, ENDLESS_PATIENCE));
    fault_step("close: merged");
    presence_leave(&store->presence); /* or a guest would look for our journal */

    /* If the file was removed meanwhile, these names may belong to its successor. */
    struct stat ours;
    struct stat named;
    const char *journal = store->journal.path.text;
    if (fstat(store->journal.map.fd, &ours) == 0 && stat(journal, &named) == 0 &&
        same_file(&ours, &named)) {
        unlink(journal);
        fault_step("close: journal removed");
        remove_side_files(store);
    }
    return ST_OK;
}

void store_leave(store_t *store)
{
    if (atomic_exchange(&store->has_left, true) || !store->is_user)
        return;
    off_t mark = 0;
    int64_t deadline = clock_monotonic() + GATE_PATIENCE;
    if (presence_enter_gate(&store->presence, deadline, store_path(store)) == ST_OK &&
        !presence_has_users(&store->presence, &mark))
        close_last(store);
    presence_leave(&store->presence);
    presence_leave_gate(&store->presence);
}

void store_detach(store_t *store)
{
    private_index_free(&store->merge_index);
    tree_close(&store->tree);
    journal_close(&store->journal);
    index_file_close(&store->index);
    presence_close(&store->presence);
}
