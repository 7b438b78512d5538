/* A binary extract. Whatever is read from one must be written again, and read the same. */
#include "fuzz.h"

#include <sys/mman.h>

#include "base/cleanup.h"
#include "tool/export/binary.h"
#include "tool/export/reader.h"

typedef struct {
    uint64_t sum;
    buf_t *written; /* or NULL */
} copy_t;

/* An extract for each node, since the input may have them in another collation, or twice. */
static status_t accept_node(export_reader_t *reader, bytes_t key, bytes_t value)
{
    copy_t *copy = reader->context;
    REQUIRE(key_is_valid(key) && value.len <= VALUE_MAX);
    if (key.len >= KEY_SIZE_MAX)
        return error_set(ST_KEY_TOO_LONG, "as any region would say");
    copy->sum = hash_bytes(value, hash_bytes(key, copy->sum));
    if (copy->written) {
        binary_writer_t writer = {.out = copy->written};
        REQUIRE(binary_write_header(&writer, ZWR_M, key.len % 2) == ST_OK &&
                binary_write_node(&writer, key, value) == ST_OK &&
                binary_write_end(&writer) == ST_OK);
        binary_writer_free(&writer);
    }
    return ST_OK;
}

static bool read_extract(bytes_t file, copy_t *copy)
{
    AUTO_CLOSE int fd = memfd_create("extract", MFD_CLOEXEC);
    REQUIRE(fd >= 0 && pwrite(fd, file.ptr, file.len, 0) == (ssize_t)file.len);
    export_reader_t reader = {.choice = {.has_format = true, .format = FORMAT_BINARY},
                              .accept = accept_node,
                              .context = copy};
    return accepted(export_read(&reader, fd));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_BUF buf_t written = {0};
    copy_t first = {.written = &written};
    copy_t second = {0};
    read_extract(bytes_of(data, size), &first);
    if (written.len)
        REQUIRE(read_extract(buf_bytes(&written), &second) && second.sum == first.sum);
    return 0;
}
