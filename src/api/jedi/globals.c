/* The driver for globals: each call is an operation of db/node.h on a child of the file's node. */
#include "api/jedi/globals.h"

#include "api/jedi/connection.h"
#include "api/jedi/field.h"
#include "api/jedi/record_lock.h"
#include "base/hash.h"
#include "text/key.h"
#include "text/zwr.h"

/* The TypePtr of a file. It never changes, so it can be read without the mutex. */
typedef struct {
    directory_t *directory;
    size_t key_len;
    uint8_t key[];
} global_t;

typedef struct {
    struct JediSelectPtr handle;
    buf_t last; /* the child that was reached */
} cursor_t;

static bytes_t file_key(const JediFileDescriptor *fd)
{
    const global_t *global = fd->TypePtr;
    return bytes_of(global->key, global->key_len);
}

static status_t file_scope(const JediFileDescriptor *fd, scope_t *scope)
{
    const global_t *global = fd->TypePtr;
    return runtime_globals(global->directory, scope);
}

static status_t locate(const JediFileDescriptor *fd, bytes_t key, scope_t *scope, buf_t *node)
{
    if (key.len > KEY_SIZE_MAX)
        return error_set(ST_KEY_TOO_LONG, "a key of %zu bytes is too long for %s", key.len,
                         fd->PathName);
    buf_add(node, file_key(fd));
    key_add(node, key);
    TRY(buf_status(node));
    return file_scope(fd, scope);
}

static int describe(file_t *file, directory_t *directory, bytes_t key)
{
    db_t *db = NULL;
    region_t *region = NULL;
    TRY(code_of(runtime_db(directory, &db)));
    TRY(code_of(db_region_of(db, key, &region)));
    TRY(code_of(region_stat(region, &file->fd.StatInfo)));
    file->fd.Status = JEDI_STATUS_READ | JEDI_STATUS_FIELDREAD | JEDI_STATUS_FIELDWRITE;
    if (region_check_writable(region) == ST_OK)
        file->fd.Status |= JEDI_STATUS_WRITE;
    file->fd.LockId1 = (long)file->fd.StatInfo.st_ino;
    file->fd.LockId2 = (long)(hash_bytes(key, 0) >> 33);

    buf_clear(&file->identity);
    buf_printf(&file->identity, "^%s%c", region->name, '\0');
    buf_add(&file->identity, key);
    TRY(code_of(buf_status(&file->identity)));

    STACK_BUF(name, 256);
    buf_add_byte(&name, '^');
    zwr_add_reference(&name, key, ZWR_M);
    free(file->fd.PathName);
    file->fd.PathName = strdup(buf_string(&name));
    return file->fd.PathName && !name.failed ? 0 : fail_no_memory();
}

static int parse_name(bytes_t reference, bytes_t section, buf_t *key)
{
    bytes_t rest = bytes_after(reference, 1);
    status_t status = zwr_read_reference(&rest, ZWR_M, key);
    if (status == ST_OK && rest.len)
        status = error_set(ST_SYNTAX, "\"%.*s\" follows its end", BYTES_ARGS(rest));
    if (status == ST_SYNTAX || status == ST_BAD_NAME || status == ST_NAME_TOO_LONG)
        return fail(ENOENT, "%.*s is not a global: %s", BYTES_ARGS(reference), error_text());
    TRY(code_of(status));
    if (section.len)
        key_add(key, section);
    return code_of(buf_status(key));
}

int globals_open(file_t *file, bytes_t reference, bytes_t section)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    TRY(parse_name(reference, section, &key));
    directory_t *directory = file->connection->directory;
    if (!directory)
        TRY(code_of(runtime_directory(&directory)));
    TRY(describe(file, directory, buf_bytes(&key)));

    global_t *global = malloc(sizeof *global + key.len);
    if (!global)
        return fail_no_memory();
    *global = (global_t){directory, key.len};
    bytes_copy(global->key, buf_bytes(&key));
    file->fd.TypePtr = global;
    file->fd.FilesUsed = 0;
    file->fd.ProcessId = getpid();
    file->driver = &globals_driver;
    return 0;
}

static int close_global(JediFileDescriptor *fd, int flags)
{
    (void)flags;
    free(fd->TypePtr);
    return 0;
}

/* Moves `child` to the next one that has a value, or leaves it empty. */
static status_t next_record(const scope_t *scope, bytes_t parent, buf_t *child)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    for (bool has_value = false; !has_value;) {
        TRY(node_child(scope, parent, buf_bytes(child), FORWARD, &found));
        has_value = found.len == 0;
        if (found.len)
            TRY(node_has_value(scope, buf_bytes(&found), &has_value));
        TRY(buf_set(child, buf_bytes(&found)));
    }
    return ST_OK;
}

static int select_global(JediFileDescriptor *fd, struct JediSelectPtr **select, char *details,
                         int index)
{
    (void)fd, (void)details, (void)index;
    cursor_t *cursor = calloc(1, sizeof *cursor);
    if (!cursor)
        return fail_no_memory();
    *select = &cursor->handle;
    return 0;
}

static int end_selection(JediFileDescriptor *fd, struct JediSelectPtr *select)
{
    (void)fd;
    buf_free(&((cursor_t *)select)->last);
    free(select);
    return 0;
}

static int read_next(JediFileDescriptor *fd, struct JediSelectPtr *select, char **key, int *len)
{
    buf_t *child = &((cursor_t *)select)->last;
    scope_t scope;
    TRY(code_of(file_scope(fd, &scope)));
    if (!buf_reserve(child, KEY_BUF_SIZE)) /* so that the cursor cannot lose its place */
        return fail_no_memory();
    TRY(code_of(next_record(&scope, file_key(fd), child)));
    if (child->len == 0) {
        *len = -1;
        return 0;
    }
    STACK_BUF(text, KEY_BUF_SIZE);
    key_read_subscript(buf_bytes(child), file_key(fd).len, &text);
    TRY(code_of(buf_status(&text)));
    return connection_deliver(file_of(fd), JediMalloc, buf_bytes(&text), key, len);
}

static int read_global(JediFileDescriptor *fd, int flags, char *key, int keylen, char **buffer,
                       int *len, int field)
{
    scope_t scope;
    value_t value;
    STACK_BUF(node, KEY_BUF_SIZE);
    TRY(code_of(locate(fd, bytes_of(key, (size_t)keylen), &scope, &node)));
    TRY(code_of(node_get(&scope, buf_bytes(&node), &value)));
    bytes_t wanted = flags ? field_get(value.bytes, field) : value.bytes;
    return connection_deliver(file_of(fd), JediReadMalloc, wanted, buffer, len);
}

static status_t clear_records(void *fd)
{
    scope_t scope;
    STACK_BUF(child, KEY_BUF_SIZE);
    TRY(file_scope(fd, &scope));
    for (;;) {
        TRY(next_record(&scope, file_key(fd), &child));
        if (child.len == 0)
            return ST_OK;
        TRY(node_zkill(&scope, buf_bytes(&child)));
    }
}

status_t globals_update(file_t *file, update_t update)
{
    if (update.kind == UPDATE_CLEAR)
        return clear_records(&file->fd);
    scope_t scope;
    STACK_BUF(node, KEY_BUF_SIZE);
    TRY(locate(&file->fd, update.key, &scope, &node));
    if (update.kind == UPDATE_DELETE)
        return node_zkill(&scope, buf_bytes(&node));
    return node_set_now(&scope, buf_bytes(&node), update.record);
}

/* Writers may have to wait for an exclusive transaction, whose thread may be about to call jEDI. */
int globals_transact(file_t *file, bool durable, status_t (*body)(void *context), void *context)
{
    scope_t scope;
    TRY(code_of(file_scope(&file->fd, &scope)));
    YIELD_JEDI;
    return code_of(session_transact(scope.session, scope.db, (txn_options_t){.durable = durable},
                                    body, context));
}

/* An update that depends on what the record is. */
typedef struct {
    scope_t scope;
    bytes_t node;
    int field;
    bytes_t bytes;
} change_t;

static status_t change_field(void *context)
{
    const change_t *change = context;
    value_t old = {0};
    status_t status = node_get(&change->scope, change->node, &old);
    if (status != ST_OK && status != ST_UNDEFINED)
        return status;
    STACK_BUF(record, 1024);
    TRY(field_replace(&record, status == ST_OK ? old.bytes : BYTES(""), change->field,
                      change->bytes));
    return node_set_now(&change->scope, change->node, buf_bytes(&record));
}

static int write_global(JediFileDescriptor *fd, int flags, char *key, int keylen, char *buffer,
                        int len, int field)
{
    change_t change = {.field = field, .bytes = bytes_of(buffer, (size_t)len)};
    STACK_BUF(node, KEY_BUF_SIZE);
    TRY(code_of(locate(fd, bytes_of(key, (size_t)keylen), &change.scope, &node)));
    change.node = buf_bytes(&node);
    if (flags)
        return globals_transact(file_of(fd), false, change_field, &change);
    YIELD_JEDI;
    return code_of(node_set_now(&change.scope, change.node, change.bytes));
}

static status_t delete_if_there(void *context)
{
    const change_t *change = context;
    bool has_value = false;
    TRY(node_has_value(&change->scope, change->node, &has_value));
    return has_value ? node_zkill(&change->scope, change->node) : ST_UNDEFINED;
}

static int delete_global(JediFileDescriptor *fd, int flags, char *key, int keylen)
{
    (void)flags;
    change_t change = {0};
    STACK_BUF(node, KEY_BUF_SIZE);
    TRY(code_of(locate(fd, bytes_of(key, (size_t)keylen), &change.scope, &node)));
    change.node = buf_bytes(&node);
    return globals_transact(file_of(fd), false, delete_if_there, &change);
}

static int clear_global(JediFileDescriptor *fd)
{
    int code = globals_transact(file_of(fd), false, clear_records, fd);
    if (code != status_errno(ST_TXN_TOO_BIG))
        return code;
    YIELD_JEDI;
    return code_of(clear_records(fd));
}

static int remove_global(file_t *file)
{
    scope_t scope;
    TRY(code_of(file_scope(&file->fd, &scope)));
    YIELD_JEDI;
    return code_of(node_kill(&scope, file_key(&file->fd)));
}

static int check_write(file_t *file, bytes_t key, size_t len)
{
    scope_t scope;
    STACK_BUF(node, KEY_BUF_SIZE);
    TRY(code_of(locate(&file->fd, key, &scope, &node)));
    return code_of(db_check_set(scope.db, buf_bytes(&node), len));
}

static int lock_global(JediFileDescriptor *fd, int flags, char *key, int keylen)
{
    lock_owner_t *owner = NULL;
    if (!key)
        return JediSystemLock(fd, JEDI_UNLOCK_ALL, 0); /* the file has one owner for both kinds */
    TRY(file_lock_owner(file_of(fd), &owner));

    scope_t scope;
    STACK_BUF(node, KEY_BUF_SIZE);
    TRY(code_of(locate(fd, bytes_of(key, (size_t)keylen), &scope, &node)));
    lock_name_t name = {.key = buf_bytes(&node)};
    if (flags == JEDI_RECORD_UNLOCKRECORD)
        return code_of(lock_release(owner, scope.db, name));
    YIELD_JEDI;
    return code_of(
        lock_acquire(owner, scope.db, name, record_lock_wait(flags == JEDI_RECORD_LOCKRECORD)));
}

/* Nothing is ever converted, but a program that copies files asks the same of both. */
static int control_global(JediFileDescriptor *fd, int command, void *in, int inlen, void *out,
                          int *outlen)
{
    (void)fd;
    int flags = JEDI_CONVERT_READ_WAS_BINARY | JEDI_CONVERT_WRITE_WAS_BINARY;
    return command == JEDI_IOCTL_CONVERT ? JediBaseIoctlConvert(&flags, in, inlen, out, outlen)
                                         : -1;
}

static int sync_global(JediFileDescriptor *fd)
{
    scope_t scope;
    region_t *region = NULL;
    TRY(code_of(file_scope(fd, &scope)));
    TRY(code_of(db_region_of(scope.db, file_key(fd), &region)));
    YIELD_JEDI;
    return code_of(region_sync(region));
}

const driver_t globals_driver = {
    .calls = {.FileTypeDescr = "GLOBAL",
              .JediClose = close_global,
              .JediSelect = select_global,
              .JediSelectEnd = end_selection,
              .JediReadnext = read_next,
              .JediReadRecord = read_global,
              .JediWriteRecord = write_global,
              .JediDeleteRecord = delete_global,
              .JediLock = lock_global,
              .JediIOCTL = control_global,
              .JediClearFile = clear_global,
              .JediSync = sync_global},
    .check_write = check_write,
    .remove = remove_global,
};
