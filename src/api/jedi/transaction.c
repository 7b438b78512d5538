/*
 * jEDI's transactions. Programs rely on record locks and cannot be restarted, so nothing that is
 * read is validated: updates are only deferred here, and handed to their drivers at the end.
 */
#include "api/jedi/transaction.h"

#include <stdarg.h>

#include "api/jedi/ajar.h"
#include "api/jedi/globals.h"
#include "api/jedi/record_lock.h"

typedef struct deferred {
    TAILQ_ENTRY(deferred) link;
    file_t *file;
    int convert_flags; /* as they were when the program made the update */
    size_t size;
    update_t update; /* its key and record follow */
} deferred_t;

/* What becomes of a file at the end. */
enum { FILE_UPDATED = 1, FILE_CLOSES = 2 };

typedef struct {
    unsigned forks;
    bool sync;
    size_t size;
    TAILQ_HEAD(, deferred) updates; /* in the program's order, without those that later ones undo */
    omap_t records;                 /* from name_record() to its deferred_t */
    omap_t files;                   /* from a file's address to a byte of FILE_ bits */
} transaction_t;

static _Thread_local transaction_t *current;

/* Aborts the transaction of a thread that ends. */
static pthread_key_t thread_key;
static bool has_thread_key;

static transaction_t *this_transaction(void)
{
    if (current && current->forks != runtime_forks())
        transaction_abort();
    return current;
}

bool transaction_covers(const file_t *file)
{
    return !(file->fd.FileFlags & JEDI_FILE_NOTRANS) && current &&
           current->forks == runtime_forks();
}

/*
 * Makes the key of a file in transaction_t.records. The keys of its records begin with it, and
 * those of other files do not. The entry under the bare key is a deferred clear of the file.
 */
static int name_file(const file_t *file, buf_t *name)
{
    buf_add(name, bytes_of(&file->identity.len, sizeof file->identity.len));
    buf_add(name, buf_bytes(&file->identity));
    return code_of(buf_status(name));
}

static int name_record(bytes_t key, buf_t *file_name)
{
    buf_add_byte(file_name, 0);
    buf_add(file_name, key);
    return code_of(buf_status(file_name));
}

static deferred_t *find_deferred(bytes_t name)
{
    return omap_get_pointer(&current->records, name);
}

int transaction_find(const file_t *file, bytes_t key, const update_t **deferred)
{
    *deferred = NULL;
    if (!transaction_covers(file))
        return 0;
    STACK_BUF(name, 256);
    TRY(name_file(file, &name));
    const deferred_t *clear = find_deferred(buf_bytes(&name));
    TRY(name_record(key, &name));
    const deferred_t *own = find_deferred(buf_bytes(&name));
    if (own || clear)
        *deferred = &(own ? own : clear)->update;
    return 0;
}

int transaction_list_writes(const file_t *file, key_set_t *keys)
{
    if (!transaction_covers(file))
        return 0;
    STACK_BUF(name, 256);
    TRY(name_file(file, &name));
    for (omap_cursor_t at = omap_from(&current->records, buf_bytes(&name));
         at.leaf && bytes_starts_with(omap_key(at), buf_bytes(&name)); omap_next(&at)) {
        const deferred_t *deferred = omap_pointer(at);
        if (deferred->update.kind == UPDATE_WRITE)
            TRY(code_of(key_set_add(keys, deferred->update.key)));
    }
    return 0;
}

static int mark_file(file_t *file, uint8_t bits)
{
    bytes_t before;
    bool known = omap_get(&current->files, POINTER_BYTES(file), &before);
    if (known && (before.ptr[0] & bits) == bits)
        return 0;
    bits |= known ? before.ptr[0] : 0;
    TRY(code_of(omap_put(&current->files, POINTER_BYTES(file), bytes_of(&bits, 1))));
    file->transactions += !known;
    return 0;
}

int transaction_refer_to(file_t *file)
{
    return mark_file(file, 0);
}

int transaction_close_at_end(file_t *file)
{
    return mark_file(file, FILE_CLOSES);
}

static void drop(deferred_t *deferred)
{
    TAILQ_REMOVE(&current->updates, deferred, link);
    current->size -= deferred->size;
    free(deferred);
}

static void drop_records(bytes_t from, bytes_t to)
{
    for (omap_cursor_t at = omap_from(&current->records, from);
         at.leaf && bytes_compare(omap_key(at), to) < 0; omap_next(&at))
        drop(omap_pointer(at));
    omap_remove_range(&current->records, from, to);
}

static int add_deferred(file_t *file, update_t update, bytes_t name)
{
    size_t size = sizeof(deferred_t) + name.len + update.record.len;
    deferred_t *undone = find_deferred(name);
    if (current->size - (undone ? undone->size : 0) + size > TXN_SIZE_MAX)
        return fail(EFBIG, "the transaction would hold more than %d MiB", TXN_SIZE_MAX >> 20);
    TRY(mark_file(file, FILE_UPDATED));

    AUTO_FREE deferred_t *deferred = malloc(sizeof *deferred + update.key.len + update.record.len);
    if (!deferred)
        return fail_no_memory();
    uint8_t *record = bytes_copy(deferred + 1, update.key);
    bytes_copy(record, update.record);
    update.key.ptr = (uint8_t *)(deferred + 1);
    update.record.ptr = record;
    *deferred = (deferred_t){
        .file = file, .convert_flags = file->fd.ConvertFlags, .size = size, .update = update};
    TRY(code_of(omap_put_pointer(&current->records, name, deferred)));

    TAILQ_INSERT_TAIL(&current->updates, deferred, link);
    deferred = NULL;
    current->size += size;
    if (undone)
        drop(undone);
    return 0;
}

int transaction_defer(file_t *file, update_t update)
{
    STACK_BUF(name, 256);
    TRY(name_file(file, &name));
    size_t file_len = name.len;
    TRY(name_record(update.key, &name));
    if (update.kind != UPDATE_CLEAR)
        return add_deferred(file, update, buf_bytes(&name));

    /* A clear has no key, so `name` is the least that a record can have. */
    STACK_BUF(end, 256);
    TRY(code_of(buf_set(&end, buf_bytes(&name))));
    end.ptr[file_len] = 1;
    TRY(add_deferred(file, update, bytes_head(buf_bytes(&name), file_len)));
    drop_records(buf_bytes(&name), buf_bytes(&end));
    return 0;
}

/* May run more than once, and runs without jEDI's mutex. */
static status_t update_globals(void *context)
{
    const transaction_t *transaction = context;
    for (deferred_t *deferred = TAILQ_FIRST(&transaction->updates); deferred;
         deferred = TAILQ_NEXT(deferred, link))
        if (deferred->file->driver == &globals_driver)
            TRY(globals_update(deferred->file, deferred->update));
    return ST_OK;
}

static int commit_globals(transaction_t *transaction)
{
    for (deferred_t *deferred = TAILQ_FIRST(&transaction->updates); deferred;
         deferred = TAILQ_NEXT(deferred, link))
        if (deferred->file->driver == &globals_driver)
            return globals_transact(deferred->file, transaction->sync, update_globals, transaction);
    return 0;
}

static int apply_deferred(const deferred_t *deferred)
{
    AUTO(file_release) file_t *file = deferred->file;
    file->users++;
    TRY(ajar_wake(file));
    int convert_flags = file->fd.ConvertFlags;
    file->fd.ConvertFlags = deferred->convert_flags;
    int code = record_apply(file, deferred->update);
    file->fd.ConvertFlags = convert_flags;
    return code == ENOENT && deferred->update.kind == UPDATE_DELETE ? 0 : code;
}

static int first_failure(int first, int second)
{
    return first ? first : second;
}

static int commit(transaction_t *transaction)
{
    TRY(commit_globals(transaction));
    int code = 0;
    for (deferred_t *deferred = TAILQ_FIRST(&transaction->updates); deferred;
         deferred = TAILQ_NEXT(deferred, link))
        if (deferred->file->driver != &globals_driver)
            code = first_failure(code, apply_deferred(deferred));
    return code;
}

static int finish_file(file_t *file, uint8_t bits, bool sync)
{
    file->users++;
    sync = sync && bits & FILE_UPDATED && file->driver != &globals_driver;
    int code = sync || file->locks.count ? ajar_wake(file) : 0;
    if (code == 0 && sync)
        code = record_sync(file);
    code = first_failure(code, record_unlock_postponed(file));
    file->users--;
    file->transactions--;
    file->closed |= (bits & FILE_CLOSES) != 0;
    return first_failure(code, file_settle(file));
}

static int finish(bool apply)
{
    /* First of all, so that what a driver does with other jEDI files meanwhile is not deferred. */
    AUTO_FREE transaction_t *transaction = TAKE(current);
    int code = apply ? commit(transaction) : 0;
    for (omap_cursor_t at = omap_from(&transaction->files, BYTES("")); at.leaf; omap_next(&at))
        code = first_failure(code, finish_file(pointer_from_bytes(omap_key(at)),
                                               omap_value(at).ptr[0], apply && transaction->sync));

    for (deferred_t *next = TAILQ_FIRST(&transaction->updates); next;) {
        AUTO_FREE deferred_t *deferred = next;
        next = TAILQ_NEXT(deferred, link);
    }
    omap_clear(&transaction->records);
    omap_clear(&transaction->files);
    return code;
}

void transaction_abort(void)
{
    if (current)
        (void)finish(false);
}

static void end_thread(void *unused)
{
    (void)unused;
    ENTER_JEDI;
    transaction_abort();
}

static int start(bool sync)
{
    if (this_transaction())
        return fail(EINVAL, "transactions do not nest");
    has_thread_key = has_thread_key || pthread_key_create(&thread_key, end_thread) == 0;
    if (!has_thread_key || pthread_setspecific(thread_key, &thread_key) != 0)
        return fail_no_memory();
    current = calloc(1, sizeof *current);
    if (!current)
        return fail_no_memory();
    current->forks = runtime_forks();
    current->sync = sync;
    TAILQ_INIT(&current->updates);
    return 0;
}

static int run_command(int command, bool sync)
{
    ENTER_JEDI;
    switch (command) {
    case JEDI_TRANSLOG_COMMAND_START:
        return start(sync);
    case JEDI_TRANSLOG_COMMAND_END:
    case JEDI_TRANSLOG_COMMAND_ABORT:
        if (!this_transaction())
            return fail(EINVAL, "there is no transaction to end");
        current->sync |= sync;
        return finish(command == JEDI_TRANSLOG_COMMAND_END);
    case JEDI_TRANSLOG_COMMAND_QUERY:
        return this_transaction() != NULL;
    default:
        return fail(EINVAL, "%d is not a transaction command", command);
    }
}

int(JediTransLog)(int command, ...)
{
    va_list arguments;
    va_start(arguments, command);
    bool sync = va_arg(arguments, int) & JEDI_TRANSLOG_FLAGS_SYNC;
    va_end(arguments);

    int code = run_command(command, sync);
    if (code && command != JEDI_TRANSLOG_COMMAND_QUERY)
        errno = code;
    return code;
}
