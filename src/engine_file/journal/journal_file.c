#include "engine_file/journal/journal_file.h"

#include <fcntl.h>
#include <sys/mman.h>

#include "base/descriptors.h"
#include "base/fault.h"
#include "base/hash.h"

#define MAGIC "ydbfsjnl"
enum { FIRST_SIZE = 256 << 10, LARGEST_STEP = 8 << 20, BLOCK = 4096 };

_Static_assert(sizeof(journal_shared_t) <= 512, "the shared state fits one disk sector");
_Static_assert(JOURNAL_MAX < POSITION_PREPARED, "a position holds every offset");

status_t journal_init(journal_t *journal, const char *home)
{
    *journal = (journal_t){.map = MAPPING_CLOSED};
    return path_with_suffix(&journal->path, home, JOURNAL_SUFFIX);
}

void journal_close(journal_t *journal)
{
    mapping_close(&journal->map);
    journal->shared = NULL;
}

/* Takes over `fd`. */
static status_t map_file(journal_t *journal, int fd, bool is_writable, const struct stat *info)
{
    TRY(mapping_open(&journal->map, fd, is_writable, (size_t)info->st_size, journal->path.text));
    journal->inode = info->st_ino;
    journal->shared = (journal_shared_t *)(mapping_start(&journal->map) + JOURNAL_SHARED_AT);
    return ST_OK;
}

void journal_fault_in(const journal_t *journal, size_t offset)
{
    size_t start = offset / JOURNAL_STRIDE * JOURNAL_STRIDE;
    if (start + JOURNAL_STRIDE <= journal->shared->size)
        madvise(mapping_start(&journal->map) + start, JOURNAL_STRIDE, MADV_POPULATE_WRITE);
}

status_t journal_lock_syncs(journal_t *journal)
{
    if (mutex_lock(&journal->sync_mutex, NULL, ENDLESS_PATIENCE) != ST_OK)
        return error_set(ST_DEADLOCK, "a signal handler has interrupted a sync of %s",
                         journal->path.text);
    return ST_OK;
}

static status_t sync_failed(journal_t *journal)
{
    journal->shared->sync_failed = true;
    return error_system(errno, "cannot sync %s", journal->path.text);
}

status_t journal_sync_whole_file(journal_t *journal)
{
    TRY(journal_lock_syncs(journal));
    status_t status = fdatasync(journal->map.fd) == 0 ? ST_OK : sync_failed(journal);
    mutex_unlock(&journal->sync_mutex);
    return status;
}

status_t journal_flush(journal_t *journal, size_t from, size_t to)
{
    TRY(mapping_reach(&journal->map, to, journal->path.text));
    from -= from % (size_t)getpagesize();
    return msync(mapping_start(&journal->map) + from, to - from, MS_SYNC) == 0
               ? ST_OK
               : sync_failed(journal);
}

static status_t allocate(journal_t *journal, size_t size)
{
    int failure = posix_fallocate(journal->map.fd, 0, (off_t)size);
    return failure ? error_system(failure, "cannot grow %s", journal->path.text) : ST_OK;
}

status_t journal_grow(journal_t *journal, size_t size)
{
    size_t needed = (size + FIRST_SIZE - 1) / FIRST_SIZE * FIRST_SIZE;
    size_t present = journal->shared->size;
    size = present + (3 * present < LARGEST_STEP ? 3 * present : LARGEST_STEP);
    if (size <= needed || size > JOURNAL_MAX || allocate(journal, size) != ST_OK) {
        size = needed;
        TRY(allocate(journal, size));
    }
    fault_step("grow: allocated");
    TRY(journal_sync_whole_file(journal));
    journal->shared->size = size;
    return ST_OK;
}

static uint64_t header_checksum(const journal_header_t *header)
{
    return hash_bytes(bytes_of(header, offsetof(journal_header_t, checksum)), 0);
}

status_t journal_write_header(journal_t *journal, file_id_t id, generation_t first)
{
    journal_header_t header = {.version = JOURNAL_VERSION,
                               .start = first.start,
                               .id = id,
                               .epoch = first.epoch,
                               .generation = first.number};
    memcpy(header.magic, MAGIC, sizeof header.magic);
    header.checksum = header_checksum(&header);
    /* A signal can interrupt a copy into the map, but not a write. */
    if (pwrite(journal->map.fd, &header, sizeof header, 0) != sizeof header)
        return error_system(errno, "cannot write %s", journal->path.text);
    return ST_OK;
}

/* The live generations, as a scan finds them. */
typedef struct {
    generation_t first, last;
    size_t first_end;
    journal_prefix_t prefix; /* of the last */
} found_t;

static found_t nothing_in(generation_t first)
{
    return (found_t){first, first, first.start, {.end = first.start, .chain = first.epoch}};
}

static void reset_shared(journal_shared_t *shared, const found_t *found)
{
    size_t kept = offsetof(journal_shared_t, settings);
    shared->recoveries = (shared->recoveries + 1) | 1;
    memset((uint8_t *)shared + kept, 0, sizeof *shared - kept);
    const generation_t *first = &found->first;
    const generation_t *last = &found->last;
    shared->extents[first->number % 2] =
        (extent_t){first->start, (uint32_t)found->first_end, first->epoch};
    if (last->number != first->number)
        shared->extents[last->number % 2] = (extent_t){last->start, 0, last->epoch};
    shared->unmerged = first->number;
    shared->intact = position_make(first->number, 0);
    shared->limit = JOURNAL_SHORT;
    shared->chain = found->prefix.chain;
    shared->position = position_make(last->number, found->prefix.end) |
                       (found->prefix.is_prepared ? POSITION_PREPARED | POSITION_IN_DOUBT : 0);
    shared->recoveries++;
}

status_t journal_create(journal_t *journal, const struct stat *like, file_id_t id,
                        generation_t first)
{
    int fd = -1;
    struct stat info;
    TRY(file_replace(journal->path.text, like, FIRST_SIZE, &fd));
    fault_step("create: allocated");
    if (fstat(fd, &info) != 0) {
        close(fd);
        return error_system(errno, "cannot read %s", journal->path.text);
    }
    TRY(map_file(journal, fd, true, &info));
    /* Nothing is synced until the database file claims the journal, and no record comes before. */
    journal->shared->size = FIRST_SIZE;
    journal->shared->synced = position_make(first.number, first.start);
    found_t found = nothing_in(first);
    reset_shared(journal->shared, &found);
    return journal_write_header(journal, id, first);
}

void journal_pretend(journal_t *journal, journal_shared_t *own, generation_t first)
{
    found_t found = nothing_in(first);
    memset(own, 0, sizeof *own);
    reset_shared(own, &found);
    journal->shared = own;
}

static bool is_zero(const uint8_t *bytes, size_t len)
{
    return len == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, len - 1) == 0);
}

/* Others may be growing the file, so its size is asked for after the size that it claims. */
static status_t check_start(int fd, const char *path, struct stat *info)
{
    struct {
        journal_header_t header;
        uint8_t unused[JOURNAL_SHARED_AT - sizeof(journal_header_t)];
        uint64_t size;
    } start = {0};
    const journal_header_t *header = &start.header;
    if (pread(fd, &start, sizeof start, 0) < 0)
        return error_system(errno, "cannot read %s", path);
    fault_step("open: journal read");
    if (fstat(fd, info) != 0)
        return error_system(errno, "cannot read %s", path);
    if (is_zero((const uint8_t *)header, sizeof *header))
        return ST_UNDEFINED;
    if (memcmp(header->magic, MAGIC, sizeof header->magic) != 0)
        return error_set(ST_DAMAGED, "%s is not a ydbfs journal", path);
    if (header->version > JOURNAL_VERSION)
        return error_set(ST_NEWER_FORMAT, "%s has format version %u; it needs a newer ydbfs", path,
                         header->version);
    if (info->st_size < FIRST_SIZE)
        return error_set(ST_DAMAGED, "%s is truncated", path);
    if (header->checksum != header_checksum(header) || info->st_size > JOURNAL_MAX)
        return error_set(ST_DAMAGED, "%s is damaged: its header or size is wrong", path);
    if (start.size > (uint64_t)info->st_size)
        return error_set(ST_DAMAGED, "%s is truncated", path);
    return ST_OK;
}

status_t journal_open(journal_t *journal, bool is_writable)
{
    int access = is_writable ? O_RDWR : O_RDONLY;
    return journal_open_descriptor(
        journal, open_file(journal->path.text, access | O_NOFOLLOW | O_NONBLOCK, 0), is_writable);
}

status_t journal_open_descriptor(journal_t *journal, int opened, bool is_writable)
{
    const char *path = journal->path.text;
    AUTO_CLOSE int fd = opened;
    if (fd < 0)
        return error_system(errno, "cannot open %s", path);
    /* A read can meet a merge's write of the header halfway. */
    struct stat info;
    status_t status = ST_DAMAGED;
    for (int tries = 0; tries < 3 && status == ST_DAMAGED; tries++)
        status = check_start(fd, path, &info);
    TRY(status);
    journal->opened_size = (size_t)info.st_size;
    int taken = fd;
    fd = -1;
    return map_file(journal, taken, is_writable, &info);
}

void journal_keep_apart(journal_t *journal, journal_shared_t *own)
{
    memcpy(own, journal->shared, sizeof *own);
    journal->shared = own;
}

/* All that is on the disk, which `shared->size` may lag behind after a crash. */
static bytes_t opened_bytes(const journal_t *journal)
{
    return bytes_of(mapping_start(&journal->map), journal->opened_size);
}

bool journal_has_records(journal_t *journal)
{
    generation_t first = journal_header_generation(journal);
    journal_prefix_t prefix = journal_scan(opened_bytes(journal), first);
    return prefix.end > first.start || prefix.is_prepared || prefix.next.number != 0;
}

static status_t find_records(journal_t *journal, generation_t first, found_t *found)
{
    bytes_t bytes = opened_bytes(journal);
    madvise((void *)bytes.ptr, bytes.len, MADV_WILLNEED);
    *found = (found_t){.first = first, .last = first, .prefix = journal_scan(bytes, first)};
    found->first_end = found->prefix.end;
    if (found->prefix.next.number != 0) {
        found->last = found->prefix.next;
        found->prefix = journal_scan(bytes, found->last);
    }
    position_t synced = journal->shared->synced;
    if (journal_header(journal)->version == 1) /* whose generation began at bit 30 */
        synced = position_make(synced >> 30, position_offset(synced));
    position_t end = position_make(found->last.number, found->prefix.end);
    if (synced > end && position_generation(synced) <= first.number + 1)
        return error_set(ST_DAMAGED, "%s is damaged: a durable record at byte %zu is invalid",
                         journal->path.text, found->prefix.end);
    return ST_OK;
}

/* J5. Blocks that are already zero are left clean. */
static void erase_after(journal_t *journal, const found_t *found)
{
    bytes_t rest = opened_bytes(journal);
    if (found->first.start > found->last.start)
        rest.len = found->first.start;
    rest = bytes_after(rest, found->prefix.end < rest.len ? found->prefix.end : rest.len);
    bytes_t ops;
    uint32_t origin = 0;
    if (found->prefix.is_prepared)
        journal_take(&rest, &ops, &origin);
    while (rest.len > 0) {
        size_t len = rest.len % BLOCK ? rest.len % BLOCK : BLOCK;
        if (!is_zero(rest.ptr, len))
            memset((uint8_t *)rest.ptr, 0, len);
        rest = bytes_after(rest, len);
    }
}

status_t journal_recover(journal_t *journal, generation_t first)
{
    journal_shared_t *shared = journal->shared;
    found_t found;
    TRY(find_records(journal, first, &found));
    fault_step("recover: scanned");
    position_t synced = position_make(first.number, first.start);
    if (journal->map.is_writable) {
        TRY(allocate(journal, journal->opened_size));
        TRY(journal_write_header(journal, journal_header(journal)->id, first));
        erase_after(journal, &found);
        fault_step("recover: erased");
        TRY(journal_sync_whole_file(journal));
    }
    shared->size = journal->opened_size;
    reset_shared(shared, &found);
    shared->synced = shared->sync_failed ? synced : position_state(shared->position);
    return ST_OK;
}
