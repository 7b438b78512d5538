/* New database files. One is built under a passing name, and appears only once it is whole. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/file.h>

#include "base/descriptors.h"
#include "base/fault.h"
#include "engine_file/store.h"

/* Copies entries until the batch is full. `from` is the next key, or empty at their end. */
static status_t copy_batch(tree_t *tree, reader_t *source, buf_t *from)
{
    AUTO_WRITE tree_write_t write = {0};
    TRY(tree_begin_write(tree, &write));
    while (from->len > 0 && write.dirty < TREE_BATCH) {
        entry_t entry;
        range_t passed;
        span_t rest = {.range = {buf_bytes(from), NODE_KEYS.to}, .ask = ASK_VALUE};
        TRY(reader_seek(source, &rest, &entry));
        buf_clear(from);
        if (entry.key.len > 0) {
            TRY(tree_put(&write, &entry));
            TRY(range_of_key(entry.key, from, &passed));
        }
    }
    return tree_commit(&write);
}

static status_t build(const char *path, settings_t settings, reader_t *source)
{
    meta_t meta;
    __attribute__((cleanup(tree_close))) tree_t tree = {0};
    TRY(meta_new(&meta, settings));
    TRY(tree_open(&tree, path, TREE_NEW, &meta));
    TRY(tree_format(&tree, &meta));
    STACK_BUF(from, ENGINE_KEY_MAX + 1);
    buf_add(&from, NODE_KEYS.from);
    while (source && from.len > 0)
        TRY(copy_batch(&tree, source, &from));
    /* Damage can make LMDB fall back on the commit before the last, so that must be whole too. */
    AUTO_WRITE tree_write_t write = {0};
    if (source) {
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
    AUTO_CLOSE int fd = open_file(folder.text, O_RDONLY | O_DIRECTORY, 0);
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

/* With the entries of `source`, if it is given. */
static status_t file_create(const char *path, settings_t settings, mode_t mode, reader_t *source)
{
    TRY(refuse_existing(path));
    uint32_t number = 0;
    char suffix[32];
    path_t draft;
    TRY(random_fill(&number, sizeof number));
    snprintf(suffix, sizeof suffix, ".new-%08" PRIx32, number);
    TRY(path_with_suffix(&draft, path, suffix));
    AUTO_CLOSE int fd = open_file(draft.text, O_RDWR | O_CREAT | O_EXCL, mode | 0600);
    if (fd < 0)
        return error_system(errno, "cannot create %s", path);

    status_t status = build(draft.text, settings, source);
    if (status == ST_OK)
        status = publish(draft.text, path);
    if (status != ST_OK)
        unlink(draft.text);
    return status;
}

status_t store_create(const char *path, settings_t settings)
{
    return file_create(path, settings, 0666, NULL);
}

status_t store_create_copy(const char *path, reader_t *source)
{
    struct stat original;
    TRY(region_stat(source->region, &original));
    TRY(region_check_structure(source->region));
    source->may_reuse = true;
    return file_create(path, region_settings(source->region), original.st_mode & 0666, source);
}
