/* The two functions of yottadb.h that run a transaction: ydb_tp_s() and ydb_tp(). */
#include "api/simple/transact.h"
#include "api/yottadb/arguments.h"
#include "api/yottadb/external_call.h"

static status_t run(call_t *call, transact_t request, const ydb_string_t *transid,
                    const ydb_string_t *varnamelist)
{
    AUTO_NAME_SET name_set_t restored = {0};
    if (transid)
        TRY(string_read(call, transid, "transid", &request.transid));
    TRY(string_read_names(call, varnamelist, true, &restored));
    request.restored = &restored;
    return transact(call, &request);
}

typedef struct {
    int (*fn)(void *);
    void *param;
} closure_t;

static int call_closure(uint64_t token, void *context)
{
    (void)token;
    const closure_t *closure = context;
    return closure->fn(closure->param);
}

static status_t run_closure(call_t *call, closure_t *closure, const ydb_string_t *transid,
                            const ydb_string_t *varnamelist)
{
    if (!closure->fn)
        return error_set(ST_INVALID, "the transaction's function is NULL");
    return run(call, (transact_t){.function = call_closure, .context = closure}, transid,
               varnamelist);
}

int ydbfs_tp_s(int (*fn)(void *), void *param, const ydb_string_t *transid,
               const ydb_string_t *varnamelist)
{
    closure_t closure = {fn, param};
    return YOTTADB_CALL(run_closure, &closure, transid, varnamelist);
}

static int call_external(uint64_t token, void *external)
{
    (void)token;
    return external_call(external);
}

/* M cannot see this program's locals, so there are none to restore. */
static status_t run_in_m(call_t *call, const external_t *external, const ydb_string_t *transid)
{
    if (call->level)
        return error_set(ST_UNSUPPORTED, "a function in M cannot run inside another transaction");
    bytes_t id = {0};
    if (transid)
        TRY(string_read(call, transid, "transid", &id));
    db_t *db = NULL;
    region_t *region = NULL;
    int64_t limit = 0;
    TRY(runtime_db(NULL, &db));
    TRY(db_region(db, 0, &region));
    TRY(special_time_limit(&limit));
    int64_t began = clock_monotonic();
    do {
        int code = CODE_OK;
        TRY(external_run_in_m(external, region, transact_is_durable(id), &code));
        if (code != CODE_RESTART)
            return code == CODE_OK ? ST_OK : call_answer(call, code);
        clock_sleep(MILLISECOND);
    } while (clock_monotonic() - began < (limit ? limit : TXN_RETRY_SECONDS * SECOND));
    return error_set(ST_TIMEOUT, "the function still asked for a restart at the time limit");
}

static status_t run_external(call_t *call, const ydb_string_t *tpfn, const ydb_string_t *transid,
                             const ydb_string_t *varnamelist)
{
    bytes_t text;
    AUTO(external_free) external_t *external = NULL;
    TRY(string_read(call, tpfn, "tpfn", &text));
    TRY(external_prepare(call, text, &external));
    if (external_is_in_m(external))
        return run_in_m(call, external, transid);
    return run(call, (transact_t){.function = call_external, .context = external}, transid,
               varnamelist);
}

int ydb_tp(const ydb_string_t *tpfn, const ydb_string_t *transid, const ydb_string_t *varnamelist)
{
    return YOTTADB_CALL(run_external, tpfn, transid, varnamelist);
}
