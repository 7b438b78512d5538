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
    transaction->must_restart = false;
    lock_list_undo(&transaction->locks, 1);
    return restart_locals_restore(&transaction->restart_locals);
}

static void free_transaction(transaction_t *transaction)
{
    restart_locals_clear(&transaction->restart_locals);
    lock_list_free(transaction->locks);
    lock_owner_close(transaction->kept_locks);
}

/* The thread is ending inside the function, by pthread_cancel() or pthread_exit(). */
static void abandon_level(void *context)
{
    run_t *run = context;
    transaction_t *transaction = run->level.transaction;
    if (run->forks != runtime_forks())
        return;
    level_leave(&run->level);
    session_rollback(transaction->session);
    lock_list_undo(&transaction->locks, run->level.depth);
    if (run->level.depth == 1)
        free_transaction(transaction);
    call_end(run->call, ST_OK);
}

static int call_function(run_t *run)
{
    volatile int code = 0;
    pthread_cleanup_push(abandon_level, run);
    code = run->request->function(run->level.token, run->request->context);
    pthread_cleanup_pop(false);
    return code;
}

static status_t run_once(void *context)
{
    run_t *run = context;
    transaction_t *transaction = run->level.transaction;
    if (run->has_run)
        TRY(prepare_restart(run));
    run->has_run = true;

    TRY(level_enter(&run->level, run->call->threaded));
    int code = call_function(run);
    TRY(check_not_forked(run));
    level_leave(&run->level);

    if (code != CODE_OK && code != CODE_RESTART)
        return call_answer(run->call, code);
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
    status_t status = session_transact(transaction->session, db, options, run_once, run);
    TRY(check_not_forked(run));
    if (status == ST_OK)
        lock_list_commit(transaction->locks, run->level.depth);
    else
        lock_list_undo(&transaction->locks, run->level.depth);
    if (status != ST_UNEXPECTED)
        run->call->code = 0;
    return status;
}

bool transact_is_durable(bytes_t transid)
{
    return !ascii_is_word(transid, "BA") && !ascii_is_word(transid, "BATCH");
}

static status_t run_outermost(run_t *run)
{
    txn_options_t options = {.durable = transact_is_durable(run->request->transid)};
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
    free_transaction(&transaction);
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
