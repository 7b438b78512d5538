/* How every function of libyottadb.h begins and ends its call. */
#pragma once

#include <stdatomic.h>

#include "api/simple/call.h"
#include "libyottadb.h"

/*
 * Both run function(call, ...) as one call of the API, and yield its return code. SINGLE is for the
 * functions that end in _s, and THREADED for those that end in _st and take a token.
 */
#define SINGLE(function, ...) LIBYOTTADB_CALL(CALL_SINGLE, 0, NULL, function, ##__VA_ARGS__)
#define THREADED(tptoken, errstr, function, ...) \
    LIBYOTTADB_CALL(CALL_THREADED, tptoken, errstr, function, ##__VA_ARGS__)

#define LIBYOTTADB_CALL(kind, tptoken, errstr, function, ...)  \
    __extension__({                                            \
        call_t call_;                                          \
        status_t status_ = entry_begin(&call_, kind, tptoken); \
        if (status_ == ST_OK)                                  \
            status_ = function(&call_, ##__VA_ARGS__);         \
        entry_end(&call_, status_, errstr);                    \
    })

typedef enum { LIBRARY_UNUSED, LIBRARY_RUNNING, LIBRARY_EXITED } library_state_t;
extern _Atomic library_state_t library_state __attribute__((visibility("hidden")));

/* Notes the first call, and refuses those after ydb_exit(). */
status_t entry_check_state(call_t *call);
/* Copies $zstatus to the `errstr` of a threaded call, cut to fit. */
void entry_copy_zstatus(ydb_buffer_t *errstr);

static inline status_t entry_begin(call_t *call, call_kind_t kind, uint64_t tptoken)
{
    TRY(call_begin(call, kind, tptoken));
    if (kind == CALL_THREADED)
        call_take_turn(call);
    return library_state == LIBRARY_RUNNING ? ST_OK : entry_check_state(call);
}

static inline int entry_end(call_t *call, status_t status, ydb_buffer_t *errstr)
{
    int code = call_end(call, status);
    if (errstr && call_is_error(status))
        entry_copy_zstatus(errstr);
    return code;
}
