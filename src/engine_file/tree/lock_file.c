#include "engine_file/tree/lock_file.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>

#include "base/cleanup.h"
#include "base/descriptors.h"

enum { LOCK_FILE_SIZE = 256 << 10, CACHE_LINE = 64 };

struct lock_file {
    uint32_t magic, format;
    pthread_mutex_t readers_mutex;
    volatile size_t latest;
    volatile unsigned reader_count;
    _Alignas(CACHE_LINE) pthread_mutex_t writer_mutex;
    _Alignas(CACHE_LINE) volatile size_t reader_txn_id;
    volatile pid_t reader_pid;
};

status_t tree_reset_lock_file(const char *path, const struct stat *like)
{
    path_t lock_file;
    AUTO_CLOSE int fd = -1;
    TRY(path_with_suffix(&lock_file, path, TREE_LOCK_SUFFIX));
    return file_replace(lock_file.text, like, LOCK_FILE_SIZE, &fd);
}

void tree_remove_lock_file(const char *path)
{
    path_t lock_file;
    if (path_with_suffix(&lock_file, path, TREE_LOCK_SUFFIX) == ST_OK)
        unlink(lock_file.text);
}

status_t lock_file_map(const char *path, const struct stat *like, lock_file_t **file)
{
    path_t name;
    struct stat info;
    TRY(path_with_suffix(&name, path, TREE_LOCK_SUFFIX));
    if (lstat(name.text, &info) != 0 || info.st_size < LOCK_FILE_SIZE)
        TRY(tree_reset_lock_file(path, like));
    AUTO_CLOSE int fd = open_file(name.text, O_RDWR | O_NOFOLLOW, 0);
    void *map =
        fd < 0 ? MAP_FAILED : mmap(NULL, sizeof **file, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (map == MAP_FAILED)
        return error_system(errno, "cannot open %s", name.text);
    *file = map;
    return ST_OK;
}

void lock_file_unmap(lock_file_t *file)
{
    munmap(file, sizeof *file);
}

void lock_file_set_latest(lock_file_t *file, uint64_t txn_id)
{
    file->latest = (size_t)txn_id;
}

/* A reader's line ends in the number of its transaction. */
static int note_reader(const char *line, void *txn_id)
{
    const char *last_word = strrchr(line, ' ');
    if (last_word && last_word[1] >= '0' && last_word[1] <= '9')
        *(uint64_t *)txn_id = strtoull(last_word, NULL, 10);
    return 0;
}

bool lock_file_set_oldest(lock_file_t *file, MDB_env *env, uint64_t txn_id)
{
    uint64_t understood = UINT64_MAX;
    file->reader_txn_id = (size_t)txn_id;
    file->reader_pid = INT_MAX;
    file->reader_count = 1;
    mdb_reader_list(env, note_reader, &understood);
    return understood == txn_id;
}
