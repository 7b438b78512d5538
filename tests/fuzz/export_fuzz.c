/* A whole export of any format, as `ydbctl load --skip-bad` reads it. */
#include "fuzz.h"

#include <sys/mman.h>

#include "base/cleanup.h"
#include "tool/export/reader.h"

static status_t accept_node(export_reader_t *reader, bytes_t key, bytes_t value)
{
    (void)reader;
    (void)value;
    REQUIRE(key_is_valid(key));
    return ST_OK;
}

static void skip_node(export_reader_t *reader)
{
    REQUIRE(reader->place > 0 && !accepted(ST_SYNTAX));
}

static void warn(export_reader_t *reader, const char *message)
{
    (void)reader;
    REQUIRE(*message);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_CLOSE int fd = memfd_create("export", MFD_CLOEXEC);
    REQUIRE(fd >= 0 && pwrite(fd, data, size, 0) == (ssize_t)size);
    export_reader_t reader = {
        .choice = {.has_format = size % 4 == 0, .format = size / 4 % 4}, /* as --format may */
        .accept = accept_node,
        .skip = skip_node,
        .warn = warn,
    };
    accepted(export_read(&reader, fd));
    return 0;
}
