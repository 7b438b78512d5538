/* A journal's records, and the updates in them. What is taken must write back to the same bytes. */
#include "fuzz.h"

#include "engine_file/journal/journal.h"

static void take_updates(bytes_t ops)
{
    AUTO_BUF buf_t again = {0};
    bytes_t rest = ops;
    for (op_t op; ops_take(&rest, &op); ops = rest) {
        REQUIRE(op.key.len <= (op.kind == OP_NOTE ? PATH_MAX : ENGINE_KEY_MAX));
        bytes_t taken = bytes_head(ops, ops.len - rest.len);
        bool has_needless_ctime =
            taken.ptr[0] == OP_SET_WITH_CTIME && op.value.ctime == stamp_mtime(op.value.stamp);
        buf_clear(&again);
        ops_add(&again, &op);
        if (has_needless_ctime)
            REQUIRE(again.len == taken.len - sizeof op.value.ctime);
        else
            REQUIRE(bytes_equal(buf_bytes(&again), taken));
    }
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
