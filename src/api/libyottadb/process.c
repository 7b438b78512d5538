/* The functions of libyottadb.h for the process: its start and end, its signals, and its files. */
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "api/libyottadb/arguments.h"
#include "api/simple/variadic_call.h"

static _Atomic GPCallback on_fatal_signal;

static status_t do_nothing(call_t *call)
{
    (void)call;
    return ST_OK;
}

int ydb_init(void)
{
    int code = SINGLE(do_nothing);
    return stand_in_active() ? abs(code) : code;
}

/* For the functions that only YottaDB refuses after ydb_exit(). */
static int check_not_exited(void)
{
    return library_state == LIBRARY_EXITED && stand_in_active() ? SINGLE(do_nothing) : YDB_OK;
}

int ydb_child_init(void *param)
{
    (void)param;
    return check_not_exited();
}

int ydb_eintr_handler(void)
{
    return SINGLE(do_nothing);
}

int ydb_eintr_handler_t(uint64_t tptoken, ydb_buffer_t *errstr)
{
    return THREADED(tptoken, errstr, do_nothing);
}

int ydb_stdout_stderr_adjust(void)
{
    return SINGLE(do_nothing);
}

int ydb_stdout_stderr_adjust_t(uint64_t tptoken, ydb_buffer_t *errstr)
{
    return THREADED(tptoken, errstr, do_nothing);
}

static status_t leave(call_t *call, bool wait)
{
    if (call->level)
        return call_fail(call, YDB_ERR_INVYDBEXIT, "ydb_exit() was called inside a transaction");
    if (wait)
        call_take_turn(call);
    lock_owner_t *owner = NULL;
    TRY(runtime_lock_owner(&owner));
    if (atomic_exchange(&library_state, LIBRARY_EXITED) == LIBRARY_RUNNING) {
        /* In this order, a signal handler does not wait for the call that it has interrupted. */
        region_leave_all();
        lock_release_all_at_exit(owner);
    }
    return ST_OK;
}

/* Its errors are positive numbers, as those of YottaDB's ydb_exit() and ydb_init() are. */
int ydb_exit(void)
{
    return library_state == LIBRARY_RUNNING ? abs(SINGLE(leave, true)) : YDB_OK;
}

static status_t set_language(call_t *call, int langid, void *parm)
{
    if (langid != YDB_MAIN_LANG_C && langid != YDB_MAIN_LANG_GO)
        return call_fail(call, YDB_ERR_INVMAINLANG, "%d is no language", langid);
    on_fatal_signal = langid == YDB_MAIN_LANG_GO ? (GPCallback)parm : NULL;
    return ST_OK;
}

int ydb_main_lang_init(int langid, void *parm)
{
    return SINGLE(set_language, langid, parm);
}

static bool is_fatal(int signum)
{
    const int fatal[] = {SIGINT, SIGTERM, SIGQUIT, SIGABRT, SIGBUS,
                         SIGFPE, SIGILL,  SIGSEGV, SIGTRAP};
    for (size_t i = 0; i < COUNT_OF(fatal); i++)
        if (signum == fatal[i])
            return true;
    return false;
}

/* This takes no turn: Ctrl-C must work while another thread is in a transaction or waiting. */
int ydb_sig_dispatch(ydb_buffer_t *errstr, int signum)
{
    call_t call;
    (void)call_begin(&call, CALL_THREADED, YDB_NOTTP); /* only a token can be wrong */
    int code = entry_end(&call, entry_check_state(&call), errstr);
    GPCallback callback = on_fatal_signal;
    if (code == YDB_OK && callback && is_fatal(signum)) {
        (void)SINGLE(leave, false);
        callback(signum);
    }
    return code;
}

int ydb_thread_is_main(void)
{
    int code = check_not_exited();
    return code == YDB_OK && gettid() != getpid() ? YDB_NOTOK : code;
}

void ydb_fork_n_core(void)
{
    pid_t child = fork();
    if (child == 0)
        abort();
    while (child > 0 && waitpid(child, NULL, 0) < 0 && errno == EINTR)
        continue;
}

_Static_assert(MAX_GPARAM_LIST_ARGS == VARIADIC_ARGUMENTS_MAX,
               "a list holds as many words as a call passes");

static status_t check_plist(call_t *call, ydb_vplist_func cgfunc, const gparam_list *cvplist)
{
    (void)call;
    if (!cgfunc || !cvplist || cvplist->n < 0 || cvplist->n > MAX_GPARAM_LIST_ARGS)
        return error_set(ST_INVALID, "it needs a function, and a list of at most %d words",
                         MAX_GPARAM_LIST_ARGS);
    return ST_OK;
}

int ydb_call_variadic_plist_func(ydb_vplist_func cgfunc, gparam_list *cvplist)
{
    if (check_plist(NULL, cgfunc, cvplist) != ST_OK)
        return SINGLE(check_plist, cgfunc, cvplist);
    intptr_t words[VARIADIC_ARGUMENTS_MAX] = {0};
    memcpy(words, cvplist->arg, (size_t)cvplist->n * sizeof words[0]);
    return (int)variadic_call((void (*)(void))cgfunc, words);
}

/* A file's id is its struct stat. */
static status_t identify(call_t *call, const ydb_string_t *filename, ydb_fileid_ptr_t *fileid)
{
    TRY(check_present(filename ? filename->address : NULL, "filename"));
    TRY(check_present(fileid, "fileid"));
    AUTO_FREE char *path = strndup(filename->address, filename->length);
    AUTO_FREE struct stat *info = malloc(sizeof *info);
    if (!path || !info)
        return error_no_memory();
    if (stat(path, info) != 0) {
        call->code = YDB_ERR_SYSCALL;
        return error_system(errno, "cannot find %s", path);
    }
    *fileid = TAKE(info);
    return ST_OK;
}

int ydb_file_name_to_id(ydb_string_t *filename, ydb_fileid_ptr_t *fileid)
{
    return SINGLE(identify, filename, fileid);
}

int ydb_file_name_to_id_t(uint64_t tptoken, ydb_buffer_t *errstr, ydb_string_t *filename,
                          ydb_fileid_ptr_t *fileid)
{
    return THREADED(tptoken, errstr, identify, filename, fileid);
}

static status_t compare(call_t *call, const struct stat *a, const struct stat *b)
{
    TRY(check_present(a, "fileid1"));
    TRY(check_present(b, "fileid2"));
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino ? ST_OK : call_answer(call, YDB_NOTOK);
}

int ydb_file_is_identical(ydb_fileid_ptr_t fileid1, ydb_fileid_ptr_t fileid2)
{
    return SINGLE(compare, fileid1, fileid2);
}

int ydb_file_is_identical_t(uint64_t tptoken, ydb_buffer_t *errstr, ydb_fileid_ptr_t fileid1,
                            ydb_fileid_ptr_t fileid2)
{
    return THREADED(tptoken, errstr, compare, fileid1, fileid2);
}

static status_t forget(call_t *call, ydb_fileid_ptr_t fileid)
{
    (void)call;
    TRY(check_present(fileid, "fileid"));
    free(fileid);
    return ST_OK;
}

int ydb_file_id_free(ydb_fileid_ptr_t fileid)
{
    return SINGLE(forget, fileid);
}

int ydb_file_id_free_t(uint64_t tptoken, ydb_buffer_t *errstr, ydb_fileid_ptr_t fileid)
{
    return THREADED(tptoken, errstr, forget, fileid);
}
