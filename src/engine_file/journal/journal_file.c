#include "engine_file/journal/journal_file.h"

#include <fcntl.h>
#include <sys/mman.h>

#include "base/cleanup.h"
#include "base/fault.h"
#include "base/hash.h"

#define MAGIC "ydbfsjnl"
enum { FIRST_SIZE = 256 << 10, BLOCK = 4096 };

_Static_assert(sizeof(journal_shared_t) <= 512, "the shared state fits one disk sector");

status_t journal_init(journal_t *journal, const char *home)
{
    *journal = (journal_t){.fd = -1, .sync_mutex = PTHREAD_MUTEX_INITIALIZER};
    return path_with_suffix(&journal->path, home, JOURNAL_SUFFIX);
}

void journal_close(journal_t *journal)
{
    if (journal->large)
        munmap(journal->large, JOURNAL_MAX);
    if (journal->small && journal->small != journal->large)
        munmap(journal->small, JOURNAL_FULL);
    if (journal->fd >= 0)
        close(journal->fd);
    journal->fd = -1;
    journal->small = NULL;
    journal->large = NULL;
    journal->shared = NULL;
}

static status_t map_file(const journal_t *journal, int fd, int flags, size_t size, uint8_t **map)
{
    void *start = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, fd, 0);
    if (start == MAP_FAILED)
        return error_system(errno, "cannot map %s", journal->path.text);
    /* Read-ahead would make large folios, and each sync would then write a whole one. */
    madvise(start, size, MADV_RANDOM);
    *map = start;
    return ST_OK;
}

static status_t map_start(journal_t *journal, int fd, int flags, size_t size)
{
    TRY(map_file(journal, fd, flags, size, &journal->small));
    journal->shared = (journal_shared_t *)(journal->small + JOURNAL_SHARED_AT);
    if (size == JOURNAL_MAX)
        journal->large = journal->small;
    return ST_OK;
}

status_t journal_map(journal_t *journal, size_t size, uint8_t **map)
{
    *map = size <= JOURNAL_FULL ? journal->small : journal->large;
    if (*map)
        return ST_OK;
    TRY(map_file(journal, journal->fd, MAP_SHARED, JOURNAL_MAX, map));
    uint8_t *first = NULL;
    if (!atomic_compare_exchange_strong(&journal->large, &first, *map)) {
        munmap(*map, JOURNAL_MAX);
        *map = first;
    }
    return ST_OK;
}

void journal_fault_in(const journal_t *journal, size_t offset)
{
    size_t start = offset / JOURNAL_STRIDE * JOURNAL_STRIDE;
    if (start < JOURNAL_FULL && start + JOURNAL_STRIDE <= journal->shared->size)
        madvise(journal->small + start, JOURNAL_STRIDE, MADV_POPULATE_WRITE);
}

static status_t sync_failed(journal_t *journal)
{
    journal->shared->sync_failed = true;
    return error_system(errno, "cannot sync %s", journal->path.text);
}

/* The kernel tells only one caller per descriptor of a failed write, hence the mutex. */
static status_t flush_all(journal_t *journal)
{
    GUARD(&journal->sync_mutex);
    return fdatasync(journal->fd) == 0 ? ST_OK : sync_failed(journal);
}

status_t journal_flush(journal_t *journal, size_t from, size_t to)
{
    if (journal->fd < 0)
        return ST_OK;
    uint8_t *map = NULL;
    TRY(journal_map(journal, to, &map));
    from -= from % (size_t)getpagesize();
    return msync(map + from, to - from, MS_SYNC) == 0 ? ST_OK : sync_failed(journal);
}

static status_t allocate(journal_t *journal, size_t size)
{
    int failure = posix_fallocate(journal->fd, 0, (off_t)size);
    return failure ? error_system(failure, "cannot grow %s", journal->path.text) : ST_OK;
}

status_t journal_grow(journal_t *journal, size_t size)
{
    size_t needed = (size + FIRST_SIZE - 1) / FIRST_SIZE * FIRST_SIZE;
    size_t ample = journal->shared->size * 4;
    size = ample < JOURNAL_FULL ? ample : JOURNAL_FULL;
    if (size <= needed || allocate(journal, size) != ST_OK) {
        size = needed;
        TRY(allocate(journal, size));
    }
    fault_step("grow: allocated");
    TRY(flush_all(journal));
    journal->shared->size = size;
    return ST_OK;
}

static uint64_t header_checksum(const journal_header_t *header)
{
    return hash_bytes(bytes_of(header, offsetof(journal_header_t, checksum)), 0);
}

status_t journal_write_header(journal_t *journal, file_id_t id, uint64_t epoch, uint64_t generation)
{
    journal_header_t header = {
        .version = JOURNAL_VERSION, .id = id, .epoch = epoch, .generation = generation};
    memcpy(header.magic, MAGIC, sizeof header.magic);
    header.checksum = header_checksum(&header);
    /* A signal can interrupt a copy into the map, but not a write. */
    if (journal->fd < 0)
        memcpy(journal->small, &header, sizeof header);
    else if (pwrite(journal->fd, &header, sizeof header, 0) != sizeof header)
        return error_system(errno, "cannot write %s", journal->path.text);
    return ST_OK;
}

static void reset_shared(journal_t *journal, journal_prefix_t prefix)
{
    journal_shared_t *shared = journal->shared;
    size_t kept = offsetof(journal_shared_t, previous_end);
    memset((uint8_t *)shared + kept, 0, sizeof *shared - kept);
    shared->position = position_make(journal_header(journal)->generation, prefix.end) |
                       (prefix.is_prepared ? POSITION_PREPARED : 0);
    shared->chain = prefix.chain;

    pthread_mutexattr_t kind;
    pthread_mutexattr_init(&kind);
    pthread_mutexattr_setpshared(&kind, PTHREAD_PROCESS_SHARED);
    pthread_mutexattr_setrobust(&kind, PTHREAD_MUTEX_ROBUST);
    pthread_mutexattr_settype(&kind, PTHREAD_MUTEX_ERRORCHECK);
    pthread_mutex_init(&shared->mutex, &kind);
    pthread_mutexattr_destroy(&kind);
}

status_t journal_create(journal_t *journal, const struct stat *like, file_id_t id, uint64_t epoch,
                        uint64_t generation)
{
    if (like)
        TRY(file_replace(journal->path.text, like, FIRST_SIZE, &journal->fd));
    fault_step("create: allocated");
    TRY(map_start(journal, journal->fd, like ? MAP_SHARED : MAP_PRIVATE | MAP_ANONYMOUS,
                  JOURNAL_FULL));
    TRY(journal_write_header(journal, id, epoch, generation));
    /* Nothing is synced until the database file claims the journal, and no record comes before. */
    journal->shared->size = FIRST_SIZE;
    journal->shared->synced = position_make(generation, JOURNAL_START);
    reset_shared(journal, (journal_prefix_t){.end = JOURNAL_START, .chain = epoch});
    return ST_OK;
}

static bool is_zero(const uint8_t *bytes, size_t len)
{
    return len == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, len - 1) == 0);
}

static status_t check_header(int fd, const char *path, off_t size)
{
    journal_header_t header = {0};
    if (pread(fd, &header, sizeof header, 0) < 0)
        return error_system(errno, "cannot read %s", path);
    if (is_zero((const uint8_t *)&header, sizeof header))
        return ST_UNDEFINED;
    if (memcmp(header.magic, MAGIC, sizeof header.magic) != 0)
        return error_set(ST_DAMAGED, "%s is not a ydbfs journal", path);
    if (header.version > JOURNAL_VERSION)
        return error_set(ST_NEWER_FORMAT, "%s has format version %u; it needs a newer ydbfs", path,
                         header.version);
    if (size < FIRST_SIZE)
        return error_set(ST_DAMAGED, "%s is truncated", path);
    if (header.checksum != header_checksum(&header) || size > JOURNAL_MAX)
        return error_set(ST_DAMAGED, "%s is damaged: its header or size is wrong", path);
    return ST_OK;
}

status_t journal_open(journal_t *journal, bool is_private)
{
    const char *path = journal->path.text;
    int access = is_private ? O_RDONLY : O_RDWR;
    AUTO_CLOSE int fd = open(path, access | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK);
    struct stat info;
    if (fd < 0 || fstat(fd, &info) != 0)
        return error_system(errno, "cannot open %s", path);
    TRY(check_header(fd, path, info.st_size));
    bool whole = is_private && info.st_size > JOURNAL_FULL;
    TRY(map_start(journal, fd, is_private ? MAP_PRIVATE : MAP_SHARED,
                  whole ? JOURNAL_MAX : JOURNAL_FULL));
    fault_step("open: journal mapped");
    /* Others may be growing it, so the file's size must be the later of the two. */
    uint64_t claimed = journal->shared->size;
    if (!is_private && fstat(fd, &info) != 0)
        return error_system(errno, "cannot read %s", path);
    if (claimed > (uint64_t)info.st_size)
        return error_set(ST_DAMAGED, "%s is truncated", path);
    if (is_private) {
        journal->shared->size = (uint64_t)info.st_size;
    } else {
        journal->fd = fd;
        fd = -1;
    }
    return ST_OK;
}

/* The size on disk, which `shared->size` may lag behind after a crash. */
static status_t true_size(const journal_t *journal, size_t *size)
{
    struct stat info = {.st_size = (off_t)journal->shared->size};
    if (journal->fd >= 0 && fstat(journal->fd, &info) != 0)
        return error_system(errno, "cannot read %s", journal->path.text);
    *size = (size_t)info.st_size;
    return ST_OK;
}

status_t journal_has_records(journal_t *journal, bool *has)
{
    size_t size = 0;
    journal_prefix_t prefix;
    TRY(true_size(journal, &size));
    TRY(journal_scan(journal, size, &prefix));
    *has = prefix.end > JOURNAL_START || prefix.is_prepared;
    return ST_OK;
}

/* J5. Blocks that are already zero are left clean. */
static status_t erase_after(journal_t *journal, journal_prefix_t prefix, size_t size)
{
    bytes_t rest;
    TRY(journal_records(journal, prefix.end, size, &rest));
    bytes_t ops;
    uint32_t origin = 0;
    if (prefix.is_prepared)
        journal_take(&rest, &ops, &origin);
    while (rest.len > 0) {
        size_t len = rest.len % BLOCK ? rest.len % BLOCK : BLOCK;
        if (!is_zero(rest.ptr, len))
            memset((uint8_t *)rest.ptr, 0, len);
        rest = bytes_after(rest, len);
    }
    fault_step("recover: erased");
    return flush_all(journal);
}

status_t journal_recover(journal_t *journal, bool merged)
{
    const journal_header_t *header = journal_header(journal);
    journal_prefix_t prefix = {.end = JOURNAL_START, .chain = header->epoch};
    size_t size = 0;
    TRY(true_size(journal, &size));
    if (journal->fd >= 0)
        posix_fadvise(journal->fd, 0, 0, POSIX_FADV_WILLNEED);
    if (!merged) {
        TRY(journal_scan(journal, size, &prefix));
        position_t synced = journal->shared->synced;
        if (same_generation(synced, position_make(header->generation, 0)) &&
            position_offset(synced) > prefix.end)
            return error_set(ST_DAMAGED, "%s is damaged: a durable record at byte %zu is invalid",
                             journal->path.text, prefix.end);
    }
    fault_step("recover: scanned");
    if (journal->fd >= 0)
        TRY(allocate(journal, size));
    /* Merged records stay until the restart: the commit that merged them may not be durable yet. */
    if (journal->fd >= 0)
        TRY(merged ? flush_all(journal) : erase_after(journal, prefix, size));
    journal->shared->size = size;
    reset_shared(journal, prefix);
    if (merged)
        journal->shared->position |= POSITION_TURNING;
    else if (!journal->shared->sync_failed)
        journal->shared->synced = position_state(journal->shared->position);
    return ST_OK;
}
