#include "disk.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "base/cleanup.h"
#include "base/hash.h"
#include "child.h"
#include "engine_file/journal/journal.h"

enum { SECTOR = 512, PAGE = 4096, CHUNK = 64 << 10, FILE_MAX = 128 << 20, FILES = 24, ALWAYS = 16 };

typedef struct {
    ino_t inode;   /* 0 once it is removed */
    char name[64]; /* on the disk, if it has one there */
    size_t size;
    int bytes; /* a descriptor; it may hold more or less than `size` */
    bool has_forgotten;
    uint64_t forgotten[FILE_MAX / PAGE]; /* the hash of a page that a failed sync left unwritten */
} file_t;

typedef struct {
    uint64_t random;
    bool writes_back;
    file_t files[FILES];
} disk_t;

static disk_t *disk;

bool disk_is_simulated(void)
{
    return disk != NULL;
}

static bool chance(unsigned sixteenths)
{
    return sixteenths == ALWAYS || random_below(&disk->random, ALWAYS) < sixteenths;
}

static file_t *find_file(ino_t inode)
{
    for (file_t *file = disk->files; file < disk->files + FILES; file++) {
        if (file->inode == inode)
            return file;
    }
    return NULL;
}

static void set_size(file_t *file, size_t size)
{
    assert_int_equal(ftruncate(file->bytes, (off_t)size), 0);
    file->size = size;
}

static void clear_forgotten(file_t *file)
{
    if (file->has_forgotten)
        memset(file->forgotten, 0, sizeof file->forgotten);
    file->has_forgotten = false;
}

static file_t *file_for(ino_t inode)
{
    if (find_file(inode))
        return find_file(inode);
    for (file_t *file = disk->files; file < disk->files + FILES; file++) {
        if (file->inode == 0 && !file->name[0]) {
            set_size(file, 0);
            clear_forgotten(file);
            file->inode = inode;
            return file;
        }
    }
    abort();
}

/* What lies past the end of a file reads as zeros. Reading is much faster here than mapping. */
static void read_chunk(int fd, size_t at, uint8_t chunk[CHUNK])
{
    ssize_t len = pread(fd, chunk, CHUNK, (off_t)at);
    assert_true(len >= 0);
    memset(chunk + len, 0, CHUNK - (size_t)len);
}

static void write_at(int fd, size_t at, const uint8_t *bytes, size_t len)
{
    assert_int_equal(pwritev(fd, &(struct iovec){(void *)bytes, len}, 1, (off_t)at), len);
}

/* A real file, open. */
typedef struct {
    int fd;
    size_t size;
    file_t *file;
} cached_t;

static cached_t cached_of(int fd)
{
    struct stat info;
    assert_int_equal(fstat(fd, &info), 0);
    assert_true(info.st_size <= FILE_MAX - CHUNK);
    return (cached_t){fd, (size_t)info.st_size, file_for(info.st_ino)};
}

typedef struct {
    unsigned odds; /* of each dirty piece being written */
    size_t piece;
    bool forgets; /* the rest is no longer dirty */
} writing_t;

static const writing_t sync_that_works = {ALWAYS, PAGE, false};
static const writing_t sync_that_fails = {ALWAYS / 2, PAGE, true};

static void write_page(file_t *file, size_t at, const uint8_t *page, uint8_t *stored, writing_t how)
{
    uint64_t *forgotten = &file->forgotten[at / PAGE];
    if (memcmp(stored, page, PAGE) == 0 ||
        (file->has_forgotten && *forgotten == hash_bytes(bytes_of(page, PAGE), 0)))
        return;
    for (size_t i = 0; i < PAGE; i += how.piece) {
        if (chance(how.odds))
            memcpy(stored + i, page + i, how.piece);
    }
    write_at(file->bytes, at, stored, PAGE);
    file->has_forgotten |= how.forgets;
    if (file->has_forgotten)
        *forgotten = how.forgets ? hash_bytes(bytes_of(page, PAGE), 0) : 0;
}

static void write_back(cached_t cached, size_t from, size_t to, writing_t how)
{
    uint8_t fresh[CHUNK];
    uint8_t stored[CHUNK];
    for (size_t at = from; at < to; at += CHUNK) {
        read_chunk(cached.fd, at, fresh);
        read_chunk(cached.file->bytes, at, stored);
        for (size_t i = 0; i < CHUNK && at + i < to; i += PAGE)
            write_page(cached.file, at + i, fresh + i, stored + i, how);
    }
}

/* Lock files are left out: they are made anew, and opening one would drop LMDB's locks. */
#define AUTO_NAMES __attribute__((cleanup(globfree)))
static glob_t list_names(void)
{
    glob_t names = {0};
    glob("*.dat{,-journal*,.new-*}", GLOB_BRACE, NULL, &names);
    return names;
}

static void sync_names(void)
{
    AUTO_NAMES glob_t names = list_names();
    for (file_t *file = disk->files; file < disk->files + FILES; file++)
        file->name[0] = '\0';
    for (size_t i = 0; i < names.gl_pathc; i++) {
        struct stat info;
        assert_int_equal(stat(names.gl_pathv[i], &info), 0);
        file_t *file = file_for(info.st_ino);
        snprintf(file->name, sizeof file->name, "%s", names.gl_pathv[i]);
    }
}

void disk_sync_file(int fd, bool fails)
{
    struct stat info;
    assert_int_equal(fstat(fd, &info), 0);
    if (S_ISDIR(info.st_mode)) {
        if (!fails)
            sync_names();
        return;
    }
    cached_t cached = cached_of(fd);
    write_back(cached, 0, cached.size, fails ? sync_that_fails : sync_that_works);
    if (!fails)
        set_size(cached.file, cached.size);
}

/* Opens the file that is mapped at an address, and finds the offset there. */
static int open_mapped(uintptr_t address, size_t *offset)
{
    FILE *maps = fopen("/proc/self/maps", "re");
    assert_non_null(maps);
    char line[PATH_MAX + 128];
    int fd = -1;
    while (fd < 0 && fgets(line, sizeof line, maps)) {
        char *field = line; /* start-end permissions offset device inode path */
        uintptr_t start = strtoull(field, &field, 16);
        if (address < start || address >= strtoull(field + 1, &field, 16))
            continue;
        *offset = strtoull(strchr(field + 1, ' '), &field, 16) + (address - start);
        line[strlen(line) - 1] = '\0';
        fd = open(strchr(field, '/'), O_RDONLY | O_CLOEXEC);
    }
    fclose(maps);
    return fd;
}

void disk_sync_range(const void *start, size_t len, bool fails)
{
    size_t at = 0;
    AUTO_CLOSE int fd = open_mapped((uintptr_t)start, &at);
    cached_t cached = cached_of(fd);
    write_back(cached, at, at + len, fails ? sync_that_fails : sync_that_works);
    if (!fails && cached.file->size < at + len)
        cached.file->size = at + len;
}

/* So the disk may hold any earlier version of a page, not only the one that was synced. */
void disk_maybe_write_back(void)
{
    if (!disk || !disk->writes_back || random_below(&disk->random, 32) != 0)
        return;
    AUTO_NAMES glob_t names = list_names();
    if (names.gl_pathc == 0)
        return;
    AUTO_CLOSE int fd =
        open(names.gl_pathv[random_below(&disk->random, names.gl_pathc)], O_RDONLY | O_CLOEXEC);
    cached_t cached = cached_of(fd);
    write_back(cached, 0, cached.size, (writing_t){ALWAYS / 2, PAGE, false});
}

/* The record lies at the journal's end, and has no checksum yet. */
static void note_record_in(cached_t journal)
{
    position_t position = 0;
    struct {
        uint64_t checksum;
        uint32_t length;
    } record = {1, 0};
    off_t position_at = JOURNAL_SHARED_AT + offsetof(journal_shared_t, position);
    if (pread(journal.fd, &position, sizeof position, position_at) <= 0 ||
        pread(journal.fd, &record, sizeof record, (off_t)position_offset(position)) <= 0 ||
        record.checksum != 0 || record.length == 0)
        return;
    size_t end = position_offset(position) + JOURNAL_RECORD_HEADER + record.length;
    for (size_t at = position_offset(position) / PAGE * PAGE; at < end && at < journal.size;
         at += PAGE)
        journal.file->forgotten[at / PAGE] = 0;
}

void disk_note_record(void)
{
    for (size_t i = 0; disk && i < FILES; i++) {
        const file_t *file = &disk->files[i];
        if (!file->has_forgotten || !strstr(file->name, JOURNAL_SUFFIX))
            continue;
        AUTO_CLOSE int fd = open(file->name, O_RDONLY | O_CLOEXEC);
        if (fd >= 0)
            note_record_in(cached_of(fd));
    }
}

static void sync_everything(void)
{
    AUTO_NAMES glob_t names = list_names();
    for (file_t *file = disk->files; file < disk->files + FILES; file++)
        clear_forgotten(file);
    sync_names();
    for (size_t i = 0; i < names.gl_pathc; i++) {
        AUTO_CLOSE int fd = open(names.gl_pathv[i], O_RDONLY | O_CLOEXEC);
        disk_sync_file(fd, false);
    }
}

void disk_start(uint64_t seed, bool writes_back)
{
    disk_stop();
    disk = shared_memory(sizeof *disk);
    disk->random = seed;
    disk->writes_back = writes_back;
    for (file_t *file = disk->files; file < disk->files + FILES; file++)
        file->bytes = memfd_create("disk", MFD_CLOEXEC);
    sync_everything();
}

void disk_stop(void)
{
    if (!disk)
        return;
    for (file_t *file = disk->files; file < disk->files + FILES; file++)
        close(file->bytes);
    munmap(TAKE(disk), sizeof *disk);
}

/* Makes the real file what the disk holds. It keeps its inode, if it is there. */
static void restore(const file_t *file, const char *name)
{
    AUTO_CLOSE int fd = open(name, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    uint8_t fresh[CHUNK];
    uint8_t stored[CHUNK];
    for (size_t at = 0; at < file->size; at += CHUNK) {
        read_chunk(fd, at, fresh);
        read_chunk(file->bytes, at, stored);
        if (memcmp(fresh, stored, CHUNK) != 0)
            write_at(fd, at, stored, CHUNK);
    }
    assert_int_equal(ftruncate(fd, (off_t)file->size), 0);
}

static void lose_some_of(const char *name)
{
    static const unsigned odds[] = {0, 2, 8, 8, 14, ALWAYS};
    AUTO_CLOSE int fd = open(name, O_RDONLY | O_CLOEXEC);
    cached_t cached = cached_of(fd);
    file_t *file = cached.file;
    writing_t how = {.odds = odds[random_below(&disk->random, COUNT_OF(odds))]};
    how.piece = chance(4) ? SECTOR : PAGE;
    write_back(cached, 0, cached.size, how);
    set_size(file, chance(8) ? cached.size : file->size);
    if (strcmp(file->name, name) == 0 || chance(8))
        restore(file, name);
    else
        assert_int_equal(unlink(name), 0);
}

void disk_lose_power(void)
{
    AUTO_NAMES glob_t names = list_names();
    for (size_t i = 0; i < names.gl_pathc; i++)
        lose_some_of(names.gl_pathv[i]);
    for (file_t *file = disk->files; file < disk->files + FILES; file++) {
        if (file->name[0] && access(file->name, F_OK) != 0 && chance(8))
            restore(file, file->name); /* its removal was lost */
    }
    sync_everything();
}

void disk_lose_page(const char *name, size_t offset)
{
    AUTO_CLOSE int fd = open(name, O_RDWR | O_CLOEXEC);
    uint8_t stored[CHUNK];
    read_chunk(cached_of(fd).file->bytes, offset, stored);
    write_at(fd, offset, stored, PAGE);
    sync_everything();
}

/* The calls that the disk must know of, LMDB's too. */

int unlink(const char *name)
{
    struct stat info;
    if (disk && lstat(name, &info) == 0 && info.st_nlink == 1 && find_file(info.st_ino))
        find_file(info.st_ino)->inode = 0;
    return unlinkat(AT_FDCWD, name, 0);
}

static ssize_t note_write(int fd, off_t at, ssize_t len)
{
    struct stat info;
    file_t *file = disk && len > 0 && fstat(fd, &info) == 0 ? find_file(info.st_ino) : NULL;
    for (off_t page = at / PAGE; file && file->has_forgotten && page * PAGE < at + len; page++)
        file->forgotten[page] = 0;
    return len;
}

/* The engine calls pwrite64(), and LMDB pwrite(), which the headers would rename. */
ssize_t pwrite64(int fd, const void *buf, size_t n, off64_t offset)
{
    return note_write(fd, offset, pwritev(fd, &(struct iovec){(void *)buf, n}, 1, offset));
}

ssize_t plain_pwrite(int fd, const void *buf, size_t n, long offset) __asm__("pwrite");
ssize_t plain_pwrite(int fd, const void *buf, size_t n, long offset)
{
    return pwrite64(fd, buf, n, offset);
}

ssize_t writev(int fd, const struct iovec *iovec, int count)
{
    off_t at = lseek(fd, 0, SEEK_CUR);
    return note_write(fd, at, syscall(SYS_writev, fd, iovec, count));
}
