/* The functions of libyottadb.h that run a transaction. */
#include "api/libyottadb/arguments.h"
#include "api/simple/transact.h"

/* One of the two functions is set. */
typedef struct {
    ydb_tpfnptr_t single;
    ydb_tp2fnptr_t threaded;
    ydb_buffer_t *errstr;
    void *parameter;
} closure_t;

static int call_closure(uint64_t token, void *context)
{
    const closure_t *closure = context;
    return closure->single ? closure->single(closure->parameter)
                           : closure->threaded(token, closure->errstr, closure->parameter);
}

static status_t run(call_t *call, closure_t *closure, const char *transid, int namecount,
                    const ydb_buffer_t *varnames)
{
    AUTO_NAME_SET name_set_t restored = {0};
    TRY(buffer_read_names(call, namecount, varnames, true, &restored));
    if (!closure->single && !closure->threaded)
        return error_set(ST_INVALID, "tpfn is NULL");
    return transact(call, &(transact_t){call_closure, closure,
                                        bytes_of_string(transid ? transid : ""), &restored});
}

int ydb_tp_s(ydb_tpfnptr_t tpfn, void *tpfnparm, const char *transid, int namecount,
             const ydb_buffer_t *varnames)
{
    closure_t closure = {.single = tpfn, .parameter = tpfnparm};
    return SINGLE(run, &closure, transid, namecount, varnames);
}

int ydb_tp_st(uint64_t tptoken, ydb_buffer_t *errstr, ydb_tp2fnptr_t tpfn, void *tpfnparm,
              const char *transid, int namecount, const ydb_buffer_t *varnames)
{
    closure_t closure = {.threaded = tpfn, .errstr = errstr, .parameter = tpfnparm};
    return THREADED(tptoken, errstr, run, &closure, transid, namecount, varnames);
}
