/* The calls that ydbfs lacks. They exist so that wrappers link, and say why they fail. */
#include "api/libyottadb/arguments.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters,readability-non-const-parameter) */

static status_t lack_m(call_t *call)
{
    return call_fail(call, YDB_ERR_UNIMPLOP, "ydbfs has no M runtime, so it cannot call M code");
}

int ydb_ci(const char *c_rtn_name, ...)
{
    return SINGLE(lack_m);
}

int ydb_ci_t(uint64_t tptoken, ydb_buffer_t *errstr, const char *c_rtn_name, ...)
{
    return THREADED(tptoken, errstr, lack_m);
}

int ydb_cip(ci_name_descriptor *ci_info, ...)
{
    return SINGLE(lack_m);
}

int ydb_cip_t(uint64_t tptoken, ydb_buffer_t *errstr, ci_name_descriptor *ci_info, ...)
{
    return THREADED(tptoken, errstr, lack_m);
}

int ydb_ci_get_info(const char *rtnname, ci_parm_type *pptype)
{
    return SINGLE(lack_m);
}

int ydb_ci_get_info_t(uint64_t tptoken, ydb_buffer_t *errstr, const char *rtnname,
                      ci_parm_type *pptype)
{
    return THREADED(tptoken, errstr, lack_m);
}

int ydb_ci_tab_open(const char *fname, uintptr_t *ret_value)
{
    return SINGLE(lack_m);
}

int ydb_ci_tab_open_t(uint64_t tptoken, ydb_buffer_t *errstr, const char *fname,
                      uintptr_t *ret_value)
{
    return THREADED(tptoken, errstr, lack_m);
}

int ydb_ci_tab_switch(uintptr_t new_handle, uintptr_t *ret_old_handle)
{
    return SINGLE(lack_m);
}

int ydb_ci_tab_switch_t(uint64_t tptoken, ydb_buffer_t *errstr, uintptr_t new_handle,
                        uintptr_t *ret_old_handle)
{
    return THREADED(tptoken, errstr, lack_m);
}

/* NOLINTEND(misc-unused-parameters,readability-non-const-parameter) */
