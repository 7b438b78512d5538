/*
 * The lock functions of libyottadb.h. A transaction lists the locks that it takes, so that a
 * restart or a rollback can release them.
 *
 * A transaction whose lock's owner keeps writing would restart for as long as that lasts. So from
 * its last optimistic try on, it waits for a lock even if it has conflicted meanwhile, and keeps
 * its locks from one try to the next.
 */
#include <stdarg.h>

#include "api/libyottadb/arguments.h"

enum { LOCK_SUBSCRIPT_MAX = 255 };

/* Adds the lock that `reference` names to a list. */
static status_t read_lock(call_t *call, const reference_t *reference, lock_list_t **wanted)
{
    TRY(reference_read(call, reference));
    if (call->special)
        return call_refuse_special(call);
    for (int i = 0; i < reference->subs_used; i++)
        if (reference->subsarray[i].len_used > LOCK_SUBSCRIPT_MAX)
            return call_fail(call, YDB_ERR_LOCKSUB2LONG, "a lock's subscript has at most %d bytes",
                             LOCK_SUBSCRIPT_MAX);
    db_t *db = NULL;
    TRY(buf_status(&call->key));
    TRY(runtime_db(call->directory, &db));
    lock_name_t name = {.key = call_key(call), .local = !call_is_global(call)};
    return lock_list_add(wanted, db, name, call->level ? call->level->depth : 0);
}

/*
 * Waits for the lock `*first`, and then tries each of the others once. If one of them is busy, it
 * releases them all and makes the busy one `*first` for the next try. So it never waits while it
 * has a part of the list.
 */
static status_t try_all(lock_owner_t *owner, const lock_list_t *wanted, const lock_list_t **first,
                        lock_wait_t wait)
{
    TRY(lock_acquire(owner, (*first)->db, (*first)->name, wait));
    for (const lock_list_t *each = wanted; each; each = each->next) {
        status_t status =
            each == *first ? ST_OK : lock_acquire(owner, each->db, each->name, (lock_wait_t){0});
        if (status == ST_OK)
            continue;
        (void)lock_release(owner, (*first)->db, (*first)->name);
        for (const lock_list_t *locked = wanted; locked != each; locked = locked->next)
            if (locked != *first)
                (void)lock_release(owner, locked->db, locked->name);
        *first = each;
        return status;
    }
    return ST_OK;
}

static status_t wait_for_all(lock_owner_t *owner, const lock_list_t *wanted, lock_wait_t wait)
{
    const lock_list_t *first = wanted;
    status_t status = ST_OK;
    do
        status = try_all(owner, wanted, &first, wait);
    while (status == ST_LOCK_TAKEN && clock_monotonic() < wait.deadline);
    return status;
}

static bool is_doomed(void *session)
{
    return session_validate(session) != ST_OK;
}

static bool is_out_of_time(void *session)
{
    return session_validate(session) == ST_TIMEOUT;
}

/* The process has these locks already, so this never waits. A failure costs only more tries. */
static void keep_for_next_try(transaction_t *transaction, const lock_owner_t *owner,
                              const lock_list_t *locks)
{
    if (!transaction->kept_locks &&
        lock_owner_open_member(owner, &transaction->kept_locks) != ST_OK)
        return;
    for (; locks; locks = locks->next)
        (void)lock_acquire(transaction->kept_locks, locks->db, locks->name, (lock_wait_t){0});
}

static status_t wait_in_late_try(transaction_t *transaction, lock_owner_t *owner,
                                 const lock_list_t *wanted, lock_wait_t wait)
{
    status_t status = wait_for_all(owner, wanted, (lock_wait_t){0});
    if (status == ST_LOCK_TAKEN && clock_monotonic() < wait.deadline) {
        /* The lock's owner may be waiting to write, or for a lock that only an earlier try took. */
        session_release_holds(transaction->session);
        if (transaction->kept_locks)
            lock_release_all(transaction->kept_locks);
        keep_for_next_try(transaction, owner, transaction->locks);
        wait.interrupt = (interrupt_t){is_out_of_time, transaction->session};
        status = wait_for_all(owner, wanted, wait);
    }
    if (status == ST_OK)
        keep_for_next_try(transaction, owner, wanted);
    return status;
}

static status_t wait_in_transaction(transaction_t *transaction, lock_owner_t *owner,
                                    const lock_list_t *wanted, lock_wait_t wait)
{
    wait.interrupt = (interrupt_t){is_doomed, transaction->session};
    status_t status = session_restarts(transaction->session) + 1 < TXN_OPTIMISTIC_TRIES
                          ? wait_for_all(owner, wanted, wait)
                          : wait_in_late_try(transaction, owner, wanted, wait);
    if (status == ST_INTERRUPTED)
        TRY(session_validate(transaction->session));
    return status;
}

/*
 * Takes every lock of `*wanted`, which is not empty, or none of them. Inside a transaction the
 * entries then move to the transaction's own list.
 */
static status_t acquire(call_t *call, lock_owner_t *owner, lock_list_t **wanted, int64_t timeout)
{
    transaction_t *transaction = call->level ? call->level->transaction : NULL;
    lock_wait_t wait = {.deadline = clock_monotonic() + timeout};
    status_t status = transaction ? wait_in_transaction(transaction, owner, *wanted, wait)
                                  : wait_for_all(owner, *wanted, wait);
    if (status == ST_LOCK_TAKEN)
        return call_answer(call, YDB_LOCK_TIMEOUT);
    if (status == ST_OK && transaction) {
        lock_list_t *last = *wanted;
        while (last->next)
            last = last->next;
        last->next = transaction->locks;
        transaction->locks = TAKE(*wanted);
    }
    return status;
}

static status_t refuse_older_lock(call_t *call)
{
    return call_fail(call, YDB_ERR_TPLOCK, "a transaction can release only the locks that it took");
}

static status_t release_all(call_t *call, lock_owner_t *owner)
{
    if (!call->level) {
        lock_release_all(owner);
        return ST_OK;
    }
    lock_list_t **locks = &call->level->transaction->locks;
    uint64_t own = 0;
    for (const lock_list_t *each = *locks; each; each = each->next)
        own++;
    if (lock_total(owner) > own)
        return refuse_older_lock(call);
    lock_list_undo(locks, 1);
    return ST_OK;
}

static status_t replace(call_t *call, unsigned long long timeout, int namecount, va_list *arguments)
{
    TRY(check_time(call, timeout));
    TRY(check_namecount(call, namecount));
    AUTO(lock_list_free) lock_list_t *wanted = NULL;
    for (int i = 0; i < namecount; i++) {
        reference_t reference;
        reference.varname = va_arg(*arguments, const ydb_buffer_t *);
        reference.subs_used = va_arg(*arguments, int);
        reference.subsarray = va_arg(*arguments, const ydb_buffer_t *);
        TRY(read_lock(call, &reference, &wanted));
    }
    lock_owner_t *owner = NULL;
    TRY(runtime_lock_owner(&owner));
    TRY(release_all(call, owner));
    return wanted ? acquire(call, owner, &wanted, (int64_t)timeout) : ST_OK;
}

int ydb_lock_s(unsigned long long timeout_nsec, int namecount, ...)
{
    va_list arguments;
    va_start(arguments, namecount);
    int code = SINGLE(replace, timeout_nsec, namecount, &arguments);
    va_end(arguments);
    return code;
}

int ydb_lock_st(uint64_t tptoken, ydb_buffer_t *errstr, unsigned long long timeout_nsec,
                int namecount, ...)
{
    va_list arguments;
    va_start(arguments, namecount);
    int code = THREADED(tptoken, errstr, replace, timeout_nsec, namecount, &arguments);
    va_end(arguments);
    return code;
}

static status_t take_one(call_t *call, unsigned long long timeout, const reference_t *reference)
{
    AUTO(lock_list_free) lock_list_t *wanted = NULL;
    lock_owner_t *owner = NULL;
    TRY(check_time(call, timeout));
    TRY(read_lock(call, reference, &wanted));
    TRY(runtime_lock_owner(&owner));
    return acquire(call, owner, &wanted, (int64_t)timeout);
}

int ydb_lock_incr_s(unsigned long long timeout_nsec, const ydb_buffer_t *varname, int subs_used,
                    const ydb_buffer_t *subsarray)
{
    return SINGLE(take_one, timeout_nsec, REFERENCE);
}

int ydb_lock_incr_st(uint64_t tptoken, ydb_buffer_t *errstr, unsigned long long timeout_nsec,
                     const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray)
{
    return THREADED(tptoken, errstr, take_one, timeout_nsec, REFERENCE);
}

static status_t release_one(call_t *call, const reference_t *reference)
{
    AUTO(lock_list_free) lock_list_t *lock = NULL;
    lock_owner_t *owner = NULL;
    TRY(read_lock(call, reference, &lock));
    TRY(runtime_lock_owner(&owner));
    if (!call->level || lock_list_remove(&call->level->transaction->locks, lock->db, lock->name))
        return lock_release(owner, lock->db, lock->name);
    bool locked = false;
    TRY(lock_is_held(owner, lock->db, lock->name, &locked));
    return locked ? refuse_older_lock(call) : ST_OK;
}

int ydb_lock_decr_s(const ydb_buffer_t *varname, int subs_used, const ydb_buffer_t *subsarray)
{
    return SINGLE(release_one, REFERENCE);
}

int ydb_lock_decr_st(uint64_t tptoken, ydb_buffer_t *errstr, const ydb_buffer_t *varname,
                     int subs_used, const ydb_buffer_t *subsarray)
{
    return THREADED(tptoken, errstr, release_one, REFERENCE);
}
