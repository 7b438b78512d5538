/* The mount's file names: they and subscripts are one to one. */
#include "fuzz.h"

#include "text/file_name.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes_t input = bytes_of(data, size);
    AUTO_BUF buf_t name = {0};
    AUTO_BUF buf_t subscript = {0};
    name_encode(&name, input);
    REQUIRE(name_decode(&subscript, buf_bytes(&name)) == ST_OK);
    REQUIRE(bytes_equal(buf_bytes(&subscript), input));

    buf_clear(&name);
    buf_clear(&subscript);
    if (name_decode(&subscript, input) == ST_OK) {
        name_encode(&name, buf_bytes(&subscript));
        REQUIRE(bytes_equal(buf_bytes(&name), input));
    }
    return 0;
}
