#include "engine_file/journal/index_file.h"

#include <fcntl.h>

#include "base/descriptors.h"
#include "base/fault.h"

enum {
    FIRST_CHUNK = 4 * INDEX_CHUNK,
    FIRST_SIZE = FIRST_CHUNK + 3 * INDEX_CHUNK,
    LARGEST_STEP = 8 << 20,
    PRIVATE_FIRST_NODE = 1024,
};

_Static_assert(sizeof(index_shared_t) <= FIRST_CHUNK, "the chunks follow the shared state");

/* Takes over `fd`. */
static status_t map_file(index_file_t *file, int fd, bool is_writable, const char *path)
{
    struct stat info;
    if (fstat(fd, &info) != 0 || info.st_size < FIRST_SIZE) {
        close(fd);
        return error_set(ST_DAMAGED, "%s is truncated", path);
    }
    TRY(mapping_open(&file->map, fd, is_writable, (size_t)info.st_size, path));
    file->shared = (index_shared_t *)mapping_start(&file->map);
    file->inode = info.st_ino;
    return ST_OK;
}

status_t index_file_create(index_file_t *file, const char *home, const struct stat *like)
{
    path_t path;
    int fd = -1;
    TRY(path_with_suffix(&path, home, INDEX_SUFFIX));
    TRY(file_replace(path.text, like, FIRST_SIZE, &fd));
    TRY(map_file(file, fd, true, path.text));
    file->shared->size = FIRST_SIZE;
    return ST_OK;
}

status_t index_file_open(index_file_t *file, const char *home, bool is_writable)
{
    path_t path;
    TRY(path_with_suffix(&path, home, INDEX_SUFFIX));
    int fd = open_file(path.text, (is_writable ? O_RDWR : O_RDONLY) | O_NOFOLLOW | O_NONBLOCK, 0);
    return index_file_open_descriptor(file, fd, is_writable, path.text);
}

status_t index_file_open_descriptor(index_file_t *file, int fd, bool is_writable, const char *path)
{
    if (fd < 0)
        return error_system(errno, "cannot open %s", path);
    return map_file(file, fd, is_writable, path);
}

void index_file_close(index_file_t *file)
{
    mapping_close(&file->map);
    file->shared = NULL;
}

void index_file_remove(const char *home)
{
    path_t path;
    if (path_with_suffix(&path, home, INDEX_SUFFIX) == ST_OK)
        unlink(path.text);
}

static status_t map_all(index_file_t *file, journal_index_t *index)
{
    index->size = atomic_load_explicit(&file->shared->size, memory_order_acquire);
    TRY(mapping_reach(&file->map, index->size, "a journal's index"));
    index->memory = mapping_start(&file->map);
    return ST_OK;
}

status_t index_file_get(index_file_t *file, journal_t *journal, position_t end,
                        journal_index_t *index)
{
    *index = (journal_index_t){.head = &file->shared->heads[position_generation(end) % 2],
                               .end = position_offset(end)};
    TRY(journal_bytes(journal, &index->records));
    return map_all(file, index);
}

/* J8 holds for this file too. */
static status_t grow_file(void *context, journal_index_t *index, size_t size)
{
    index_file_t *file = context;
    size += index->size < LARGEST_STEP ? index->size : LARGEST_STEP;
    int failure = size > UINT32_MAX ? EFBIG : posix_fallocate(file->map.fd, 0, (off_t)size);
    if (failure)
        return error_system(failure, "cannot grow a journal's index");
    file->shared->size = size;
    return map_all(file, index);
}

static status_t explain(status_t status, const char *path)
{
    if (status == ST_DAMAGED)
        return error_set(status, "%s is damaged: a record is malformed", path);
    return status;
}

status_t index_file_extend(index_file_t *file, journal_t *journal, position_t start, position_t end)
{
    journal_index_t index;
    TRY(index_file_get(file, journal, end, &index));
    /* Otherwise a slow caller could take the index from the generation two ahead. */
    if (!journal_is_intact(journal, start))
        return ST_RESTART;
    if (!same_generation(index.head->end, start)) {
        uint32_t first = FIRST_CHUNK + position_generation(start) % 2 * INDEX_CHUNK;
        journal_index_reset(index.head, start, first, INDEX_CHUNK);
    }
    fault_step("index: extending");
    return explain(journal_index_extend(&index, grow_file, file), journal->path.text);
}

void private_index_restart(private_index_t *own, position_t start)
{
    own->start = start;
    buf_recycle(&own->memory);
    journal_index_reset(&own->head, start, PRIVATE_FIRST_NODE, 0);
}

void private_index_free(private_index_t *own)
{
    buf_free(&own->memory);
    own->start = POSITION_NONE;
}

static status_t grow_memory(void *context, journal_index_t *index, size_t size)
{
    buf_t *memory = context;
    size_t len = memory->len;
    if (size > UINT32_MAX || !buf_reserve(memory, size - len)) {
        memory->failed = false;
        return error_no_memory();
    }
    index->memory = memory->ptr;
    index->size = memory->len = memory->cap;
    return ST_OK;
}

status_t private_index_get(private_index_t *own, bytes_t records, position_t end, const char *path,
                           journal_index_t *index)
{
    *index = (journal_index_t){.head = &own->head,
                               .memory = own->memory.ptr,
                               .size = own->memory.len,
                               .records = records,
                               .end = position_offset(end)};
    return explain(journal_index_extend(index, grow_memory, &own->memory), path);
}
