/* New database files. One is built under a passing name, and appears only once it is whole. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>

#include "base/fault.h"
#include "engine_file/internal.h"

/* Copies entries until the batch is full, or leaves `entry` empty at their end. */
static status_t copy_batch(tree_t *tree, scan_t *scan, entry_t *entry)
{
    AUTO_WRITE tree_write_t write = {0};
    cursor_t cursor;
    TRY(tree_begin_write(tree, &write));
    TRY(cursor_for_write(&cursor, &write, write.meta.half));
    do {
        TRY(scan_next(scan, entry));
        if (entry->key.len > 0)
            TRY(cursor_put(&cursor, &write, entry));
    } while (entry->key.len > 0 && write.dirty < TREE_BATCH);
    return tree_commit(&write);
}

static status_t build(const char *path, settings_t settings, scan_t *scan)
{
    meta_t meta;
    __attribute__((cleanup(tree_close))) tree_t tree = {0};
    TRY(meta_new(&meta, settings));
    TRY(tree_open(&tree, path, TREE_NEW, &meta));
    for (entry_t entry = {0}; scan;) {
        TRY(copy_batch(&tree, scan, &entry));
        if (entry.key.len == 0)
            break;
    }
    /* Damage can make LMDB fall back on the commit before the last, so that must be whole too. */
    AUTO_WRITE tree_write_t write = {0};
    if (scan) {
        TRY(tree_begin_write(&tree, &write));
        TRY(tree_commit(&write));
    }
    return tree_sync(&tree, false);
}

static status_t refuse_existing(const char *path)
{
    struct stat info;
    return lstat(path, &info) == 0 ? error_set(ST_FILE_EXISTS, "%s exists already", path) : ST_OK;
}

static status_t publish(const char *draft, const char *path)
{
    /* Makers take turns, or one could set aside the journal of the file that another just made. */
    path_t folder = path_folder(path);
    AUTO_CLOSE int fd = open(folder.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0 || TEMP_FAILURE_RETRY(flock(fd, LOCK_EX)) != 0)
        return error_system(errno, "cannot lock %s", folder.text);
    status_t status = refuse_existing(path);
    if (status == ST_OK)
        status = journal_set_aside(path);
    if (status == ST_OK && rename(draft, path) != 0)
        status = error_system(errno, "cannot create %s", path);
    fault_step("create: renamed");
    flock(fd, LOCK_UN); /* a child forked meanwhile shares the descriptor */
    return status == ST_OK ? sync_folder_of(path) : status;
}

status_t file_create(const char *path, settings_t settings, mode_t mode, scan_t *scan)
{
    TRY(refuse_existing(path));
    uint32_t number = 0;
    char suffix[32];
    path_t draft;
    TRY(random_fill(&number, sizeof number));
    snprintf(suffix, sizeof suffix, ".new-%08" PRIx32, number);
    TRY(path_with_suffix(&draft, path, suffix));
    AUTO_CLOSE int fd = open(draft.text, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode | 0600);
    if (fd < 0)
        return error_system(errno, "cannot create %s", path);

    status_t status = build(draft.text, settings, scan);
    if (status == ST_OK)
        status = publish(draft.text, path);
    if (status != ST_OK)
        unlink(draft.text);
    return status;
}

status_t region_create(const char *path, settings_t settings)
{
    return file_create(path, settings, 0666, NULL);
}
