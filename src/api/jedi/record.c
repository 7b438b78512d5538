/* The calls on records: lock, then the transaction or the driver, then unlock. */
#include "api/jedi/record.h"

#include <limits.h>

#include "api/jedi/ajar.h"
#include "api/jedi/connection.h"
#include "api/jedi/field.h"
#include "api/jedi/record_lock.h"
#include "api/jedi/transaction.h"
#include "text/key.h"

enum {
    LOCK_FLAGS = JEDI_RECORD_LOCKRECORD | JEDI_RECORD_LOCKRECORD_NOWAIT,
    ALL_FLAGS = LOCK_FLAGS | JEDI_RECORD_UNLOCKRECORD | JEDI_RECORD_FIELDREADWRITE,
    WHOLE_RECORD = 0, /* in place of a field's number */
};

static int flags_for(int field)
{
    return field == WHOLE_RECORD ? 0 : JEDI_RECORD_FIELDREADWRITE;
}

static int driver_read(file_t *file, bytes_t key, int field, char **buffer, int *len)
{
    const struct JediDriverStruct *calls = &file->driver->calls;
    if (!calls->JediReadRecord)
        return file_unsupported(file, "read");
    return WITH_DESCRIPTORS(
        calls->JediReadRecord(&file->fd, flags_for(field), DRIVER_ARGS(key), buffer, len, field));
}

static int driver_write(file_t *file, bytes_t key, int field, bytes_t bytes)
{
    return WITH_DESCRIPTORS(file->driver->calls.JediWriteRecord(
        &file->fd, flags_for(field), DRIVER_ARGS(key), DRIVER_ARGS(bytes), field));
}

int record_read(file_t *file, bytes_t key, buf_t *record)
{
    const update_t *deferred = NULL;
    TRY(transaction_find(file, key, &deferred));
    if (deferred)
        return deferred->kind == UPDATE_WRITE ? code_of(buf_set(record, deferred->record)) : ENOENT;

    driver_buffer_t answer;
    TRY(connection_prepare_buffer(record, &answer));
    file->own_read = true;
    int code = driver_read(file, key, WHOLE_RECORD, &answer.ptr, &answer.len);
    file->own_read = false;
    return code ? code : connection_collect_buffer(file, answer, record);
}

int record_find(file_t *file, bytes_t key)
{
    AUTO_BUF buf_t record = {0};
    return record_read(file, key, &record);
}

int record_apply(file_t *file, update_t update)
{
    const struct JediDriverStruct *calls = &file->driver->calls;
    if (update.kind == UPDATE_WRITE)
        return driver_write(file, update.key, WHOLE_RECORD, update.record);
    if (update.kind == UPDATE_DELETE)
        return WITH_DESCRIPTORS(calls->JediDeleteRecord(&file->fd, 0, DRIVER_ARGS(update.key)));
    return WITH_DESCRIPTORS(calls->JediClearFile(&file->fd));
}

int record_sync(file_t *file)
{
    const struct JediDriverStruct *calls = &file->driver->calls;
    return calls->JediSync ? WITH_DESCRIPTORS(calls->JediSync(&file->fd)) : 0;
}

static int read_for_caller(file_t *file, bytes_t key, int field, char **buffer, int *len)
{
    const update_t *deferred = NULL;
    TRY(transaction_find(file, key, &deferred));
    if (!deferred && (field == WHOLE_RECORD || file->fd.Status & JEDI_STATUS_FIELDREAD))
        return driver_read(file, key, field, buffer, len);

    AUTO_BUF buf_t record = {0};
    TRY(record_read(file, key, &record));
    bytes_t wanted = buf_bytes(&record);
    if (field != WHOLE_RECORD)
        wanted = field_get(wanted, field);
    return connection_deliver(file, JediReadMalloc, wanted, buffer, len);
}

static int write_record(file_t *file, bytes_t key, bytes_t record)
{
    if (!transaction_covers(file))
        return driver_write(file, key, WHOLE_RECORD, record);
    if (file->driver->check_write)
        TRY(WITH_DESCRIPTORS(file->driver->check_write(file, key, record.len)));
    return transaction_defer(file, (update_t){UPDATE_WRITE, key, record});
}

static int write_field(file_t *file, bytes_t key, int field, bytes_t bytes)
{
    if (field > VALUE_MAX)
        return fail(EFBIG, "a field that is written has a number up to %d", VALUE_MAX);
    if (file->fd.Status & JEDI_STATUS_FIELDWRITE && !transaction_covers(file))
        return driver_write(file, key, field, bytes);

    AUTO_BUF buf_t old = {0};
    AUTO_BUF buf_t record = {0};
    int code = record_read(file, key, &old);
    if (code && code != ENOENT)
        return code;
    TRY(code_of(field_replace(&record, buf_bytes(&old), field, bytes)));
    if (record.len > INT_MAX)
        return fail(EFBIG, "the record would be longer than an int can say");
    return write_record(file, key, buf_bytes(&record));
}

static int delete_record(file_t *file, bytes_t key)
{
    update_t update = {.kind = UPDATE_DELETE, .key = key};
    if (!transaction_covers(file))
        return record_apply(file, update);
    TRY(record_find(file, key));
    return transaction_defer(file, update);
}

/* What the calls on one record are given in common. */
typedef struct {
    int flags;
    bytes_t key;
    int field;
} record_call_t;

static int parse_call(int flags, const char *key, int keylen, int field, record_call_t *call)
{
    if (flags & ~ALL_FLAGS)
        return fail(EINVAL, "unknown flags: %#x", (unsigned)(flags & ~ALL_FLAGS));
    if (!key)
        return fail(EINVAL, "the key is NULL");
    bool one_field = flags & JEDI_RECORD_FIELDREADWRITE;
    if (one_field && field < 1)
        return fail(EINVAL, "fields are numbered from 1");
    *call = (record_call_t){.flags = flags, .field = one_field ? field : WHOLE_RECORD};
    return jedi_check_bytes(key, keylen, "key", &call->key);
}

static int lock_before(file_t *file, record_call_t call)
{
    if (!(call.flags & LOCK_FLAGS))
        return 0;
    return record_lock(file, call.key, !(call.flags & JEDI_RECORD_LOCKRECORD_NOWAIT));
}

/* A failed update keeps its lock, so that the program can try again. */
static int unlock_after(file_t *file, record_call_t call, int code)
{
    if (call.flags & JEDI_RECORD_UNLOCKRECORD && (code == 0 || code == ENOENT))
        TRY(record_unlock(file, call.key));
    return code;
}

int JediReadRecord(JediFileDescriptor *fd, int flags, const char *key, int keylen, char **buffer,
                   int *len, int field)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    record_call_t call;
    TRY(file_use(fd, JEDI_STATUS_READ, &file));
    TRY(parse_call(flags, key, keylen, field, &call));
    if (!buffer || !len || *len < 0)
        return fail(EINVAL, "a read needs the addresses of a buffer and of its size");

    /* The record may be read over its own key, which the unlock still needs. */
    STACK_BUF(own_key, 256);
    TRY(code_of(buf_set(&own_key, call.key)));
    call.key = buf_bytes(&own_key);

    TRY(lock_before(file, call));
    driver_buffer_t answer = {*buffer, *buffer ? *len : 0};
    int code = read_for_caller(file, call.key, call.field, &answer.ptr, &answer.len);
    if (code == 0) {
        *buffer = answer.ptr;
        *len = answer.len;
    }
    return unlock_after(file, call, code);
}

int JediWriteRecord(JediFileDescriptor *fd, int flags, const char *key, int keylen,
                    const char *buffer, int len, int field)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    record_call_t call;
    bytes_t bytes;
    TRY(file_use(fd, JEDI_STATUS_WRITE, &file));
    TRY(parse_call(flags, key, keylen, field, &call));
    TRY(jedi_check_bytes(buffer, len, "record", &bytes));
    if (!file->driver->calls.JediWriteRecord)
        return file_unsupported(file, "write");

    TRY(lock_before(file, call));
    return unlock_after(file, call,
                        call.field == WHOLE_RECORD
                            ? write_record(file, call.key, bytes)
                            : write_field(file, call.key, call.field, bytes));
}

int JediDeleteRecord(JediFileDescriptor *fd, int flags, const char *key, int keylen)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    record_call_t call;
    TRY(file_use(fd, JEDI_STATUS_WRITE, &file));
    TRY(parse_call(flags, key, keylen, WHOLE_RECORD, &call));
    if (!file->driver->calls.JediDeleteRecord)
        return file_unsupported(file, "delete");

    TRY(lock_before(file, call));
    return unlock_after(file, call, delete_record(file, call.key));
}

int JediDelete(JediFileDescriptor *fd, int flags, const char *key, int keylen)
{
    return JediDeleteRecord(fd, flags, key, keylen);
}

int JediJbaseDelete(JediFileDescriptor *fd, int flags, const char *key, int keylen)
{
    return JediDeleteRecord(fd, flags | JEDI_RECORD_UNLOCKRECORD, key, keylen);
}

int JediLock(JediFileDescriptor *fd, int flags, const char *key, int keylen)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    TRY(file_use(fd, 0, &file));
    bool unlock = flags == JEDI_RECORD_UNLOCKRECORD;
    if (!unlock && (flags == 0 || flags & ~LOCK_FLAGS))
        return fail(EINVAL, "the flags must say either to lock or to unlock");
    if (unlock && !key)
        return record_unlock_all(file);

    record_call_t call;
    TRY(parse_call(flags, key, keylen, WHOLE_RECORD, &call));
    return unlock ? record_unlock(file, call.key) : lock_before(file, call);
}

int JediClearFile(JediFileDescriptor *fd)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    TRY(file_use(fd, JEDI_STATUS_WRITE, &file));
    if (!file->driver->calls.JediClearFile)
        return file_unsupported(file, "clear a file");
    update_t update = {.kind = UPDATE_CLEAR};
    return transaction_covers(file) ? transaction_defer(file, update) : record_apply(file, update);
}

int JediDeleteFile(JediFileDescriptor *fd)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    TRY(file_use(fd, JEDI_STATUS_WRITE, &file));
    if (transaction_covers(file))
        return fail(EBUSY, "a file cannot be deleted inside a transaction");
    if (file->driver->remove)
        return WITH_DESCRIPTORS(file->driver->remove(file));

    if (file->driver->calls.JediClearFile)
        TRY(record_apply(file, (update_t){.kind = UPDATE_CLEAR}));
    return unlink(fd->PathName) == 0 ? 0 : fail_system("cannot remove %s", fd->PathName);
}

int JediSync(JediFileDescriptor *fd)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    TRY(file_use(fd, 0, &file));
    return record_sync(file);
}
