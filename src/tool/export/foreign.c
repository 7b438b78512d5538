#include "tool/export/foreign.h"

#define EXTRACT_IT "export its data with 'mupip extract -format=zwr'"
#define UNPACK_IT "unpack it, or pipe it to 'ydbctl load -'"
#define USE_GO "there, export the globals with ^%GO, in the stream format"

enum { IN_FIRST_LINE = -1, NEAR_START = -2, NEAR = 1024 };

/* The first that fits is the one. */
static const struct {
    int offset;
    const char *magic;
    const char *what;
    const char *advice;
} kinds[] = {
    {0, "GDSDYN", "a database file of GT.M or YottaDB", EXTRACT_IT},
    {0, "GTCGBD", "a global directory of GT.M or YottaDB", EXTRACT_IT},
    {0, "\x1F\x8B", "compressed with gzip", UNPACK_IT},
    {0, "\xFD\x37zXZ", "compressed with xz", UNPACK_IT},
    {0, "\x28\xB5\x2F\xFD", "compressed with zstd", UNPACK_IT},
    {4, "1AY&SY", "compressed with bzip2", UNPACK_IT},
    {0, "PK\3\4", "a zip archive", UNPACK_IT},
    {IN_FIRST_LINE, "~%GOF~", "in the block format of Caché or IRIS (%GOF)", USE_GO},
    {IN_FIRST_LINE, "~Format=5.V~", "in the variable-length format of Caché or IRIS (~Format=5.V~)",
     USE_GO " (~Format=5.S~)"},
    {NEAR_START, "<Export generator=", "an XML export of Caché or IRIS", USE_GO},
    {0, "<?xml", "XML", "convert it to JSON, and load that with --into"},
};

static bool has_magic(bytes_t start, int offset, bytes_t magic)
{
    if (offset >= 0)
        return start.len > (size_t)offset &&
               bytes_starts_with(bytes_after(start, (size_t)offset), magic);
    if (start.len == 0 || (offset == NEAR_START && start.ptr[0] != '<'))
        return false;
    const uint8_t *found =
        memmem(start.ptr, start.len < NEAR ? start.len : NEAR, magic.ptr, magic.len);
    if (!found)
        return false;
    size_t before = (size_t)(found - start.ptr);
    /* A quote or a line end before it shows that it is part of a node's value. */
    return offset == NEAR_START || before < 2 ||
           (!memchr(start.ptr + 2, '\n', before - 2) && !memchr(start.ptr + 2, '"', before - 2));
}

status_t foreign_refuse(bytes_t start)
{
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (has_magic(start, kinds[i].offset, bytes_of_string(kinds[i].magic)))
            return error_set(ST_INVALID, "the file is %s; %s", kinds[i].what, kinds[i].advice);
    return ST_OK;
}
