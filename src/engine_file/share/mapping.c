#include "engine_file/share/mapping.h"

#include <sys/mman.h>
#include <sys/resource.h>

#include "base/cleanup.h"

/* Each new map faults its pages in afresh, so where address space is free the first is ample. */
static size_t size_for(size_t needed)
{
    struct rlimit limit;
    bool is_free =
        sizeof(size_t) > 4 && getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY;
    size_t size = is_free ? 256 << 20 : 1 << 20;
    while (size < needed)
        size *= 2;
    return size;
}

status_t mapping_grow(mapping_t *mapping, size_t size, const char *path)
{
    if (mapping->fd < 0)
        return ST_RESTART;
    AUTO_FREE mapping_piece_t *piece = malloc(sizeof *piece);
    if (!piece)
        return error_no_memory();
    piece->size = size_for(size);
    piece->start = mmap(NULL, piece->size, PROT_READ | (mapping->is_writable ? PROT_WRITE : 0),
                        MAP_SHARED, mapping->fd, 0);
    if (piece->start == MAP_FAILED)
        return error_system(errno, "cannot map %s", path);
    /* Read-ahead would make large folios, and each sync would then write a whole one. */
    madvise(piece->start, piece->size, MADV_RANDOM);
    piece->smaller = mapping->largest;
    do {
        if (piece->smaller && piece->smaller->size >= size) {
            munmap(piece->start, piece->size); /* another thread was faster */
            return ST_OK;
        }
    } while (!atomic_compare_exchange_weak(&mapping->largest, &piece->smaller, piece));
    piece = NULL;
    return ST_OK;
}

status_t mapping_open(mapping_t *mapping, int fd, bool is_writable, size_t size, const char *path)
{
    *mapping = (mapping_t){.fd = fd, .is_writable = is_writable};
    status_t status = mapping_grow(mapping, size, path);
    /* Closing it later would drop the locks that the process may have taken on the file by then. */
    if (!is_writable) {
        close(fd);
        mapping->fd = -1;
    }
    return status;
}

void mapping_close(mapping_t *mapping)
{
    for (mapping_piece_t *piece = mapping->largest; piece;) {
        mapping_piece_t *smaller = piece->smaller;
        munmap(piece->start, piece->size);
        free(piece);
        piece = smaller;
    }
    if (mapping->fd >= 0)
        close(mapping->fd);
    *mapping = MAPPING_CLOSED;
}
