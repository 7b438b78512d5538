/*
 * src/db decides when a transaction restarts and commits. This adds what it does not know of: the
 * API's codes, and the locals and locks that a restart must put back.
 */
#include "api/simple/transact.h"

#include "text/ascii.h"

enum { YOTTADB_DEPTH_MAX = 126 };

typedef struct {
    call_t *call;
    const transact_t *request;
    level_t level;
    bool has_run;
    unsigned forks;
} run_t;

/* The function may fork, and return in the child too. */
static status_t check_not_forked(const run_t *run)
{
    if (run->forks != runtime_forks())
        return call_fail(run->call, YDB_ERR_TPFAIL,
                         "the transaction belongs to the parent process");
    return ST_OK;
}

static status_t prepare_restart(const run_t *run)
{
    transaction_t *transaction = run->level.transaction;
    TRY(check_not_forked(run));
    transaction->restarts++;
    transaction->must_restart = transaction->must_yield = false;
    lock_list_undo(&transaction->locks, 1);
    return restart_locals_restore(&transaction->restart_locals);
}

static status_t run_once(void *context)
{
    run_t *run = context;
    transaction_t *transaction = run->level.transaction;
    if (run->has_run)
        TRY(prepare_restart(run));
    run->has_run = true;

    TRY(level_enter(&run->level, run->call->threaded));
    int code = run->request->function(run->level.token, run->request->context);
    TRY(check_not_forked(run));
    level_leave(&run->level);

    if (code != CODE_OK && code != CODE_RESTART) {
        transaction->must_yield = false;
        return call_answer(run->call, code);
    }
    if (transaction->must_yield && run->level.depth == 1)
        return ST_LOCK_TAKEN;
    /*
     * The request is remembered, so that an outer function that ignores it cannot commit half of
     * the work.
     */
    transaction->must_restart |= code == CODE_RESTART;
    return transaction->must_restart ? ST_RESTART : ST_OK;
}

static status_t run_level(run_t *run, db_t *db, txn_options_t options)
{
    transaction_t *transaction = run->level.transaction;
    TRY(restart_locals_add(&transaction->restart_locals, run->request->restored));
    status_t status = ST_OK;
    /*
     * When it must yield, the transaction starts again from its first, optimistic try. Other
     * writers can then go on while it waits for its lock.
     */
    do
        status = session_transact(transaction->session, db, options, run_once, run);
    while (status == ST_LOCK_TAKEN && transaction->must_yield);

    TRY(check_not_forked(run));
    if (status == ST_OK)
        lock_list_commit(transaction->locks, run->level.depth);
    else
        lock_list_undo(&transaction->locks, run->level.depth);
    if (status != ST_UNEXPECTED)
        run->call->code = 0;
    return status;
}

static status_t run_outermost(run_t *run)
{
    bytes_t transid = run->request->transid;
    txn_options_t options = {.durable =
                                 !ascii_is_word(transid, "BA") && !ascii_is_word(transid, "BATCH")};
    TRY(special_time_limit(&options.time_limit));

    call_take_turn(run->call);
    transaction_t transaction = {.process_wide = run->call->stands_in && !run->call->threaded};
    TRY(runtime_session(&transaction.session));
    /* Work on locals or on extended references alone needs no $zgbldir. */
    db_t *db = NULL;
    if (runtime_db(NULL, &db) != ST_OK)
        db = NULL;

    run->level = (level_t){.transaction = &transaction, .depth = 1};
    status_t status = run_level(run, db, options);
    restart_locals_clear(&transaction.restart_locals);
    lock_list_free(transaction.locks);
    return status;
}

status_t transact(call_t *call, const transact_t *request)
{
    run_t run = {.call = call, .request = request, .forks = runtime_forks()};
    if (!call->level)
        return run_outermost(&run);
    if (call->stands_in && call->level->depth >= YOTTADB_DEPTH_MAX)
        return error_set(ST_TXN_TOO_DEEP, "transactions nest at most %d deep", YOTTADB_DEPTH_MAX);
    run.level = (level_t){.transaction = call->level->transaction,
                          .depth = call->level->depth + 1,
                          .outer = call->level};
    return run_level(&run, NULL, (txn_options_t){0});
}
