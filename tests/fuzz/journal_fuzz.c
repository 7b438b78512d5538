/* A journal's records, and the updates in them. What is taken must write back to the same bytes. */
#include "fuzz.h"

#include "engine_file/journal/journal.h"

static void take_updates(bytes_t ops)
{
    AUTO_BUF buf_t again = {0};
    bytes_t rest = ops;
    for (op_t op; ops_take(&rest, &op);) {
        REQUIRE(op.key.len <= ENGINE_KEY_MAX);
        ops_add(&again, &op);
        REQUIRE(again.len == ops.len - rest.len);
    }
    REQUIRE(bytes_starts_with(ops, buf_bytes(&again)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    bytes_t records = bytes_of(data, size);
    take_updates(records);
    bytes_t ops;
    for (uint32_t origin; journal_take(&records, &ops, &origin);)
        take_updates(ops);
    return 0;
}
