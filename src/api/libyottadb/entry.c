#include "api/libyottadb/entry.h"

#include <stdio.h>

#include "api/simple/zstatus.h"

_Atomic library_state_t library_state;

status_t entry_check_state(call_t *call)
{
    library_state_t state = LIBRARY_UNUSED;
    if (!atomic_compare_exchange_strong(&library_state, &state, LIBRARY_RUNNING) &&
        state == LIBRARY_EXITED)
        return call_fail(call, YDB_ERR_CALLINAFTERXIT, "ydb_exit() has been called");
    return ST_OK;
}

void entry_copy_zstatus(ydb_buffer_t *errstr)
{
    errstr->len_used =
        snprintf(errstr->buf_addr, errstr->buf_addr ? errstr->len_alloc : 0, "%s", zstatus_text());
}
