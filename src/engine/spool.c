#include "engine/spool.h"

#include <sys/mman.h>

#include "base/system.h"

enum { RUN_SIZE = 4 << 20 };

/* A sorted run of SETs in the file, and while merging the first that is left of it. */
typedef struct {
    size_t at, end;
    op_t head;
} run_t;

struct spool {
    path_t folder;
    int fd; /* made when the first run is full */
    size_t file_size;
    const uint8_t *data; /* the file's map; or `pending`, if all fitted in one run */

    buf_t pending; /* SETs that are not in a run yet */
    buf_t offsets; /* a uint32_t for each */
    bool is_sorted;
    buf_t last_key; /* of the last run in the file */
    buf_t runs;     /* run_t; while merging, a heap */
};

status_t spool_open(const region_t *region, spool_t **spool)
{
    *spool = calloc(1, sizeof **spool);
    if (!*spool)
        return error_no_memory();
    (*spool)->folder = region->path ? path_folder(region->path) : path_temporary_folder();
    (*spool)->fd = -1;
    (*spool)->is_sorted = true;
    return ST_OK;
}

void spool_close(spool_t *spool)
{
    if (spool->fd >= 0 && spool->data)
        munmap((void *)spool->data, spool->file_size);
    if (spool->fd >= 0)
        close(spool->fd);
    buf_free(&spool->pending);
    buf_free(&spool->offsets);
    buf_free(&spool->last_key);
    buf_free(&spool->runs);
    free(spool);
}

static uint32_t *offsets_of(const spool_t *spool, size_t *count)
{
    *count = spool->offsets.len / sizeof(uint32_t);
    return (uint32_t *)spool->offsets.ptr;
}

static run_t *runs_of(const spool_t *spool, size_t *count)
{
    *count = spool->runs.len / sizeof(run_t);
    return (run_t *)spool->runs.ptr;
}

static op_t pending_at(const spool_t *spool, uint32_t offset)
{
    op_t op = {0};
    bytes_t rest = bytes_after(buf_bytes(&spool->pending), offset);
    ops_take(&rest, &op);
    return op;
}

/* Repeats of a key stay in the order in which they came. */
static int compare_pending(const void *left, const void *right, void *spool)
{
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    int order = bytes_compare(pending_at(spool, a).key, pending_at(spool, b).key);
    return order ? order : (a > b) - (a < b);
}

static status_t sort_pending(spool_t *spool)
{
    size_t count = 0;
    uint32_t *offsets = offsets_of(spool, &count);
    AUTO_BUF buf_t sorted = {0};
    if (!buf_reserve(&sorted, spool->pending.len))
        return error_no_memory();
    qsort_r(offsets, count, sizeof *offsets, compare_pending, spool);
    for (size_t i = 0; i < count; i++) {
        op_t op = pending_at(spool, offsets[i]);
        offsets[i] = (uint32_t)sorted.len;
        ops_add(&sorted, &op);
    }
    TRY(buf_status(&sorted));
    return buf_set(&spool->pending, buf_bytes(&sorted));
}

/* Sorts what is pending into a run. Input that is in order makes one long run. */
static status_t end_run(spool_t *spool)
{
    if (!spool->is_sorted)
        TRY(sort_pending(spool));
    size_t count = 0;
    size_t run_count = 0;
    const uint32_t *offsets = offsets_of(spool, &count);
    run_t *runs = runs_of(spool, &run_count);
    run_t run = {.at = spool->file_size, .end = spool->file_size + spool->pending.len};
    if (run_count > 0 && bytes_compare(pending_at(spool, 0).key, buf_bytes(&spool->last_key)) >= 0)
        runs[run_count - 1].end = run.end;
    else
        buf_add(&spool->runs, bytes_of(&run, sizeof run));
    TRY(buf_status(&spool->runs));
    return buf_set(&spool->last_key, pending_at(spool, offsets[count - 1]).key);
}

static status_t write_run(spool_t *spool)
{
    TRY(end_run(spool));
    if (spool->fd < 0)
        TRY(file_open_unnamed(spool->folder.text, &spool->fd));
    if (!write_all(spool->fd, buf_bytes(&spool->pending)))
        return error_system(errno, "cannot write a work file in %s", spool->folder.text);
    spool->file_size += spool->pending.len;
    buf_clear(&spool->pending);
    buf_clear(&spool->offsets);
    spool->is_sorted = true;
    return ST_OK;
}

status_t spool_add(spool_t *spool, const entry_t *entry)
{
    if (spool->pending.len >= RUN_SIZE)
        TRY(write_run(spool));
    size_t count = 0;
    const uint32_t *offsets = offsets_of(spool, &count);
    if (spool->is_sorted && count > 0)
        spool->is_sorted =
            bytes_compare(pending_at(spool, offsets[count - 1]).key, entry->key) <= 0;
    uint32_t offset = (uint32_t)spool->pending.len;
    ops_add(&spool->pending, &(op_t){OP_SET, entry->key, entry->value});
    TRY(buf_status(&spool->pending));
    buf_add(&spool->offsets, bytes_of(&offset, sizeof offset));
    return buf_status(&spool->offsets);
}

static bool comes_first(const run_t *a, const run_t *b)
{
    int order = bytes_compare(a->head.key, b->head.key);
    return order ? order < 0 : a->end < b->end;
}

static void sift_down(run_t *heap, size_t count, size_t index)
{
    for (size_t child = 2 * index + 1; child < count; index = child, child = 2 * index + 1) {
        if (child + 1 < count && comes_first(&heap[child + 1], &heap[child]))
            child++;
        if (!comes_first(&heap[child], &heap[index]))
            return;
        run_t lower = heap[index];
        heap[index] = heap[child];
        heap[child] = lower;
    }
}

static bool advance(const spool_t *spool, run_t *run)
{
    bytes_t rest = bytes_of(spool->data + run->at, run->end - run->at);
    bool more = ops_take(&rest, &run->head);
    run->at = run->end - rest.len;
    return more;
}

static status_t map_file(spool_t *spool)
{
    TRY(write_run(spool));
    buf_free(&spool->pending);
    void *map = mmap(NULL, spool->file_size, PROT_READ, MAP_SHARED, spool->fd, 0);
    if (map == MAP_FAILED)
        return error_system(errno, "cannot map a work file in %s", spool->folder.text);
    spool->data = map;
    return ST_OK;
}

status_t spool_finish(spool_t *spool, size_t *size)
{
    *size = spool->file_size + spool->pending.len;
    if (spool->fd >= 0) {
        TRY(map_file(spool));
    } else if (*size > 0) {
        TRY(end_run(spool));
        spool->data = spool->pending.ptr;
    }
    buf_free(&spool->offsets);
    size_t count = 0;
    run_t *heap = runs_of(spool, &count);
    for (size_t i = count; i-- > 0;) {
        advance(spool, &heap[i]);
        sift_down(heap, count, i);
    }
    return ST_OK;
}

void spool_next(spool_t *spool, entry_t *entry)
{
    size_t count = 0;
    run_t *heap = runs_of(spool, &count);
    entry->key.len = 0;
    while (count > 0 && (entry->key.len == 0 || bytes_equal(entry->key, heap[0].head.key))) {
        *entry = (entry_t){heap[0].head.key, heap[0].head.value};
        if (!advance(spool, &heap[0])) {
            heap[0] = heap[--count];
            spool->runs.len -= sizeof(run_t);
        }
        sift_down(heap, count, 0);
    }
}
