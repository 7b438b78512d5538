#include "engine_file/journal/index_file.h"

#include <fcntl.h>

#include "base/descriptors.h"
#include "base/fault.h"

enum {
    FIRST_CHUNK = 4 * INDEX_CHUNK,
    FIRST_SIZE = FIRST_CHUNK + 3 * INDEX_CHUNK,
    LARGEST_STEP = 8 << 20,
    PRIVATE_FIRST_NODE = 1024,
    RECORDS_FOR_A_CHUNK = 4 * INDEX_CHUNK, /* this many bytes of them get a chunk of hash table */
    LAG_WORTH_READING = 4096,
    LONG_LAGS_WORTH_READING = 8,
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
    size_t size = atomic_load_explicit(&file->shared->size, memory_order_acquire);
    TRY(mapping_reach(&file->map, size, "a journal's index"));
    index->memory = mapping_start(&file->map);
    index->size = size;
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
static status_t grow_to(index_file_t *file, journal_index_t *index, size_t size)
{
    int failure = size > UINT32_MAX ? EFBIG : posix_fallocate(file->map.fd, 0, (off_t)size);
    if (failure)
        return error_system(failure, "cannot grow a journal's index");
    TRY(mapping_reach(&file->map, size, "a journal's index"));
    file->shared->size = size;
    return map_all(file, index);
}

static status_t grow_file(void *file, journal_index_t *index, size_t size)
{
    return grow_to(file, index, size + (index->size < LARGEST_STEP ? index->size : LARGEST_STEP));
}

static status_t explain(status_t status, const char *path)
{
    if (status == ST_DAMAGED)
        return error_set(status, "%s is damaged: a record is malformed", path);
    return status;
}

/* The hash table gets the generation's first chunks, if the disk has room, and the nodes follow. */
static void begin_generation(index_file_t *file, journal_t *journal, position_t start,
                             journal_index_t *index)
{
    uint64_t number = position_generation(start);
    uint32_t first = FIRST_CHUNK + number % 2 * INDEX_CHUNK;
    uint32_t chunks = journal->shared->limit / RECORDS_FOR_A_CHUNK + 1;
    size_t needed = first + ((size_t)chunks + 2) * 2 * INDEX_CHUNK;
    if (needed > index->size && grow_to(file, index, needed) != ST_OK)
        chunks = 0;
    journal_index_reset(index->head, start, first + chunks * 2 * INDEX_CHUNK, INDEX_CHUNK);
    hash_index_t *table = &file->shared->tables[number % 2];
    table->epoch = journal_extent(journal, number)->epoch;
    table->first = first;
    table->gap = INDEX_CHUNK;
    table->chunks = chunks;
    table->kill_lengths = table->kill_ends = 0;
    table->end = start;
}

status_t index_file_extend(index_file_t *file, journal_t *journal, position_t start, position_t end)
{
    journal_index_t index;
    TRY(index_file_get(file, journal, end, &index));
    /* Otherwise a slow caller could take the index from the generation two ahead. */
    if (!journal_is_intact(journal, start))
        return ST_RESTART;
    if (!same_generation(index.head->end, start))
        begin_generation(file, journal, start, &index);
    fault_step("index: extending");
    return explain(journal_index_extend(&index, grow_file, file), journal->path.text);
}

void index_file_note_commits(index_file_t *file, journal_t *journal, const presence_t *presence)
{
    position_t end = position_state(journal_position(journal));
    if (position_generation(end) >= file->shared->hashed_before)
        return;
    hash_index_t *table = &file->shared->tables[position_generation(end) % 2];
    if (!same_generation(table->end, end) && mutex_try(&file->shared->mutex, presence)) {
        position_t start = journal_start_of(journal, position_generation(end));
        index_file_extend(file, journal, start, start);
        mutex_unlock(&file->shared->mutex);
    }
    journal_index_t index;
    if (same_generation(table->end, end) && index_file_get(file, journal, end, &index) == ST_OK)
        hash_index_extend(table, &index);
}

static bool spares_key(void *key, const op_t *op, uint32_t origin)
{
    (void)origin;
    return !bytes_starts_with(*(const bytes_t *)key, op->key);
}

static bool find_in_order(journal_index_t *index, bytes_t key, op_t *op)
{
    journal_cursor_t cursor;
    kills_t kills = {0};
    journal_cursor_seek(&cursor, index, INDEX_VALUES, key, SEEK_FROM);
    journal_index_find_kills(index, key, &kills);
    if (bytes_equal(cursor.op.key, key) && cursor.offset > kills.latest)
        *op = cursor.op;
    else if (kills.latest)
        *op = journal_index_op(index, kills.latest);
    return !index->is_torn;
}

/* An index lags behind the commits. That is harmless if the rest concerns other keys. */
bool index_file_find(index_file_t *file, journal_t *journal, position_t start, position_t end,
                     bytes_t key, op_t *op)
{
    const hash_index_t *table = &file->shared->tables[position_generation(start) % 2];
    if (file->shared->hashed_before < position_generation(start) + 2)
        file->shared->hashed_before = position_generation(start) + 2;
    position_t known = atomic_load_explicit(&table->end, memory_order_acquire);
    known = same_generation(known, start) ? known : start;
    bool is_hashed = known + LAG_WORTH_READING >= end;
    if (!is_hashed) {
        /* Reading a long lag is cheaper than indexing it, for a process that soon ends. */
        if (file->long_lags_read >= LONG_LAGS_WORTH_READING)
            return false;
        file->long_lags_read++;
        known = index_file_end(file, start);
    }
    if (known < end && !journal_replay(journal, known, end, spares_key, &key))
        return false;
    *op = (op_t){0};
    if (known == start)
        return true;
    journal_index_t index;
    if (index_file_get(file, journal, is_hashed || known > end ? end : known, &index) != ST_OK)
        return false;
    return is_hashed ? hash_index_find(table, &index, key, op) : find_in_order(&index, key, op);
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
